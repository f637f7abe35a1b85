//! The browser client without its views: what it knows, and how that stays current.

pub mod account;
pub mod browser;
mod chat_settings;
mod chats;
mod models;
mod outbox;
mod storage;
mod store;
mod sync;
#[cfg(test)]
mod tests;
mod thread;

pub use crate::api::{
    chats::load_summary,
    connections::{
        add_connection, check_connection, find_ollama, list_connections, list_downloads,
        remove_connection, replace_key, run_download, test_connection,
    },
    models::{hide_models, list_settings, save_model, save_setting},
};
pub use models::Models;
pub use store::Store;
pub use thread::{Load, Row};

use crate::model::{Account, Changes, ChatSettings, Error, Result, Snapshot};
use leptos::{prelude::*, task::spawn_local};

/// Owned by the root of the page, so that work in progress outlives any one screen.
#[derive(Clone, Copy)]
pub struct Client {
    pub account: StoredValue<Account>,
    pub store: Store,
    pub models: Models,
    pub new_chat_settings: RwSignal<ChatSettings>,
    /// Where the list of chats goes on, if it does.
    pub more_chats: RwSignal<Option<String>>,
    /// False while the event stream is down.
    pub online: RwSignal<bool>,
    /// The last failure that has no place of its own in the page.
    pub failure: RwSignal<Option<Error>>,
    signing_out: StoredValue<bool>,
}

impl Client {
    pub fn new(snapshot: Snapshot) -> Self {
        let Snapshot { account, rev, chats, open, lineup, picked_model } = snapshot;
        let store = Store::new(rev);
        store.merge(Changes { chats: chats.chats, ..Changes::default() });
        if let Some((id, branch)) = open {
            store.finish_loading(&id, branch.ok_or_else(|| Error::not_found("chat")));
        }
        Self {
            account: StoredValue::new(account),
            store,
            models: Models::new(store, lineup, picked_model),
            new_chat_settings: RwSignal::default(),
            more_chats: RwSignal::new(chats.next),
            online: RwSignal::new(true),
            failure: RwSignal::new(None),
            signing_out: StoredValue::new(false),
        }
    }

    /// Only for the browser, once the page is hydrated.
    pub fn start(self) {
        self.restore_outbox();
        spawn_local(sync::run(self));
    }

    /// Runs a call to the server, and shows its failure.
    fn act(self, action: impl Future<Output = Result<()>> + 'static) {
        self.failure.set(None);
        spawn_local(async move {
            if let Err(error) = action.await {
                self.failure.set(Some(error));
            }
        });
    }
}
