//! The part of one chat's tree that this tab holds.

use crate::model::{Error, Message, MessageId, Part, Prompt, Revision};
use leptos::prelude::*;
use std::collections::HashMap;

/// Changes with the tree's shape and with a message's status. A delta wakes only its own message.
#[derive(Default)]
pub struct Thread {
    pub(super) messages: HashMap<MessageId, ArcRwSignal<Message>>,
    /// The revisions of rows that were not kept, so that a slow answer cannot bring older ones.
    passed_over: HashMap<MessageId, Revision>,
    pub load: Load,
    /// Shown, with its reply to be, until the server is known to have it.
    pub unsent: Option<Prompt>,
    /// The answer that the user has picked from those side by side.
    pub winner: Option<MessageId>,
    /// Still known once the chat is gone, so that words written for it stay temporary.
    pub temporary: bool,
    /// Stop was pressed before the server had the message.
    pub(super) stop_when_sent: bool,
}

#[derive(Clone, Default, PartialEq)]
pub enum Load {
    /// Never opened here, so it holds only running replies.
    #[default]
    Unopened,
    Loading,
    Loaded,
    Failed(Error),
}

/// A branch, as far back as it is held.
#[derive(Clone, Default, PartialEq)]
pub struct Rows {
    pub rows: Vec<Row>,
    /// The first message up the branch that is not held.
    pub earlier: Option<MessageId>,
}

#[derive(Clone, PartialEq)]
pub struct Row {
    pub id: MessageId,
    pub message: ArcRwSignal<Message>,
}

impl Thread {
    pub(super) fn rows(&self, leaf: Option<MessageId>) -> Rows {
        let mut earlier = self.unsent.as_ref().map(|prompt| prompt.reply.clone()).or(leaf.clone());
        let mut rows = Vec::new();
        while let Some((id, message)) =
            earlier.as_ref().and_then(|id| self.messages.get_key_value(id))
            && rows.len() < self.messages.len()
        {
            earlier = message.read_untracked().parent.clone();
            // If an unsent prompt's parent was deleted, the server will put it after the leaf.
            let orphan = earlier.as_ref().is_some_and(|parent| !self.messages.contains_key(parent));
            if orphan
                && self
                    .unsent
                    .as_ref()
                    .is_some_and(|prompt| prompt.id == *id && prompt.edits.is_none())
            {
                earlier = leaf.clone();
            }
            rows.push(Row { id: id.clone(), message: message.clone() });
        }
        rows.reverse();
        Rows { rows, earlier }
    }

    /// Each set of siblings that has more than one member, oldest first.
    pub fn forks(&self) -> Vec<Vec<MessageId>> {
        let place =
            |m: &Message| (m.rev > 0).then(|| (m.parent.clone(), m.created_rev, m.id.clone()));
        let mut places: Vec<_> =
            self.messages.values().filter_map(|m| m.with_untracked(place)).collect();
        places.sort_unstable();
        let forks = places.chunk_by(|a, b| a.0 == b.0).filter(|siblings| siblings.len() > 1);
        forks.map(|siblings| siblings.iter().map(|(.., id)| id.clone()).collect()).collect()
    }

    /// The replies that were asked for together with this one, and itself.
    pub fn compared_with(&self, reply: &Message) -> Vec<Row> {
        let together = |other: &Message| other.details.compared && other.parent == reply.parent;
        let fork = self.forks().into_iter().find(|fork| fork.contains(&reply.id));
        let rows = fork.into_iter().flatten().filter_map(|id| {
            let message = self.messages.get(&id).filter(|other| other.with_untracked(together))?;
            Some(Row { id, message: message.clone() })
        });
        rows.collect()
    }

    /// When the newest of a message's versions was made.
    pub(super) fn newest_version(&self, of: &Message) -> Revision {
        let made = |other: &Message| (other.parent == of.parent).then_some(other.created_rev);
        let all = self.messages.values().filter_map(|other| other.with_untracked(made));
        all.max().unwrap_or(of.created_rev)
    }

    /// What holds the unsent prompt up. `None` while it is on its way.
    pub(super) fn hitch(&self) -> Option<Error> {
        self.messages.get(&self.unsent.as_ref()?.reply)?.read_untracked().error.clone()
    }

    pub fn is_running(&self) -> bool {
        self.messages.values().any(|message| message.read_untracked().status.is_running())
    }

    pub(super) fn pass_over(&mut self, message: Message) {
        if self
            .messages
            .get(&message.id)
            .is_none_or(|held| held.read_untracked().rev <= message.rev)
        {
            self.messages.remove(&message.id);
            self.passed_over
                .entry(message.id)
                .and_modify(|rev| *rev = message.rev.max(*rev))
                .or_insert(message.rev);
        }
    }

    /// Takes a row unless the one held is newer. Rows come by the stream and as answers to calls,
    /// in any order.
    pub(super) fn put(&mut self, new: Message) {
        if new.rev > 0 && self.unsent.as_ref().is_some_and(|prompt| prompt.id == new.id) {
            self.unsent = None;
        }
        if new.rev > 0 && self.passed_over.get(&new.id) > Some(&new.rev) {
            return;
        }
        let Some(held) = self.messages.get(&new.id) else {
            self.messages.insert(new.id.clone(), ArcRwSignal::new(new));
            return;
        };
        // Deltas raise no revision, so within one the longer reply is the newer.
        let progress = |message: &Message| {
            let thoughts = message.parts.iter().filter(|part| part.is_reasoning()).count();
            let said: u64 = message.parts.iter().map(Part::progress).sum();
            (message.rev, message.parts.len(), said, thoughts)
        };
        if progress(&new) > held.with_untracked(progress) {
            held.set(new);
        }
    }
}
