//! The sound that waits for its transcript, in clips. Pure.

use crate::model::{
    limits,
    voice::{CHUNK_BYTES, SECOND_BYTES},
};
use std::collections::VecDeque;

/// From this length on, a clip ends at the next pause.
const LONG_BYTES: usize = 20 * SECOND_BYTES;
const FIRST_PEEK_BYTES: usize = 3 * SECOND_BYTES / 2;

#[derive(Default)]
pub struct Clip {
    pub sound: Vec<u8>,
    pub is_whole: bool,
    /// Models make words up for silence, so they get none.
    pub is_audible: bool,
    /// How much there was when its words were last asked for.
    peeked: usize,
}

/// Oldest first. Only the last can still grow.
#[derive(Default)]
pub struct Tape(VecDeque<Clip>);

impl Clip {
    /// Those that will not change any more.
    pub fn chunks(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        let rest = if self.is_whole { 0 } else { self.sound.len() % CHUNK_BYTES };
        self.sound[..self.sound.len() - rest].chunks(CHUNK_BYTES)
    }

    /// Whether to ask for its words so far. Each time costs all of it again, so it must have grown by half.
    pub fn take_peek(&mut self) -> bool {
        let is_due = self.is_audible
            && !self.is_whole
            && self.sound.len() >= self.peeked + FIRST_PEEK_BYTES.max(self.peeked / 2);
        self.peeked = if is_due { self.sound.len() } else { self.peeked };
        is_due
    }
}

impl Tape {
    pub fn record(&mut self, frame: &[u8], is_audible: bool, is_in_lull: bool) {
        let length = self.0.back().map_or(0, |clip| clip.sound.len() + frame.len());
        if length > if is_in_lull { LONG_BYTES } else { limits::CLIP_SECONDS * SECOND_BYTES } {
            self.cut();
        }
        if self.0.back().is_none_or(|clip| clip.is_whole) {
            self.0.push_back(Clip::default());
        }
        if let Some(clip) = self.0.back_mut() {
            clip.sound.extend_from_slice(frame);
            clip.is_audible |= is_audible;
        }
    }

    pub fn cut(&mut self) {
        self.0.back_mut().into_iter().for_each(|clip| clip.is_whole = true);
    }

    pub fn is_full(&self) -> bool {
        self.0.iter().map(|clip| clip.sound.len()).sum::<usize>()
            >= limits::SPEECH_SECONDS * SECOND_BYTES
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn first(&mut self) -> Option<&mut Clip> {
        self.0.front_mut()
    }

    /// Once its words have come.
    pub fn drop_first(&mut self) {
        self.0.pop_front();
    }

    pub fn sound(&self) -> Vec<u8> {
        self.0.iter().flat_map(|clip| &clip.sound).copied().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_speech_is_cut_at_a_pause_or_at_the_limit_and_nothing_is_lost() {
        let (mut tape, mut all, mut peeked) = (Tape::default(), Vec::new(), 0);
        for at in 0..100 * 50 + 1 {
            let frame = [at as u8; SECOND_BYTES / 50];
            tape.record(&frame, true, [5 * 50, 25 * 50].contains(&at));
            all.extend(frame);
            peeked +=
                tape.first().map_or(0, |clip| if clip.take_peek() { clip.sound.len() } else { 0 });
        }
        assert!((25..=3 * 25).contains(&(peeked / SECOND_BYTES)));
        tape.cut();
        assert_eq!(Vec::from_iter(tape.0.iter().map(|clip| clip.chunks().len())), [250, 600, 151]);
        assert_eq!(Vec::from_iter(tape.0.iter().flat_map(Clip::chunks).flatten().copied()), all);
    }
}
