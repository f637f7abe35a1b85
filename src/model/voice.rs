//! Sound on its way to be transcribed, and what a spoken message says of itself.

use super::{Error, Part};
use serde::{Deserialize, Serialize};

/// A second's. Each is 16 bits, little-endian, of one channel.
pub const SAMPLES: usize = 16_000;
pub const SECOND_BYTES: usize = 2 * SAMPLES;
/// 100 ms.
pub const CHUNK_BYTES: usize = SECOND_BYTES / 10;

/// What the site has set up. The browser's own features stand in for the rest.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Setup {
    pub transcribes: bool,
    pub speaks: bool,
}

/// From the browser. A socket carries one clip at a time, and a new socket knows nothing of the last.
#[derive(Debug, PartialEq)]
pub enum Said<'a> {
    /// Number 0 begins a clip.
    Chunk(u32, &'a [u8]),
    /// Asks for the words so far.
    Peek,
    /// The clip is whole, with so many chunks.
    End(u32),
    Heartbeat,
}

/// From the server, as JSON.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Told {
    /// It has so many of the clip's chunks. This answers a chunk, and a heartbeat.
    Got(u32),
    /// Answers a peek. It is empty if that has failed.
    Draft(String),
    Words(String),
    Failed(Error),
}

impl<'a> Said<'a> {
    /// A byte for its kind, four for its number, and its sound.
    pub fn written(&self) -> Vec<u8> {
        let (kind, number, sound) = match *self {
            Self::Chunk(number, sound) => (0, number, sound),
            Self::Peek => (1, 0, &[][..]),
            Self::End(count) => (2, count, &[][..]),
            Self::Heartbeat => (3, 0, &[][..]),
        };
        [&[kind][..], &number.to_le_bytes(), sound].concat()
    }

    pub fn read(frame: &'a [u8]) -> Option<Self> {
        let (kind, rest) = frame.split_first()?;
        let (number, sound) = rest.split_first_chunk()?;
        match (kind, u32::from_le_bytes(*number), sound.len()) {
            (0, number, bytes @ 1..=CHUNK_BYTES) if bytes % 2 == 0 => {
                Some(Self::Chunk(number, sound))
            }
            (1, 0, 0) => Some(Self::Peek),
            (2, count, 0) => Some(Self::End(count)),
            (3, 0, 0) => Some(Self::Heartbeat),
            _ => None,
        }
    }
}

pub fn wav(sound: &[u8]) -> Vec<u8> {
    let long = |number: usize| (number as u32).to_le_bytes();
    let format =
        [&b"fmt \x10\0\0\0\x01\0\x01\0"[..], &long(SAMPLES), &long(SECOND_BYTES), b"\x02\0\x10\0"]
            .concat();
    [&b"RIFF"[..], &long(36 + sound.len()), b"WAVE", &format, b"data", &long(sound.len()), sound]
        .concat()
}

/// Marks a turn of a spoken conversation. It is a data part of the prompt, so its JSON is stored.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Spoken {
    /// If the user spoke over the last reply: the end of what they had heard of it.
    pub heard: Option<String>,
}

impl Spoken {
    const PART: &str = "natter-spoken";

    pub fn is(part: &Part) -> bool {
        matches!(part, Part::Data { name, .. } if name == Self::PART)
    }

    pub fn part(self) -> Part {
        Part::Data { name: Self::PART.into(), id: None, data: serde_json::json!(self) }
    }

    /// What the model is told in the place of the part.
    #[cfg(feature = "ssr")]
    pub fn note(part: &Part) -> Option<String> {
        let Part::Data { data, .. } = Some(part).filter(|part| Self::is(part))? else {
            return None;
        };
        Some(match Self::deserialize(data).ok()?.heard?.as_str() {
            "" => "[I spoke before I had heard any of your last reply.]".into(),
            end => {
                format!("[I interrupted your last reply, and heard nothing after: “{end:.400}”]")
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_read_as_it_was_written_and_nothing_else_is() {
        for said in
            [Said::Chunk(7, &[1; CHUNK_BYTES]), Said::Peek, Said::End(70_000), Said::Heartbeat]
        {
            assert_eq!(Said::read(&said.written()), Some(said));
        }
        assert_eq!(Said::read(&Said::Chunk(0, &[0; CHUNK_BYTES + 2]).written()), None);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let frame =
                Vec::from_iter((0..random.usize(..9)).map(|_| random.u8(..4) * random.u8(..2)));
            assert!(Said::read(&frame).is_none_or(|said| said.written() == frame));
        }
    }
}
