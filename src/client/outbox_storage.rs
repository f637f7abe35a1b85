//! Keeps the outbox in the browser. Each item has an entry of its own, so that tabs never overwrite
//! one another's. It is written before the call that adds it returns, which IndexedDB cannot do.

use super::{
    Client, browser,
    outbox::{Device, Item},
};
use crate::client::json;
use crate::model::UserId;
use leptos::{ev, logging, prelude::*};
use web_sys::Storage;

pub(super) struct Browser {
    pub user: UserId,
    pub storage_failed: RwSignal<bool>,
}

fn prefix(user: &UserId) -> String {
    format!("natter:{user}:outbox:")
}

/// `None` where the browser's settings forbid it.
fn storage(for_this_tab: bool) -> Option<Storage> {
    if for_this_tab { window().session_storage() } else { window().local_storage() }.ok().flatten()
}

fn parse(json: &str) -> Option<Item> {
    // It stays stored, for the newer release that has written it.
    json::parse(json).inspect_err(|why| logging::warn!("an outbox item is skipped: {why}")).ok()
}

impl Device for Browser {
    fn keep(&self, item: &Item) {
        let (key, json) = (prefix(&self.user) + item.id.as_str(), serde_json::to_string(item));
        let written = |for_this_tab| {
            let entry = storage(for_this_tab).zip(json.as_ref().ok());
            entry.is_some_and(|(storage, json)| storage.set_item(&key, json).is_ok())
        };
        if !written(item.temporary) {
            self.storage_failed.set(true);
            // It may at least outlive a reload.
            written(true);
        }
    }

    fn forget(&self, item: &Item) {
        let key = prefix(&self.user) + item.id.as_str();
        for storage in [false, true].into_iter().filter_map(storage) {
            browser::report(storage.remove_item(&key));
        }
    }

    fn random_bytes(&self) -> [u8; 16] {
        browser::random_bytes()
    }

    fn now(&self) -> i64 {
        js_sys::Date::now() as i64
    }
}

impl Client {
    /// Reads what is kept, and follows what other tabs do with it.
    pub(super) fn restore_outbox(self) {
        let prefix = prefix(&self.account.read_value().id);
        for storage in [false, true].into_iter().filter_map(storage) {
            let keys = (0..storage.length().unwrap_or(0)).filter_map(|at| storage.key(at).ok()?);
            let items = keys.filter(|key| key.starts_with(&prefix));
            for item in items.filter_map(|key| parse(&storage.get_item(&key).ok()??)) {
                self.outbox.learn(&item.id.clone(), Some(item.foreign(document().hidden())));
            }
        }
        window_event_listener(ev::storage, move |event| {
            let id = event.key().and_then(|key| key.strip_prefix(&prefix)?.parse().ok());
            if let Some(id) = id {
                // As it is now, since this tab may have written it after that event was sent.
                let item = event
                    .storage_area()
                    .and_then(|area| parse(&area.get_item(&event.key()?).ok()??));
                self.outbox.learn(&id, item.map(|item| item.foreign(true)));
            }
        });
    }
}
