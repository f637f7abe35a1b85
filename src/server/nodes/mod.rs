//! Several servers on one PostgreSQL database. Each lease in it stands for one node.

mod notices;
mod watch;

pub use notices::{Notice, everywhere, post, tell};
pub use watch::watch;

use super::{config::Config, link::Link, secrets::random_secret, store::Store};
use crate::model::Result;
use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};
use tokio::sync::Notify;

pub struct Nodes {
    leads: AtomicBool,
    /// Says that a lease has ended.
    pub departure: Notify,
}

impl Nodes {
    pub fn new(store: &Store) -> Self {
        Self { leads: (!store.is_shared()).into(), departure: Notify::new() }
    }

    /// Whether indexing is this node's job. For a moment it may be two nodes', or none's.
    pub fn leads(&self) -> bool {
        self.leads.load(Ordering::Relaxed)
    }
}

/// It is not connected yet.
pub async fn link(config: &Config, store: &Store) -> Result<Option<Arc<Link>>> {
    let Some(client) = config.redis.clone().filter(|_| store.is_shared()) else { return Ok(None) };
    let site = store.change_setting("site_id", |id| Ok(id.unwrap_or_else(random_secret))).await?;
    Ok(Some(Arc::new(Link::new(client, &site))))
}

/// What looks wrong with the settings for several nodes.
pub fn doubts(config: &Config) -> Vec<&'static str> {
    if config.redis.is_none() {
        return Vec::new();
    } else if config.database_url.is_none() {
        return vec!["REDIS_URL is not used, since several nodes need DATABASE_URL too."];
    }
    let key = "NATTER_SECRET_KEY is not set. Every node needs the same, or they cannot read each other's saved keys.";
    let files = "NATTER_FILES_URL is not set. Without it, the nodes must share the `files` folder in the data folder.";
    let doubts = [(config.secret_key.is_none(), key), (config.files_url.is_none(), files)];
    doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect()
}
