//! Moving in and out: importing other apps' exports and Natter's own, and exporting. `docs/moving.md` has the
//! formats.

mod attachments;
mod belongings;
pub mod command;
mod export;
mod formats;
mod job;
mod joining;
mod json;
mod queue;
mod report;
mod settling;
mod source;
#[cfg(test)]
mod tests;
mod tree;

pub use export::export;
pub use queue::{cancel, start, take_in};
