//! The life of a reply: stored empty, filled by a task, committed, and only then shown.

mod attempts;
mod background;
mod bill;
#[cfg(test)]
pub mod by_hand;
mod cache;
mod committer;
mod context;
mod draft;
mod drawing;
mod follow;
mod forecast;
mod heard;
mod looking_up;
mod seam;
mod start;
pub mod suggestions;
mod task;
#[cfg(test)]
mod tests;
mod title;
mod writer;

pub use follow::Follower;
pub use forecast::forecast;
pub use start::{Started, Turn, continue_reply, regenerate, send, start_turn, stop};
pub use writer::Writer;
