//! What a user does in a tab.

use super::{
    device::Tab,
    ledger::{Ledger, Written},
};
use crate::{
    client::outbox::Deletion,
    model::{ChatId, Errand, Message, MessageId, Prompt, Role},
};
use fastrand::Rng;
use leptos::prelude::*;

pub struct User {
    pub random: Rng,
    pub ledger: Ledger,
    pub last_deletion: Option<Deleted>,
}

/// What Undo would reverse.
pub struct Deleted {
    tab: u32,
    deletion: Deletion,
    doomed: Vec<String>,
}

impl User {
    pub fn act(&mut self, tab: &Tab) {
        let chat = self.random.choice(tab.chats());
        let own = |message: &Message| message.role == Role::User && message.rev > 0;
        let rows = chat.as_ref().map(|chat| tab.store.rows(chat).rows).unwrap_or_default();
        let shown = Vec::from_iter(rows.iter().map(|row| row.message.get_untracked()).filter(own));
        match (self.random.u8(..20), chat, self.random.choice(shown)) {
            (0..2, Some(_), Some(old)) => {
                let prompt = self.prompt(tab, Some(old.chat.clone()));
                if tab.outbox.edit(&old, prompt.clone()).is_ok() {
                    self.note(tab, &prompt);
                }
            }
            (2, Some(chat), Some(old)) => {
                let deletion = tab.outbox.delete_prompt(chat, old.id.clone()).unwrap();
                self.doom(tab, deletion, vec![old.text()]);
            }
            (3, Some(chat), _) => {
                let items = tab.outbox.items().get_untracked();
                let called_off = items.iter().filter_map(|item| item.prompt_in(&chat));
                let doomed = called_off
                    .map(|prompt| prompt.text.clone())
                    .chain([chat.to_string()])
                    .collect();
                self.doom(tab, tab.outbox.delete_chats(vec![chat]).unwrap(), doomed);
            }
            (4..6, Some(chat), _) => {
                let title = format!("title {}", self.random.u32(..));
                tab.outbox.rename(&tab.store.chat(&chat).unwrap(), &title, None).unwrap();
            }
            (6..8, ..) => {
                if let Some(Deleted { deletion, doomed, .. }) =
                    self.last_deletion.take_if(|last| last.tab == tab.life)
                {
                    self.ledger.spared.extend(doomed);
                    // Through the toast, or through the outbox while it is there.
                    match tab.outbox.item(&deletion.id).filter(|_| self.random.bool()) {
                        Some(item) => tab.outbox.discard(&item.id).unwrap(),
                        None => tab.outbox.undo(deletion).unwrap(),
                    }
                }
            }
            (19, ..) => {
                let Some(item) = self.random.choice(tab.outbox.items().get_untracked()) else {
                    return;
                };
                let Some(old) = item.errand.prompt() else { return };
                let new = self.prompt(tab, Some(old.chat.clone()));
                self.ledger.doomed.push(old.text.clone());
                self.ledger.written.push(Written {
                    tab: None,
                    chat: new.chat.clone(),
                    text: new.text.clone(),
                    queued: old.queued,
                });
                tab.outbox.reword(&item.id, new).unwrap();
            }
            (8, ..) => self.see_to_outbox(tab),
            (roll, chat, _) => {
                let prompt = self.prompt(tab, chat.filter(|_| roll > 9));
                tab.outbox.send(prompt.clone()).unwrap();
                self.note(tab, &prompt);
            }
        }
    }

    fn doom(&mut self, tab: &Tab, deletion: Deletion, doomed: Vec<String>) {
        self.ledger.doomed.extend(doomed.clone());
        self.last_deletion = Some(Deleted { tab: tab.life, deletion, doomed });
    }

    /// Insists where there is a conflict, and lets a queue that is on hold go ahead.
    pub fn see_to_outbox(&mut self, tab: &Tab) {
        let mut passed = Vec::new();
        for item in tab.outbox.items().get_untracked() {
            if item.refusal.as_ref().is_some_and(|refusal| refusal.theirs.is_some()) {
                tab.outbox.retry(&item.id);
            }
            let Errand::Send(prompt) = &item.errand else { continue };
            let held = tab.store.needs_user(&prompt.chat) && !tab.store.is_busy(&prompt.chat);
            if prompt.queued && held && !passed.contains(&prompt.chat) {
                let fresh = self.prompt(tab, Some(prompt.chat.clone()));
                tab.outbox.go_ahead(&item.id, Prompt { text: prompt.text.clone(), ..fresh });
            }
            passed.push(prompt.chat.clone());
        }
    }

    fn prompt(&mut self, tab: &Tab, chat: Option<ChatId>) -> Prompt {
        let mut id = || self.random.u128(..).to_be_bytes();
        serde_json::from_value(serde_json::json!({
            "parent": chat.as_ref().and_then(|chat| tab.store.chat(chat)?.leaf),
            "chat": chat.unwrap_or_else(|| ChatId::from_bytes(id())),
            "id": MessageId::from_bytes(id()),
            "reply": MessageId::from_bytes(id()),
            "text": format!("message {}", MessageId::from_bytes(id())),
        }))
        .unwrap()
    }

    fn note(&mut self, tab: &Tab, prompt: &Prompt) {
        let queued = tab.outbox.items().read_untracked().last().unwrap().is_queued();
        let (chat, text) = (prompt.chat.clone(), prompt.text.clone());
        self.ledger.written.push(Written { tab: Some(tab.life), chat, text, queued });
    }
}
