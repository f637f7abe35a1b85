//! The local copy: recent and pinned chats in the browser's storage. Most of its code is fetched
//! once the page is interactive.

mod database;
pub mod head;
mod keeper;
mod reading;
mod search;
#[cfg(test)]
mod tests;

use super::{Client, browser::within, idb, worker};
use crate::model::{Branch, Changes, ChatId, Found, Snapshot};
use futures::future::LocalBoxFuture;
use head::Head;
use leptos::{
    logging,
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};

/// With more than this unwritten, it is all dropped, and fetched as a gap.
const MOST_NEWS: usize = 200;
/// Some browsers' storage hangs at times. The server is then asked.
const PATIENCE_MS: u32 = 2_000;

type Job<T> = LocalBoxFuture<'static, database::Result<Option<T>>>;

#[derive(Clone, Copy)]
struct Kit {
    start: fn(Client),
    snapshot: fn(Option<ChatId>) -> Job<Snapshot>,
    head: fn(Client) -> Job<Head>,
    chat: fn(Client, ChatId) -> Job<Branch>,
}

// In one chunk with the Markdown renderer, since both are wanted as soon as the page runs.
#[wasm_split(markdown, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<Kit, SplitLoaderError> {
    Ok(Kit {
        start: keeper::start,
        snapshot: |open| Box::pin(reading::snapshot(open)),
        head: |client| Box::pin(reading::head(client)),
        chat: |client, id| Box::pin(reading::chat(client, id)),
    })
}

#[derive(Clone, Copy, Default)]
pub struct LocalCopy {
    kit: StoredValue<Option<Kit>>,
    /// What the stream has brought, and the copy has not got yet.
    news: RwSignal<Vec<Changes>>,
    /// Whether the stream has ever brought anything.
    heard: StoredValue<bool>,
    /// Fires when the copy has been brought up to date.
    pub written: Trigger,
}

/// One for each site on a host. `public/worker.js` knows it too.
pub fn name_under(base: &str) -> String {
    format!("natter-copy:{base}")
}

pub(super) fn name() -> String {
    name_under(leptos::server_fn::client::get_server_url())
}

async fn done<T>(job: Job<T>) -> Option<T> {
    job.await.inspect_err(|why| logging::warn!("the local copy cannot be read: {why:?}")).ok()?
}

/// What the app starts from without the server, if the browser has a copy.
pub async fn snapshot(open: Option<ChatId>) -> Option<Snapshot> {
    within(5 * PATIENCE_MS, done((load().await.ok()?.snapshot)(open))).await?
}

pub(super) async fn wipe() {
    idb::delete(&name());
    worker::forbid_start_from_copy().await;
}

impl LocalCopy {
    pub(super) fn start(self, client: Client) {
        let owner = Owner::current().unwrap_or_default();
        Effect::new(move || {
            // Again when the server is back, in case the last try failed.
            let (owner, _) = (owner.clone(), client.online.track());
            spawn_local(async move {
                if let Ok(kit) = load().await
                    && self.kit.write_value().replace(kit).is_none()
                {
                    owner.with(|| (kit.start)(client));
                }
            });
        });
    }

    pub(super) fn hear(self, changes: &Changes) {
        self.heard.set_value(true);
        let mut news = self.news.write();
        if news.len() >= MOST_NEWS {
            news.clear();
        }
        news.push(changes.clone());
    }
}

impl Client {
    pub async fn copy_head(self) -> Option<Head> {
        within(PATIENCE_MS, done((load().await.ok()?.head)(self))).await?
    }

    /// `None` while the copy's code is on its way, as the server is then as quick.
    pub(super) async fn copied_chat(self, id: &ChatId) -> Option<Branch> {
        within(PATIENCE_MS, done((self.copy.kit.get_value()?.chat)(self, id.clone()))).await?
    }

    pub(super) async fn search_copy(self, query: String) -> Option<Found> {
        done(search::load().await.ok()?(self, query)).await
    }
}
