//! The page's server functions. Each identifies its caller, and delegates.
//!
//! An open tab may be older than the server, so endpoints and arguments keep their names.

pub mod account;
pub mod assistants;
pub mod chats;
pub mod connections;
pub mod copy;
pub mod devices;
pub mod events;
pub mod files;
pub mod history;
pub mod knowledge;
mod line;
pub mod models;
pub mod outbox;
pub mod personal;
pub mod profile;
pub mod replies;
pub mod sharing;
pub mod tools;
pub mod voice;

pub use line::Line;
