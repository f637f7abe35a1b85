//! Everything that runs only on the server.

pub mod accounts;
mod app;
pub mod assistants;
mod backup;
mod bus;
mod calendar;
pub mod chats;
mod child;
mod cli;
mod config;
pub mod connections;
mod data_dir;
pub mod diagrams;
mod doctor;
mod documents;
mod downloads;
mod environment;
pub mod errands;
pub mod feed;
pub mod files;
pub mod http;
pub mod knowledge;
mod lane;
mod ledger;
mod link;
mod logging;
mod lookout;
mod mcp;
pub mod memory;
mod metrics;
mod moderation;
mod moving;
pub mod nodes;
mod objects;
mod outbound;
mod pace;
pub mod personal;
mod pictures;
pub mod profiles;
mod providers;
mod publishing;
pub mod push;
pub mod reply;
mod retention;
#[cfg(test)]
pub mod rig;
pub mod search;
mod secrets;
mod serve;
pub mod sharing;
mod site;
mod store;
mod tally;
pub mod tools;
mod trace;
mod upkeep;
pub mod voice;

pub use app::App;
pub use cli::run;

/// Bytes on their way, which are never all in memory.
type Chunks = futures::stream::BoxStream<'static, crate::model::Result<bytes::Bytes>>;

fn chunk(bytes: impl Into<bytes::Bytes>) -> Chunks {
    Box::pin(futures::stream::iter([Ok(bytes.into())]))
}
