//! The life of a reply: stored empty, filled by a task, committed, and only then shown.

mod admission;
mod approval;
mod attempts;
mod background;
mod bill;
mod briefing;
#[cfg(test)]
pub mod by_hand;
mod cache;
mod calls;
mod committer;
mod context;
mod course;
mod draft;
mod drawing;
mod follow;
mod forecast;
mod heard;
mod learning;
mod looking_up;
mod relay;
mod seam;
mod spool;
mod start;
mod stop;
mod stopper;
pub mod suggestions;
mod takeover;
mod task;
#[cfg(test)]
mod tests;
mod title;
mod work;
mod writer;

pub use admission::route_for;
pub use approval::{Answer, answer_calls};
pub use follow::Follower;
pub use forecast::forecast;
pub use relay::{News, Relay, relay};
pub use start::{Started, Turn, clear, continue_reply, regenerate, send, start_turn};
pub use stop::stop;
pub use takeover::{keep_taking_over, take_over};
pub use writer::Writer;
