//! Everything that runs only on the server.

pub mod accounts;
mod app;
mod bus;
pub mod chats;
mod cli;
mod config;
pub mod connections;
mod data_dir;
pub mod diagrams;
mod downloads;
pub mod feed;
pub mod http;
pub mod profiles;
mod providers;
pub mod reply;
pub mod search;
mod secrets;
mod serve;
pub mod sharing;
mod store;
mod upkeep;

pub use app::App;
pub use cli::run;
