//! Messages that wait for a reply to end. They go in order, whichever chat is open.

use super::{Client, Load, storage};
use crate::model::{ChatId, Error, MessageId, Prompt, Result, limits};
use leptos::prelude::*;

const QUEUE: &str = "queue";

impl Client {
    /// Whether a new message would have to wait.
    pub fn is_busy(self, chat: &ChatId) -> bool {
        let (known, thread) = (self.store.chat(chat).is_some(), self.store.thread(chat));
        let thread = thread.read();
        let loading = !known && matches!(thread.load, Load::Unopened | Load::Loading);
        thread.is_running() || thread.unsent.is_some() || loading
    }

    /// After a failure or Stop the user decides, since a new message would take Continue away.
    pub fn is_paused(self, chat: &ChatId) -> bool {
        let unread = matches!(self.store.thread(chat).read().load, Load::Failed(_));
        !self.is_busy(chat)
            && (unread || self.store.chat(chat).is_none() || self.store.ends_badly(chat))
    }

    pub(super) fn enqueue(self, prompt: Prompt) -> Result<()> {
        let most = limits::QUEUED_MESSAGES;
        if self.queue.read_untracked().len() >= most {
            return Err(Error::too_large(format!("{most} messages can wait at most.")));
        }
        self.queue.write().push(prompt);
        Ok(())
    }

    pub fn unqueue(self, id: &MessageId) -> Option<Prompt> {
        self.queue.write().extract_if(.., |waiting| waiting.id == *id).next()
    }

    /// Empties the chat's queue, and returns its texts.
    pub(super) fn take_queued(self, chat: &ChatId) -> Vec<String> {
        self.queue.write().extract_if(.., |waiting| waiting.chat == *chat).map(|p| p.text).collect()
    }

    pub fn rewrite_queued(self, id: &MessageId, text: String) -> Result<()> {
        if let Some(waiting) = self.queue.write().iter_mut().find(|waiting| waiting.id == *id) {
            let new = Prompt { text, ..waiting.clone() };
            new.message().check()?;
            *waiting = new;
        }
        Ok(())
    }

    /// Returns the chat that it went to, which is a new one if its own is gone.
    pub fn send_queued(self, id: &MessageId) -> Option<ChatId> {
        let Prompt { chat, id, text, reply, .. } = self.unqueue(id)?;
        // With the same ids, since a duplicated tab has the queue too.
        Some(self.dispatch(Prompt { id, reply, ..self.prompt(Some(&chat), text) }))
    }

    pub(super) fn run_queue(self) {
        let saved = storage::read_prompts(self, QUEUE);
        saved.iter().for_each(|waiting| self.open_chat(&waiting.chat));
        self.queue.write().extend(saved);
        Effect::new(move || storage::write_prompts(self, QUEUE, &self.queue.read()));
        Effect::new(move || {
            if let Some(due) = self.next_due() {
                untrack(|| self.send_queued(&due));
            }
        });
    }

    fn next_due(self) -> Option<MessageId> {
        let queue = self.queue.read();
        let is_due = |(at, Prompt { chat, id, .. }): &(usize, &Prompt)| {
            queue[..*at].iter().all(|earlier| earlier.chat != *chat)
                && !self.is_rewording(id)
                && self.store.thread(chat).read().load == Load::Loaded
                && !self.is_busy(chat)
                && !self.is_paused(chat)
        };
        queue.iter().enumerate().find(is_due).map(|(_, due)| due.id.clone())
    }
}
