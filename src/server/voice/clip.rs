//! Puts a clip together from its numbered chunks.

use crate::model::{Error, Result, limits, voice::SECOND_BYTES};

#[derive(Default)]
pub struct Clip {
    pub sound: Vec<u8>,
    pub chunks: u32,
}

impl Clip {
    pub const BYTES: usize = limits::CLIP_SECONDS * SECOND_BYTES;

    /// The first begins it anew. Any other that it has already is passed over.
    pub fn add(&mut self, number: u32, sound: &[u8]) -> Result<()> {
        if number == 0 {
            *self = Self::default();
        }
        if number > self.chunks {
            return Err(gap());
        } else if number < self.chunks {
            return Ok(());
        } else if self.sound.len() + sound.len() > Self::BYTES {
            return Err(Error::too_large(format!(
                "A clip may be {} seconds long at most.",
                limits::CLIP_SECONDS
            )));
        }
        self.sound.extend_from_slice(sound);
        self.chunks += 1;
        Ok(())
    }

    /// Its sound, if it has so many chunks.
    pub fn end(&mut self, chunks: u32) -> Result<Vec<u8>> {
        Some(std::mem::take(self))
            .filter(|clip| clip.chunks == chunks)
            .map(|clip| clip.sound)
            .ok_or_else(gap)
    }
}

fn gap() -> Error {
    Error::invalid("Some of the sound did not arrive. Try again.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_is_harmless_and_a_gap_is_refused() {
        let mut clip = Clip::default();
        [(0, 9), (0, 1), (1, 2), (1, 2), (2, 3)]
            .into_iter()
            .for_each(|(number, byte)| clip.add(number, &[byte]).unwrap());
        assert!(clip.add(4, &[5]).is_err() && clip.add(3, &vec![0; Clip::BYTES]).is_err());
        assert_eq!(clip.end(3), Ok(vec![1, 2, 3]));
        assert!(clip.end(3).is_err());
    }
}
