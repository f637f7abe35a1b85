//! Everything that runs only on the server.

pub mod accounts;
mod app;
mod bus;
pub mod chats;
mod cli;
mod config;
pub mod connections;
mod data_dir;
mod downloads;
pub mod feed;
pub mod http;
mod providers;
pub mod reply;
mod secrets;
mod serve;
mod store;

pub use app::App;
pub use cli::run;
