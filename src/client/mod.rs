//! The browser client without its views: what it knows, and how that stays current.

pub mod account;
pub mod browser;
mod chats;
mod models;
mod outbox;
mod storage;
mod store;
mod sync;
#[cfg(test)]
mod tests;
mod thread;

pub use crate::api::models::{
    add_connection, check_connection, list_connections, remove_connection, set_default_model,
};
pub use models::Models;
pub use store::Store;
pub use thread::{Load, Row};

use crate::model::{Account, Changes, Error, Result, Snapshot};
use leptos::{prelude::*, task::spawn_local};

/// Owned by the root of the page, so that work in progress outlives any one screen.
#[derive(Clone, Copy)]
pub struct Client {
    pub account: StoredValue<Account>,
    pub store: Store,
    pub models: Models,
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
        let Snapshot { account, rev, chats, open, connections, default_model, picked_model } =
            snapshot;
        let store = Store::new(rev);
        store.merge(Changes { chats: chats.chats, ..Changes::default() });
        if let Some((id, branch)) = open {
            store.finish_loading(&id, branch.ok_or_else(|| Error::not_found("chat")));
        }
        Self {
            account: StoredValue::new(account),
            store,
            models: Models::new(store, connections, default_model, picked_model),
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
