//! Guesses the tokens of messages. A `Scale` then corrects the guess for one model.

use crate::model::{Artifact, Message, Part};
pub use crate::server::providers::guess_tokens as in_text;

/// The marks that open and close a turn.
pub const TURN: u32 = 5;
const PICTURE: u32 = 1_000;
/// A few pages, or a short clip. Their size says little, and a refusal corrects the guess.
const SCAN_OR_RECORDING: u32 = 5_000;

/// Reasoning is left out, as providers leave it out of later turns.
pub fn in_message(message: &Message) -> u32 {
    let in_part = |part: &Part| match part {
        Part::Text { text, .. } => in_text(text),
        Part::File { media_type, .. } if media_type.starts_with("image/") => PICTURE,
        Part::File { .. } => SCAN_OR_RECORDING,
        Part::ToolCall { name, input, output, .. } => {
            2 * TURN + in_text(&format!("{name}{input}{output}"))
        }
        _ => Artifact::of(part).filter(|one| one.by_user).map_or(0, |one| in_text(one.text)),
    };
    message.parts.iter().map(in_part).fold(TURN, u32::saturating_add)
}

/// A model's own tokens for each thousand that are guessed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale(pub u32);

impl Scale {
    pub const EVEN: Self = Self(1_000);

    /// Turns `guessed` into `counted`.
    pub fn between(guessed: u32, counted: u32) -> Self {
        let ratio = (u64::from(counted) * 1_000).div_ceil(u64::from(guessed.max(1)));
        Self(ratio.clamp(250, 8_000) as u32)
    }

    /// For other requests. A short one is mostly the model's own preamble, and says little.
    pub fn learned(guessed: u32, counted: u32) -> Self {
        Self::between(guessed.saturating_add(100), counted.saturating_add(100))
    }

    pub fn of(self, guessed: u32) -> u32 {
        (u64::from(guessed) * u64::from(self.0) / 1_000).try_into().unwrap_or(u32::MAX)
    }

    /// How many bytes of `text` take about `tokens`.
    pub fn bytes_for(self, tokens: u32, text: &str) -> usize {
        let all = u64::from(self.of(in_text(text)).max(1));
        (text.len() as u64 * u64::from(tokens) / all).min(text.len() as u64) as usize
    }
}
