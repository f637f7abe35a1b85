//! This tab's copy of the user's chats. It touches no browser API.

use super::thread::{Load, Rows, Thread};
use crate::model::{
    Branch, Changes, Chat, ChatId, Error, Event, Gap, Message, MessageId, Profile, Prompt, Result,
    Revision, Shelf, Status, Tombstone,
};
use leptos::prelude::*;
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Store {
    /// The event stream has delivered everything up to here.
    rev: StoredValue<Revision>,
    chats: RwSignal<HashMap<ChatId, Chat>>,
    pub profile: RwSignal<Profile>,
    threads: StoredValue<HashMap<ChatId, ArcRwSignal<Thread>>>,
    /// Kept so that a slow answer cannot bring back what the stream has since deleted.
    deleted: StoredValue<HashMap<(ChatId, Option<MessageId>), Revision>>,
}

impl Store {
    pub fn new(rev: Revision) -> Self {
        Self {
            rev: StoredValue::new(rev),
            chats: RwSignal::default(),
            profile: RwSignal::default(),
            threads: StoredValue::default(),
            deleted: StoredValue::default(),
        }
    }

    pub fn revision(self) -> Revision {
        self.rev.get_value()
    }

    /// Newest first, each with its time and its shelf. Temporary chats are on none.
    pub fn shelved(self) -> Vec<(i64, ChatId, Shelf)> {
        let place = |chat: &Chat| Some(((chat.active_at, chat.id.clone()), chat.shelf()?));
        let mut order = std::collections::BTreeMap::new();
        order.extend(self.chats.read().values().filter_map(place));
        order.into_iter().rev().map(|((time, id), shelf)| (time, id, shelf)).collect()
    }

    pub fn chat(self, id: &ChatId) -> Option<Chat> {
        self.chats.read().get(id).cloned()
    }

    pub fn thread(self, id: &ChatId) -> ArcRwSignal<Thread> {
        self.threads.write_value().entry(id.clone()).or_default().clone()
    }

    pub fn rows(self, id: &ChatId) -> Rows {
        let leaf = self.chat(id).and_then(|chat| chat.leaf);
        self.thread(id).read().rows(leaf)
    }

    /// The last message of the current branch.
    pub fn last(self, id: &ChatId) -> Option<ArcRwSignal<Message>> {
        let leaf = self.chat(id)?.leaf?;
        self.thread(id).read().messages.get(&leaf).cloned()
    }

    /// Whether the chat's last reply has failed, or was stopped or interrupted.
    pub fn ends_badly(self, id: &ChatId) -> bool {
        let status = self.last(id).map(|message| message.read_untracked().status);
        matches!(status, Some(Status::Failed | Status::Interrupted | Status::Stopped))
    }

    /// Takes the stream's next event. After a gap, the caller must connect again to catch up.
    pub fn apply(self, event: Event) -> std::result::Result<(), Gap> {
        match event {
            Event::Changes(changes) if changes.since > self.revision() => return Err(Gap),
            Event::Changes(changes) => {
                self.rev.set_value(self.revision().max(changes.rev));
                self.merge(changes);
            }
            Event::Deltas { chat, message, deltas } => {
                let Some(reply) = self.running_reply(&chat, &message) else { return Ok(()) };
                let mut reply = reply.write();
                deltas.iter().try_for_each(|delta| delta.apply(&mut reply.parts))?;
            }
            Event::Unsaved { chat, message, error } => self.fail(&chat, &message, error),
            Event::Reset => return Err(Gap),
        }
        Ok(())
    }

    /// Takes rows that may be old or repeated, and keeps the newest of each.
    pub fn merge(self, changes: Changes) {
        changes.deleted.into_iter().for_each(|tombstone| self.delete(tombstone));
        if let Some(profile) =
            changes.profile.filter(|new| new.rev >= self.profile.read_untracked().rev)
        {
            self.profile.set(profile);
        }
        for chat in changes.chats {
            let held = self.chats.read_untracked().get(&chat.id).map(|held| held.rev);
            if held < Some(chat.rev) && !self.is_deleted(&chat.id, None, chat.rev) {
                self.thread(&chat.id).write_untracked().temporary = chat.is_temporary();
                self.chats.write().insert(chat.id.clone(), chat);
            }
        }
        for message in changes.messages {
            if self.is_deleted(&message.chat, Some(&message.id), message.rev) {
                continue;
            }
            let thread = self.thread(&message.chat);
            let mut thread = thread.write();
            // A running reply is always held, or its deltas would have nowhere to go.
            if thread.load != Load::Unopened || message.status.is_running() {
                thread.put(message);
            } else {
                thread.messages.remove(&message.id);
            }
        }
    }

    pub fn finish_loading(self, id: &ChatId, branch: Result<Branch>) {
        self.thread(id).write().load = match &branch {
            Ok(_) => Load::Loaded,
            Err(error) => Load::Failed(error.clone()),
        };
        if let Ok(Branch { chat, messages }) = branch {
            self.merge(Changes { chats: vec![chat], messages, ..Changes::default() });
        }
    }

    /// Shows a prompt before the server has it. Such rows have revision 0.
    pub fn show_unsent(self, prompt: &Prompt, now: i64) {
        let thread = self.thread(&prompt.chat);
        let mut thread = thread.write();
        if thread.messages.get(&prompt.id).is_some_and(|held| held.read_untracked().rev > 0) {
            return;
        }
        if prompt.parent.is_none() && !self.chats.read_untracked().contains_key(&prompt.chat) {
            let chat = prompt.new_chat(now);
            let (model, has_settings) = (prompt.model.clone(), prompt.settings.is_some());
            self.chats.write().insert(chat.id.clone(), Chat { model, has_settings, ..chat });
            (thread.load, thread.temporary) = (Load::Loaded, prompt.temporary);
        }
        let message = prompt.message();
        let reply = message.reply(prompt.reply.clone());
        match thread.messages.get(&reply.id) {
            Some(failed) => failed.set(reply),
            None => thread.put(reply),
        }
        thread.put(message);
        thread.unsent = Some(prompt.clone());
    }

    /// Takes an unsent prompt out of the page again.
    pub fn withdraw(self, chat: &ChatId) -> Option<Prompt> {
        let thread = self.thread(chat);
        let mut thread = thread.write();
        thread.messages.retain(|_, message| message.read_untracked().rev > 0);
        self.chats.write().retain(|id, held| id != chat || held.rev > 0);
        thread.unsent.take()
    }

    pub fn unsent(self) -> Vec<Prompt> {
        let threads = self.threads.read_value();
        threads.values().filter_map(|thread| thread.read_untracked().unsent.clone()).collect()
    }

    /// Ends a running reply in this tab alone.
    pub fn fail(self, chat: &ChatId, id: &MessageId, error: Error) {
        if let Some(reply) = self.running_reply(chat, id) {
            reply.update(|reply| (reply.status, reply.error) = (Status::Failed, Some(error)));
            self.thread(chat).notify();
        }
    }

    fn running_reply(self, chat: &ChatId, id: &MessageId) -> Option<ArcRwSignal<Message>> {
        let reply = self.thread(chat).read_untracked().messages.get(id).cloned();
        reply.filter(|reply| reply.read_untracked().status.is_running())
    }

    fn delete(self, Tombstone { chat, message, rev }: Tombstone) {
        // The API may have used an id again since, so only older rows go. Unsent words stay.
        let doomed = |held: &Message| {
            (1..rev).contains(&held.rev) && message.as_ref().is_none_or(|id| *id == held.id)
        };
        self.thread(&chat).write().messages.retain(|_, held| !held.with_untracked(doomed));
        if message.is_none() {
            self.chats.write().retain(|id, held| *id != chat || held.rev > rev);
        }
        let mut deleted = self.deleted.write_value();
        let newest = deleted.entry((chat, message)).or_default();
        *newest = rev.max(*newest);
    }

    fn is_deleted(self, chat: &ChatId, message: Option<&MessageId>, rev: Revision) -> bool {
        let deleted = self.deleted.read_value();
        [None, message.cloned()].into_iter().any(|id| deleted.get(&(chat.clone(), id)) > Some(&rev))
    }
}
