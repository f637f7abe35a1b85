//! Everything that runs only on the server.

pub mod accounts;
mod app;
mod bus;
pub mod chats;
mod child;
mod cli;
mod config;
pub mod connections;
mod data_dir;
pub mod diagrams;
mod documents;
mod downloads;
pub mod errands;
pub mod feed;
pub mod http;
mod outbound;
pub mod profiles;
mod providers;
pub mod push;
pub mod reply;
#[cfg(test)]
pub mod rig;
pub mod search;
mod secrets;
mod serve;
pub mod sharing;
mod store;
mod upkeep;

pub use app::App;
pub use cli::run;
