//! Tells speech from silence and noise, and finds where a turn ends. Pure.
//!
//! Speech stands out from the last seconds' quietest moment, has a pitch, and rises and falls quickly. Hiss lacks the
//! pitch, and a hum the movement.

use std::collections::VecDeque;

/// 20 ms. All times here are counted in these.
pub const FRAME_SAMPLES: usize = 320;
const MEMORY: usize = 100;
/// In decibels: below full scale, above the floor, and within three frames.
const QUIETEST: f32 = -52.0;
const ABOVE_FLOOR: f32 = 9.0;
const SWING: f32 = 4.0;
/// What an echo canceller lets through of the answer is quiet.
const QUIETEST_OVER_ANSWER: f32 = -42.0;
const ONSET: usize = 4;
const PITCHED: usize = 5;
const SWINGS: usize = 3;
/// A sound that has not proved to be speech by then is none.
pub const PATIENCE: usize = 75;
const LULL: usize = 15;
const END: usize = 38;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    /// It may be speech. One of the next two follows.
    Onset,
    Dismissed,
    /// It has been since so many frames ago.
    Speech(usize),
    End,
}

#[derive(Default)]
pub struct Detector {
    levels: VecDeque<f32>,
    /// The last frame, at half its rate.
    before: Vec<f32>,
    /// The frames in a row that were loud, or that were not.
    loud: usize,
    quiet: usize,
    state: State,
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    Unsure {
        age: usize,
        pitched: usize,
        swings: usize,
    },
    /// A sound was dismissed, and goes on.
    Noise,
    Speech,
}

/// In decibels below full scale.
pub fn level(frame: &[i16]) -> f32 {
    let mean = frame.iter().map(|sample| f32::from(*sample)).sum::<f32>() / frame.len() as f32;
    let power = frame.iter().map(|sample| (f32::from(*sample) - mean).powi(2)).sum::<f32>()
        / frame.len() as f32;
    10.0 * (power + 0.01).log10() - 90.3
}

/// Whether it repeats itself 70 to 400 times a second. `sound` is two frames at 8 kHz.
fn has_pitch(sound: &[f32]) -> bool {
    // The differences, since a rumble resembles itself at any short distance.
    let sound = Vec::from_iter(sound.windows(2).map(|pair| pair[1] - 0.9 * pair[0]));
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    let Some(from) = sound.len().checked_sub(FRAME_SAMPLES / 2).filter(|from| *from > 114) else {
        return false;
    };
    let (last, own) = (&sound[from..], dot(&sound[from..], &sound[from..]));
    (20..=114)
        .map(|lag| &sound[from - lag..sound.len() - lag])
        .any(|earlier| dot(last, earlier) > 0.6 * (own * dot(earlier, earlier)).sqrt())
}

impl Detector {
    /// Whether the speaker has paused for breath, so that sound can be cut here.
    pub fn is_in_lull(&self) -> bool {
        self.quiet >= LULL
    }

    pub fn hear(&mut self, frame: &[i16], over_answer: bool) -> Option<Sign> {
        let level = level(frame);
        let floor = self.levels.iter().copied().reduce(f32::min).unwrap_or(QUIETEST - ABOVE_FLOOR);
        let is_loud = level
            > (floor + ABOVE_FLOOR).max(if over_answer { QUIETEST_OVER_ANSWER } else { QUIETEST });
        (self.loud, self.quiet) = if is_loud { (self.loud + 1, 0) } else { (0, self.quiet + 1) };
        // A sound's first frame is only partly filled.
        let swings_now = self.loud > 4
            && self.levels.iter().nth_back(2).is_some_and(|before| (before - level).abs() > SWING);
        self.levels.drain(..usize::from(self.levels.len() == MEMORY));
        self.levels.push_back(level);
        let halved = Vec::from_iter(
            frame.chunks_exact(2).map(|pair| f32::from(pair[0]) + f32::from(pair[1])),
        );
        let both = [std::mem::replace(&mut self.before, halved.clone()), halved].concat();

        let (state, sign) = match self.state {
            State::Idle if self.loud >= ONSET => {
                (State::Unsure { age: ONSET, pitched: 0, swings: 0 }, Some(Sign::Onset))
            }
            State::Unsure { age, pitched, swings } => {
                let (pitched, swings) = (
                    pitched + usize::from(is_loud && has_pitch(&both)),
                    swings + usize::from(swings_now),
                );
                match () {
                    () if pitched >= PITCHED && swings >= SWINGS => {
                        (State::Speech, Some(Sign::Speech(age + 1)))
                    }
                    () if age >= PATIENCE || self.is_in_lull() => {
                        (State::Noise, Some(Sign::Dismissed))
                    }
                    () => (State::Unsure { age: age + 1, pitched, swings }, None),
                }
            }
            State::Noise if !is_loud || swings_now => (State::Idle, None),
            State::Speech if self.quiet >= END => (State::Idle, Some(Sign::End)),
            _ => return None,
        };
        self.state = state;
        sign
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f32::consts::{PI, TAU};

    /// Each sign with its second.
    fn signs(seconds: usize, mut sound: impl FnMut(f32) -> f32) -> Vec<(Sign, f32)> {
        let samples = Vec::from_iter(
            (0..seconds * 16_000).map(|at| (sound(at as f32 / 16_000.0) * 32_767.0) as i16),
        );
        let mut detector = Detector::default();
        let frames = samples.chunks(FRAME_SAMPLES).zip(1_u16..);
        frames
            .filter_map(|(frame, count)| {
                Some((detector.hear(frame, false)?, f32::from(count) * 0.02))
            })
            .collect()
    }

    fn buzz(pitch: f32, time: f32) -> f32 {
        (1..8_u8).map(|harmonic| (TAU * pitch * f32::from(harmonic) * time).sin() / 7.0).sum()
    }

    #[test]
    fn a_turn_is_found_in_silence_and_in_noise_and_outlasts_a_pause() {
        let mut random = fastrand::Rng::with_seed(1);
        for (pitch, noise) in [(90.0, 0.0), (220.0, 0.0), (130.0, 0.02)] {
            let found = signs(8, |time| {
                let speaks = (3.0..4.0).contains(&time) || (4.5..5.5).contains(&time);
                let syllables = if speaks { (4.0 * PI * time).sin().abs() } else { 0.0 };
                0.5 * syllables * buzz(pitch, time) + noise * (random.f32() - 0.5)
            });
            let [.., (Sign::Onset, onset), (Sign::Speech(_), sure), (Sign::End, end)] = found[..]
            else {
                panic!("{found:?}")
            };
            assert!(
                (3.0..3.13).contains(&onset) && sure < 3.5 && (6.2..6.3).contains(&end),
                "{found:?}"
            );
            assert_eq!(found.iter().filter(|(sign, _)| *sign == Sign::End).count(), 1);
        }
    }

    #[test]
    fn silence_hiss_rumble_a_hum_and_clicks_are_no_speech() {
        let (mut random, mut low) = (fastrand::Rng::with_seed(1), 0.0);
        for kind in 0..5 {
            let found = signs(10, |time| {
                let hiss = random.f32() - 0.5;
                low = 0.98 * low + 0.05 * hiss;
                let sound = [
                    0.0,
                    0.3 * hiss,
                    low,
                    0.3 * buzz(100.0, time),
                    if time % 0.2 < 0.02 { hiss } else { 0.0 },
                ][kind];
                if (1.01..8.01).contains(&time) { sound } else { 0.0 }
            });
            assert!(
                found.iter().all(|(sign, _)| matches!(sign, Sign::Onset | Sign::Dismissed)),
                "{kind}: {found:?}"
            );
        }
    }
}
