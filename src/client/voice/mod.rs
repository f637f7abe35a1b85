//! Listening and speaking, without views. `docs/voice.md` describes it. Only the voice chunk has this code.

mod browser_ear;
mod choices;
mod conversation;
mod detector;
mod ear;
mod microphone;
mod platform;
mod script;
mod socket;
mod speaker;
mod tape;
mod transcriber;

pub use crate::api::voice::load_voice;
pub use choices::{Choices, Consent};
pub use conversation::{Conversation, Phase};
pub use ear::{Ear, Heard, Manner};
pub use platform::{Task, check_can_listen};
pub use speaker::{Speaker, voices};
