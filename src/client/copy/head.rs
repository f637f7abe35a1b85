//! The rules of the local copy: which chats it keeps, and how it follows the revisions. It touches
//! no browser API.
//!
//! The head is one record, and each message is another. They change in one transaction, so a filled
//! chat always has all that was written up to the head's revision, whichever tab wrote last.

use crate::client::json;
use crate::model::{
    Account, Changes, Chat, ChatId, ChatList, Clock, Gap, Lineup, Message, MessageId, Model, Place,
    Profile, Revision, Shelf, Snapshot, cursor_at, limits,
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A copy in another format is fetched anew. It holds nothing that the server lacks.
const FORMAT: u32 = 1;
const CHATS_AT_FIRST: usize = 50;
const CHATS_IN_A_FILLING: usize = 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Head {
    format: u32,
    pub account: Account,
    pub rev: Revision,
    profile: Profile,
    pub lineup: Lineup,
    pub picked_model: Option<String>,
    /// As they were last listed.
    pub models: Vec<Model>,
    /// The pinned chats, then the others, newest first.
    entries: Vec<Entry>,
    /// The oldest unpinned chat that is kept, if the server has older ones.
    floor: Option<(i64, ChatId)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    chat: Chat,
    /// Whether its messages are here.
    filled: bool,
    /// Never less than its messages take, or took when they were last here.
    bytes: usize,
}

impl Entry {
    fn age(&self) -> (i64, ChatId) {
        (self.chat.active_at, self.chat.id.clone())
    }
}

/// A change to the messages' records.
#[derive(Debug, PartialEq)]
pub enum Step {
    Put(Box<Message>),
    /// One message, or all of a chat's.
    Remove(ChatId, Option<MessageId>),
    RemoveAll,
}

impl Head {
    /// From the server's list of chats.
    pub fn new(account: Account, list: &Changes, writes: &mut Vec<Step>) -> Self {
        let mut head = Self {
            format: FORMAT,
            account,
            rev: list.rev,
            profile: list.profile.clone().unwrap_or_default(),
            lineup: Lineup::default(),
            picked_model: None,
            models: Vec::new(),
            entries: Vec::new(),
            floor: None,
        };
        writes.push(Step::RemoveAll);
        list.chats.iter().for_each(|chat| head.put_chat(chat));
        // If the server has more chats than are kept, it lists at least one more.
        let ages = BTreeSet::from_iter(head.entries.iter().map(Entry::age));
        head.floor = ages
            .iter()
            .nth_back(limits::COPIED_CHATS - 1)
            .filter(|_| ages.len() > limits::COPIED_CHATS)
            .cloned();
        head.trim(writes);
        head
    }

    pub fn parse(json: &str) -> Option<Self> {
        json::parse(json).ok().filter(|head: &Self| head.format == FORMAT)
    }

    /// Whether deletions have left room for many older chats.
    pub fn is_sparse(&self) -> bool {
        self.floor.is_some() && self.entries.len() < limits::COPIED_CHATS / 2
    }

    /// Takes what the stream has brought, which another tab may have written already.
    pub fn apply(&mut self, changes: &Changes, writes: &mut Vec<Step>) -> Result<(), Gap> {
        let had = self.rev;
        if changes.since > had {
            return Err(Gap);
        } else if changes.rev <= had {
            return Ok(());
        }
        self.rev = changes.rev;
        for tombstone in changes.deleted.iter().filter(|tombstone| tombstone.rev > had) {
            self.entries
                .retain(|entry| entry.chat.id != tombstone.chat || tombstone.message.is_some());
            writes.push(Step::Remove(tombstone.chat.clone(), tombstone.message.clone()));
        }
        if let Some(profile) = &changes.profile {
            self.profile = profile.clone();
        }
        changes.chats.iter().for_each(|chat| self.put_chat(chat));
        for id in &changes.begun {
            self.entry(id).into_iter().for_each(|entry| entry.filled = true);
        }
        for message in changes.messages.iter().filter(|message| message.rev > had) {
            if let Some(entry) = self.entry(&message.chat).filter(|entry| entry.filled) {
                entry.bytes += message.weight();
                writes.push(Step::Put(Box::new(message.clone())));
            }
        }
        self.trim(writes);
        Ok(())
    }

    /// Keeps running replies as far as a tab at revision `rev` has shown them.
    pub fn keep_running(&self, rev: Revision, replies: Vec<Message>, writes: &mut Vec<Step>) {
        let kept = replies
            .into_iter()
            .filter(|reply| rev == self.rev && self.filled(&reply.chat).is_some());
        writes.extend(kept.map(|reply| Step::Put(Box::new(reply))));
    }

    /// The next chats to fetch the messages of.
    pub fn wanted(&self) -> Vec<ChatId> {
        let unfilled = self.entries[..self.fitting()].iter().filter(|entry| !entry.filled);
        unfilled.take(CHATS_IN_A_FILLING).map(|entry| entry.chat.id.clone()).collect()
    }

    /// Takes chats with their messages. False if that has brought nothing.
    pub fn fill(&mut self, filling: Changes, writes: &mut Vec<Step>) -> bool {
        // What has been passed over since would be missing.
        if filling.rev < self.rev {
            return false;
        }
        let mut filled = Vec::new();
        for chat in filling.chats {
            if let Some(entry) = self.entry(&chat.id).filter(|entry| !entry.filled) {
                (entry.filled, entry.bytes) = (true, 0);
                filled.push(chat.id);
            }
        }
        for message in filling.messages.into_iter().filter(|message| filled.contains(&message.chat))
        {
            self.entry(&message.chat).into_iter().for_each(|entry| entry.bytes += message.weight());
            writes.push(Step::Put(Box::new(message)));
        }
        self.trim(writes);
        !filled.is_empty()
    }

    /// The chat, if its messages are here.
    pub fn filled(&self, id: &ChatId) -> Option<&Chat> {
        self.filled_chats().find(|chat| chat.id == *id)
    }

    pub fn filled_chats(&self) -> impl Iterator<Item = &Chat> {
        self.entries.iter().filter(|entry| entry.filled).map(|entry| &entry.chat)
    }

    pub fn bytes(&self) -> usize {
        self.entries.iter().filter(|entry| entry.filled).map(|entry| entry.bytes).sum()
    }

    /// As much of a shelf as is here.
    pub fn list(&self, shelf: &Shelf) -> ChatList {
        let on_it = |chat: &&Chat| *shelf == Shelf::All || chat.shelf().as_ref() == Some(shelf);
        let chats = self.entries.iter().map(|entry| &entry.chat).filter(on_it).cloned().collect();
        let floor = self.floor.as_ref().filter(|_| *shelf != Shelf::Pinned);
        ChatList { chats, next: floor.map(|(time, id)| cursor_at(*time, id)) }
    }

    /// What the app starts from without the server.
    pub fn snapshot(self, clock: Clock) -> Snapshot {
        // No more than the server would start with, since each row takes time to draw.
        let mut chats = self.list(&Shelf::Recent);
        if chats.chats.len() > CHATS_AT_FIRST {
            chats.chats.truncate(CHATS_AT_FIRST);
            chats.next = chats.chats.last().map(|last| cursor_at(last.active_at, &last.id));
        }
        let others = self.entries.iter().map(|entry| &entry.chat);
        chats.chats.extend(others.filter(|chat| chat.shelf() != Some(Shelf::Recent)).cloned());
        let Self { account, rev, profile, lineup, picked_model, .. } = self;
        Snapshot { account, rev, chats, profile, clock, open: None, lineup, picked_model }
    }

    fn entry(&mut self, id: &ChatId) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.chat.id == *id)
    }

    fn put_chat(&mut self, chat: &Chat) {
        match self.entry(&chat.id) {
            Some(entry) => entry.chat = chat.clone(),
            None if chat.is_temporary() => {}
            None => self.entries.push(Entry { chat: chat.clone(), filled: false, bytes: 0 }),
        }
    }

    /// How many of the first entries stay under the cap.
    fn fitting(&self) -> usize {
        let mut total = 0;
        let fits = |entry: &&Entry| {
            total += entry.bytes;
            total <= limits::COPY_BYTES
        };
        self.entries.iter().take_while(fits).count()
    }

    /// Drops the chats that are too old, and the messages of those that do not fit.
    fn trim(&mut self, writes: &mut Vec<Step>) {
        let is_pinned = |entry: &Entry| entry.chat.place == Place::Pinned;
        self.entries
            .sort_unstable_by_key(|entry| std::cmp::Reverse((is_pinned(entry), entry.age())));
        let most = self.entries.partition_point(is_pinned) + limits::COPIED_CHATS;
        if self.entries.len() > most {
            self.floor = self.floor.take().max(Some(self.entries[most - 1].age()));
        }
        let young = self
            .entries
            .partition_point(|entry| is_pinned(entry) || Some(entry.age()) >= self.floor);
        let fitting = self.fitting().min(young);
        for entry in self.entries[fitting..].iter_mut().filter(|entry| entry.filled) {
            entry.filled = false;
            writes.push(Step::Remove(entry.chat.id.clone(), None));
        }
        self.entries.truncate(young);
    }
}
