//! This tab's copy of the user's chats. It touches no browser API.

use super::thread::{Load, Row, Rows, Thread};
use crate::model::{
    Branch, Changes, Chat, ChatId, Error, Event, Gap, Message, MessageId, Profile, Prompt, Result,
    Revision, Role, Shelf, Status, Tombstone,
};
use leptos::prelude::*;
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Store {
    /// The event stream has delivered everything up to here.
    rev: StoredValue<Revision>,
    chats: RwSignal<HashMap<ChatId, Chat>>,
    pub profile: RwSignal<Profile>,
    signals: StoredValue<HashMap<ChatId, Signals>>,
    /// Kept so that a slow answer cannot bring back what the stream has since deleted.
    deleted: StoredValue<HashMap<(ChatId, Option<MessageId>), Revision>>,
    pending: RwSignal<Pending>,
}

/// One chat's own, so that news of it wakes no other chat's row.
#[derive(Clone, Default)]
struct Signals {
    thread: ArcRwSignal<Thread>,
    /// Fires when its entry in `chats` changes.
    entry: ArcTrigger,
}

/// Renames and deletions that the server does not have yet. They are laid over its rows.
#[derive(Default, PartialEq)]
pub struct Pending {
    /// Oldest first.
    pub titles: Vec<(ChatId, String)>,
    pub deleted_chats: Vec<ChatId>,
    pub deleted_prompts: Vec<(ChatId, MessageId)>,
}

impl Store {
    pub fn new(rev: Revision) -> Self {
        Self {
            rev: StoredValue::new(rev),
            chats: RwSignal::default(),
            profile: RwSignal::default(),
            signals: StoredValue::default(),
            deleted: StoredValue::default(),
            pending: RwSignal::default(),
        }
    }

    pub fn revision(self) -> Revision {
        self.rev.get_value()
    }

    /// Newest first, each with its time and its shelf. Temporary chats are on none.
    pub fn shelved(self) -> Vec<(i64, ChatId, Shelf)> {
        let place = |chat: &Chat| Some(((chat.active_at, chat.id.clone()), chat.shelf()?));
        let mut order = std::collections::BTreeMap::new();
        order.extend(
            self.chats.read().values().filter(|c| !self.is_hidden(&c.id)).filter_map(place),
        );
        order.into_iter().rev().map(|((time, id), shelf)| (time, id, shelf)).collect()
    }

    pub fn chat(self, id: &ChatId) -> Option<Chat> {
        self.signals(id).entry.track();
        let mut chat =
            self.chats.read_untracked().get(id).filter(|_| !self.is_hidden(id)).cloned()?;
        if let Some((_, title)) = self.pending.read().titles.iter().rfind(|(of, _)| of == id) {
            chat.title.clone_from(title);
        }
        Some(chat)
    }

    /// Also of a chat that is hidden.
    pub fn title(self, id: &ChatId) -> Option<String> {
        self.chat(id).or_else(|| self.chats.read().get(id).cloned()).map(|chat| chat.title)
    }

    /// Whether its deletion is on its way.
    pub fn is_hidden(self, id: &ChatId) -> bool {
        self.pending.read().deleted_chats.contains(id)
    }

    pub fn show_pending(self, pending: Pending) {
        if pending != *self.pending.read_untracked() {
            self.pending.set(pending);
        }
    }

    pub fn thread(self, id: &ChatId) -> ArcRwSignal<Thread> {
        self.signals(id).thread
    }

    fn signals(self, id: &ChatId) -> Signals {
        self.signals.write_value().entry(id.clone()).or_default().clone()
    }

    fn put(self, chat: Chat) {
        let entry = self.signals(&chat.id).entry;
        self.chats.write().insert(chat.id.clone(), chat);
        entry.notify();
    }

    /// A chat that is newer than `rev` stays.
    fn remove_up_to(self, chat: &ChatId, rev: Revision) {
        self.chats.write().retain(|id, held| id != chat || held.rev > rev);
        self.signals(chat).entry.notify();
    }

    pub fn rows(self, id: &ChatId) -> Rows {
        let leaf = self.chat(id).and_then(|chat| chat.leaf);
        let mut rows = self.thread(id).read().rows(leaf);
        for (_, prompt) in self.pending.read().deleted_prompts.iter().filter(|(of, _)| of == id) {
            let answers =
                |m: &Message| m.role == Role::Assistant && m.parent.as_ref() == Some(prompt);
            rows.rows
                .retain(|Row { id, message }| id != prompt && !message.with_untracked(answers));
        }
        rows
    }

    /// The last message of the current branch.
    pub fn last(self, id: &ChatId) -> Option<ArcRwSignal<Message>> {
        let leaf = self.chat(id)?.leaf?;
        self.thread(id).read().messages.get(&leaf).cloned()
    }

    /// Whether the chat's last reply has ended early, or waits for an approval.
    pub fn needs_user(self, id: &ChatId) -> bool {
        self.last(id).is_some_and(|message| message.read_untracked().status.needs_user())
    }

    /// Whether a reply is running, or a prompt is on its way.
    pub fn is_busy(self, id: &ChatId) -> bool {
        self.thread(id).with(|thread| thread.is_running() || thread.unsent.is_some())
    }

    pub fn has_stored(self, chat: &ChatId, id: &MessageId) -> bool {
        self.thread(chat).read().messages.get(id).is_some_and(|held| held.read_untracked().rev > 0)
    }

    /// As far as they have been shown, so none of a chat that this tab has not opened.
    pub fn running_replies(self) -> Vec<Message> {
        let mut replies = Vec::new();
        for Signals { thread, .. } in self.signals.read_value().values() {
            let running = |m: &Message| (m.rev > 0 && m.status.is_running()).then(|| m.clone());
            let thread = thread.read_untracked();
            if thread.load != Load::Unopened {
                replies.extend(thread.messages.values().filter_map(|m| m.with_untracked(running)));
            }
        }
        replies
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
            Event::RollCall | Event::Missed => {}
        }
        Ok(())
    }

    /// Takes rows that may be old or repeated, and keeps the newest of each.
    pub fn merge(self, changes: Changes) {
        self.take(changes, false);
    }

    /// Like `merge`, but it also keeps the messages of a chat that is not open.
    pub fn hold(self, changes: Changes) {
        self.take(changes, true);
    }

    fn take(self, changes: Changes, keep_all: bool) {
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
                self.put(chat);
            }
        }
        for message in changes.messages {
            if self.is_deleted(&message.chat, Some(&message.id), message.rev) {
                continue;
            }
            let thread = self.thread(&message.chat);
            let mut thread = thread.write();
            // A running reply is always held, or its deltas would have nowhere to go.
            if keep_all || thread.load != Load::Unopened || message.status.is_running() {
                thread.put(message);
            } else {
                thread.pass_over(message);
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

    /// Shows a prompt before the server has it, with what holds it up. Such rows have revision 0.
    pub fn show_unsent(self, prompt: &Prompt, hitch: Option<Error>, now: i64) {
        if [&prompt.id, &prompt.reply]
            .iter()
            .any(|id| untrack(|| self.has_stored(&prompt.chat, id)))
        {
            return;
        }
        let thread = self.thread(&prompt.chat);
        if thread.with_untracked(|t| t.unsent.as_ref() == Some(prompt) && t.hitch() == hitch) {
            return;
        }
        let mut thread = thread.write();
        if prompt.can_start_chat() && !self.chats.read_untracked().contains_key(&prompt.chat) {
            let chat = prompt.new_chat(now);
            let (model, has_settings) = (prompt.model.clone(), prompt.settings.is_some());
            self.put(Chat { model, has_settings, ..chat });
            (thread.load, thread.temporary) = (Load::Loaded, prompt.temporary);
        }
        let message = prompt.message();
        let status = if hitch.is_some() { Status::Failed } else { Status::Queued };
        let reply = Message { status, error: hitch, ..message.reply(prompt.reply.clone()) };
        match thread.messages.get(&reply.id) {
            Some(shown) => shown.set(reply),
            None => thread.put(reply),
        }
        thread.put(message);
        thread.unsent = Some(prompt.clone());
    }

    /// Takes an unsent prompt out of the page again.
    pub fn withdraw(self, chat: &ChatId) {
        let thread = self.thread(chat);
        let mut thread = thread.write();
        thread.messages.retain(|_, message| message.read_untracked().rev > 0);
        self.remove_up_to(chat, 0);
        thread.unsent = None;
    }

    pub fn unsent(self) -> Vec<Prompt> {
        let all = self.signals.read_value();
        all.values().filter_map(|one| one.thread.read_untracked().unsent.clone()).collect()
    }

    /// Ends a running reply in this tab alone.
    fn fail(self, chat: &ChatId, id: &MessageId, error: Error) {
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
            self.remove_up_to(&chat, rev);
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
