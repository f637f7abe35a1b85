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
    use crate::model::voice::Said;

    /// The input is frames, each after a byte for its length.
    #[test]
    fn fuzz_voice() {
        let said = [
            Said::Chunk(0, &[1, 2]),
            Said::Peek,
            Said::Chunk(1, &[3, 4]),
            Said::Heartbeat,
            Said::End(2),
        ];
        let frames = said.map(|said| [vec![said.written().len() as u8], said.written()].concat());
        crate::fuzz::fuzz(&[frames.concat()], |mut bytes| {
            let (mut clip, mut heard) = (Clip::default(), Vec::<&[u8]>::new());
            while let Some((length, rest)) = bytes.split_first() {
                let frame;
                (frame, bytes) = rest.split_at(rest.len().min(usize::from(*length)));
                let Some(said) = Said::read(frame) else { continue };
                assert_eq!(said.written(), frame);
                match said {
                    Said::Chunk(number, sound) => {
                        heard.retain(|_| number > 0);
                        assert_eq!(clip.add(number, sound).is_ok(), number as usize <= heard.len());
                        heard.extend((number as usize == heard.len()).then_some(sound));
                    }
                    Said::End(count) => {
                        let heard = std::mem::take(&mut heard);
                        assert_eq!(
                            clip.end(count).ok(),
                            (count as usize == heard.len()).then(|| heard.concat())
                        );
                    }
                    Said::Peek | Said::Heartbeat => {}
                }
            }
        });
    }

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
