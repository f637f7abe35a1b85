//! Messages that wait for a reply to end. They go in order, whichever chat is open.

use super::{Client, outbox::Item};
use crate::model::{ChatId, Errand, ErrandId, Result};
use leptos::prelude::*;

impl Client {
    pub fn queue(self, chat: &ChatId) -> Vec<ErrandId> {
        let waits = |item: &&Item| {
            item.prompt_in(chat).is_some_and(|p| p.queued && !self.store.has_stored(chat, &p.id))
        };
        self.outbox.items().read().iter().filter(waits).map(|item| item.id.clone()).collect()
    }

    /// After a failure or Stop the user decides, since a new message would take Continue away.
    pub fn is_paused(self, chat: &ChatId) -> bool {
        let refused = |item: &Item| item.prompt_in(chat).is_some() && item.refusal.is_some();
        !self.store.is_busy(chat)
            && (self.store.needs_user(chat) || self.outbox.items().read().iter().any(refused))
    }

    /// Whether this tab has to hear of a reply's end, even while it is hidden.
    pub(super) fn awaits_reply(self) -> bool {
        let own = |item: &Item| {
            item.errand.prompt().filter(|p| p.queued && !item.foreign).map(|p| p.chat.clone())
        };
        self.outbox.items().read().iter().filter_map(own).any(|chat| !self.is_paused(&chat))
    }

    pub fn reword_waiting(self, id: &ErrandId, text: String) -> Result<()> {
        let chat = self.outbox.item(id).and_then(|item| Some(item.errand.prompt()?.chat.clone()));
        self.outbox.reword(id, self.prompt(chat.as_ref(), text))
    }

    /// Returns the chat that it went to, which is a new one if its own is gone.
    pub fn go_ahead(self, id: &ErrandId) -> Option<ChatId> {
        let item = self.outbox.item(id)?;
        let old = item.errand.prompt()?;
        let fresh = self.prompt(Some(&old.chat), old.text.clone());
        let chat = fresh.chat.clone();
        self.outbox.go_ahead(id, fresh);
        self.deliver();
        Some(chat)
    }

    /// What waits goes to the model that is chosen last.
    pub(super) fn redirect_queue(self, chat: &ChatId, model: &str) {
        for id in untrack(|| self.queue(chat)) {
            self.outbox.change(&id, |item| {
                if let Errand::Send(prompt) = &mut item.errand {
                    prompt.model = Some(model.into());
                }
            });
        }
    }
}
