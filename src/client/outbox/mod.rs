//! What the user has done and the server does not have yet, in order. It touches no browser API.
//!
//! The tabs of a browser share the items, and any of them may deliver one: the server carries each
//! out once.

mod errands;

pub use errands::Deletion;

use super::store::{Pending, Store};
use crate::model::{ChatId, Delivery, Errand, ErrandId, Error, ErrorKind, Prompt, Refusal, Result};
use leptos::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A fault of the server's may pass. One that lasts is shown as the item's refusal.
const FAULTS_BORNE: u32 = 3;

/// Its JSON is the format in which a browser keeps it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    pub id: ErrandId,
    /// When it was made, in Unix milliseconds, but always after the items before it.
    pub at: i64,
    pub errand: Errand,
    /// Why the server will not take it. It then waits for the user.
    pub refusal: Option<Error>,
    /// It is for a temporary chat, so it must not outlive the tab.
    #[serde(default)]
    pub temporary: bool,
    /// What a deletion has taken out of the outbox. It comes back if the deletion is dropped.
    #[serde(default)]
    called_off: Vec<Errand>,
    /// Another tab has made it, and has the first go.
    #[serde(skip)]
    pub foreign: bool,
}

/// What the outbox needs of the device that it is on.
pub trait Device: Send + Sync {
    fn keep(&self, item: &Item);
    fn forget(&self, item: &Item);
    fn random_bytes(&self) -> [u8; 16];
    /// In Unix milliseconds.
    fn now(&self) -> i64;
}

#[derive(Clone, Copy)]
pub struct Outbox {
    store: Store,
    device: StoredValue<Arc<dyn Device>>,
    items: RwSignal<Vec<Item>>,
    /// The server is out of reach.
    stalled: RwSignal<bool>,
    /// The answers in a row that were faults of the server's own.
    faults: StoredValue<u32>,
}

impl Item {
    pub fn prompt_in(&self, chat: &ChatId) -> Option<&Prompt> {
        self.errand.prompt().filter(|prompt| prompt.chat == *chat)
    }

    /// As another tab has left it.
    pub fn foreign(self, foreign: bool) -> Self {
        Self { foreign, ..self }
    }

    pub fn is_queued(&self) -> bool {
        self.errand.prompt().is_some_and(|prompt| prompt.queued)
    }
}

impl Outbox {
    pub fn new(store: Store, device: Arc<dyn Device>) -> Self {
        let (items, stalled) = (RwSignal::default(), RwSignal::new(false));
        Self {
            store,
            device: StoredValue::new(device),
            items,
            stalled,
            faults: StoredValue::new(0),
        }
    }

    pub fn items(self) -> ReadSignal<Vec<Item>> {
        self.items.read_only()
    }

    pub fn item(self, id: &ErrandId) -> Option<Item> {
        self.items.read().iter().find(|item| item.id == *id).cloned()
    }

    pub fn is_stalled(self) -> bool {
        self.stalled.get()
    }

    pub fn set_stalled(self, stalled: bool) {
        if stalled != self.stalled.get_untracked() {
            self.stalled.set(stalled);
            self.show();
        }
    }

    /// Takes an item as the browser now has it, at the start or from another tab.
    pub fn learn(self, id: &ErrandId, item: Option<Item>) {
        self.items.update(|items| {
            items.retain(|held| held.id != *id);
            if let Some(item) = item {
                let place = items.partition_point(|held| (held.at, &held.id) < (item.at, &item.id));
                items.insert(place, item);
            }
        });
        self.show();
    }

    /// The first item that can go. `held` names those that the user is at work on.
    pub fn next(self, held: impl Fn(&Item) -> bool) -> Option<ErrandId> {
        let items = self.items.read();
        let can_go = |(at, item): &(usize, &Item)| {
            item.refusal.is_none() && !held(item) && !self.has_to_wait(item, &items[..*at])
        };
        items.iter().enumerate().find(can_go).map(|(_, item)| item.id.clone())
    }

    fn has_to_wait(self, item: &Item, earlier: &[Item]) -> bool {
        let prompts = |chat| earlier.iter().filter_map(move |other| other.prompt_in(chat));
        match &item.errand {
            Errand::Send(prompt) if prompt.queued => {
                let chat = &prompt.chat;
                prompts(chat).next().is_some()
                    || self.store.is_busy(chat)
                    || self.store.needs_user(chat)
            }
            // The chat does not exist until its first message is taken.
            Errand::Rename { chat, .. } => prompts(chat).any(Prompt::can_start_chat),
            _ => false,
        }
    }

    /// Takes the outcome of a try at delivering an item, which may have left the outbox since.
    pub fn settle(self, id: &ErrandId, answer: Result<Delivery>) {
        let is_fault = answer.as_ref().is_err_and(|error| error.kind == ErrorKind::Internal);
        self.faults.update_value(|faults| *faults = if is_fault { *faults + 1 } else { 0 });
        let stalled = answer.as_ref().is_err_and(passes)
            || (1..=FAULTS_BORNE).contains(&self.faults.get_value());
        match answer {
            Ok(Delivery { done: true, changes }) => {
                self.store.merge(changes);
                self.remove(id);
            }
            Ok(Delivery { done: false, changes }) => self.store.hold(changes),
            Err(_) if stalled => {}
            Err(error) => self.change(id, |item| item.refusal = Some(error)),
        }
        self.set_stalled(stalled);
    }

    pub fn remove(self, id: &ErrandId) -> Option<Item> {
        let item = untrack(|| self.item(id))?;
        self.device.read_value().forget(&item);
        self.learn(id, None);
        Some(item)
    }

    pub fn change(self, id: &ErrandId, change: impl FnOnce(&mut Item)) {
        if let Some(mut item) = untrack(|| self.item(id)) {
            change(&mut item);
            self.put(item);
        }
    }

    fn put(self, item: Item) {
        self.device.read_value().keep(&item);
        self.learn(&item.id.clone(), Some(item));
    }

    /// Has the page show the items as if the server had them.
    fn show(self) {
        let (items, mut pending) = (self.items.read_untracked(), Pending::default());
        let mut unsent = Vec::<(&Prompt, &Item)>::new();
        for item in items.iter() {
            match &item.errand {
                Errand::Send(prompt) => {
                    if !prompt.queued && unsent.iter().all(|(first, _)| first.chat != prompt.chat) {
                        unsent.push((prompt, item));
                    }
                }
                _ if item.refusal.is_some() => {}
                Errand::Rename { chat, title, .. } => {
                    pending.titles.push((chat.clone(), title.clone()))
                }
                Errand::DeleteChats { chats, .. } => pending.deleted_chats.extend_from_slice(chats),
                Errand::DeletePrompt { chat, message } => {
                    pending.deleted_prompts.push((chat.clone(), message.clone()))
                }
                Errand::Undo(_) => {}
            }
        }
        self.store.show_pending(pending);
        for shown in self.store.unsent() {
            if unsent.iter().all(|(prompt, _)| prompt.id != shown.id) {
                self.store.withdraw(&shown.chat);
            }
        }
        let out_of_reach = self.stalled.get_untracked().then(Error::unreachable);
        for (prompt, item) in unsent {
            self.store.show_unsent(prompt, item.refusal.clone().or(out_of_reach.clone()), item.at);
        }
    }
}

/// Whether a failure says nothing about the item itself.
fn passes(error: &Error) -> bool {
    // The user is told of a limit, which may last for weeks.
    let is_limit = matches!(error.kind, ErrorKind::Budget | ErrorKind::RateLimit);
    *error == Error::unreachable()
        || (!is_limit
            && matches!(error.refusal, Some(Refusal::SignedOut | Refusal::RetryAfterSeconds(_))))
}
