//! What the users have written and seen, and the checks of the end state against it.

use super::device::Tab;
use crate::{
    client::Load,
    model::{Chat, ChatId, Errand, Message, MessageId, Role},
};
use leptos::prelude::*;
use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Debug,
};

pub type Verdict = Result<(), String>;

pub struct Written {
    /// `None` if it has taken another's place in the order.
    pub tab: Option<u32>,
    pub chat: ChatId,
    /// No two are alike.
    pub text: String,
    pub queued: bool,
}

#[derive(Default)]
pub struct Ledger {
    pub written: Vec<Written>,
    /// The text of a message or the id of a chat, for each time that a user has got rid of it.
    pub doomed: Vec<String>,
    /// Likewise, for each time that was undone.
    pub spared: Vec<String>,
    shown: BTreeSet<(MessageId, String)>,
}

/// All that the database holds.
pub struct Truth {
    pub chats: BTreeMap<ChatId, Chat>,
    pub messages: BTreeMap<MessageId, Message>,
}

fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(fault()) }
}

fn same<'a, T: PartialEq + Debug + 'a>(
    what: &str,
    held: impl Iterator<Item = &'a T>,
    stored: impl Iterator<Item = &'a T>,
) -> Verdict {
    let (held, stored) = (Vec::from_iter(held), Vec::from_iter(stored));
    let only = |these: &[&'a T], those: &[&T]| {
        Vec::from_iter(these.iter().copied().filter(|one| !those.contains(one)))
    };
    ensure(held == stored, || {
        format!("{what} has {:?} in the place of {:?}", only(&held, &stored), only(&stored, &held))
    })
}

impl Ledger {
    pub fn look_at(&mut self, tab: &Tab) {
        for row in tab.chats().iter().flat_map(|chat| tab.store.rows(chat).rows) {
            self.shown.insert((row.id, row.message.read_untracked().text()));
        }
    }

    pub fn check(&self, truth: &Truth, tabs: &[Tab]) -> Verdict {
        for (id, shown) in &self.shown {
            // One that is gone is checked with its prompt.
            let saved = truth.messages.get(id).map_or(shown.clone(), Message::text);
            ensure(saved.starts_with(shown), || {
                format!("shown text is lost: {shown:?} became {saved:?}")
            })?;
        }
        self.check_messages(truth, tabs)?;
        tabs.iter().try_for_each(|tab| check_tab(truth, tab).and_then(|()| check_copy(truth, tab)))
    }

    fn check_messages(&self, truth: &Truth, tabs: &[Tab]) -> Verdict {
        let items = Vec::from_iter(tabs.iter().flat_map(|tab| tab.outbox.items().get_untracked()));
        let too_late = items.iter().any(|item| matches!(item.errand, Errand::Undo(_)));
        let count = |all: &[String], name: &str| all.iter().filter(|other| *other == name).count();
        let is_gone = |name: &str| {
            count(&self.doomed, name) > if too_late { 0 } else { count(&self.spared, name) }
        };
        let mut stored = Vec::<(&Written, &Message)>::new();
        for written @ Written { text, chat, .. } in &self.written {
            let copies = Vec::from_iter(truth.messages.values().filter(|m| m.text() == *text));
            let deleted =
                is_gone(text) || (is_gone(chat.as_str()) && !truth.chats.contains_key(chat));
            // Refused, or queued behind one that is.
            let waits =
                items.iter().any(|item| item.prompt_in(chat).is_some_and(|p| p.text == *text))
                    && items
                        .iter()
                        .any(|item| item.prompt_in(chat).is_some() && item.refusal.is_some());
            ensure(copies.len() < 2, || format!("{text} is doubled"))?;
            ensure(!copies.is_empty() || deleted || waits, || format!("{text} is lost"))?;
            let Some(message) = copies.first() else { continue };
            let answers =
                |m: &&Message| m.role == Role::Assistant && m.parent.as_ref() == Some(&message.id);
            let replies = truth.messages.values().filter(answers).count();
            ensure(replies == 1, || format!("{text} has {replies} replies"))?;
            // A new message may pass a queue that is on hold.
            let overtaken = |(earlier, as_stored): &(&Written, &Message)| {
                (earlier.tab, &earlier.chat) == (written.tab, chat)
                    && (written.queued || !earlier.queued)
                    && as_stored.created_rev > message.created_rev
            };
            if written.tab.is_some() && count(&self.doomed, chat.as_str()) == 0 {
                ensure(!stored.iter().any(overtaken), || format!("{text} is out of order"))?;
                stored.push((written, message));
            }
        }
        Ok(())
    }
}

fn check_tab(truth: &Truth, tab: &Tab) -> Verdict {
    let held =
        tab.chats().into_iter().filter_map(|id| tab.store.chat(&id)).filter(|chat| chat.rev > 0);
    let held = BTreeMap::from_iter(held.map(|chat| (chat.id.clone(), chat)));
    same("a tab's list", held.values(), truth.chats.values())?;
    for chat in held.values() {
        let thread = tab.store.thread(&chat.id).read_untracked();
        ensure(thread.load == Load::Loaded, || "a chat has not loaded".into())?;
        let has_unsent = thread.unsent.is_some();
        drop(thread);
        let (mut expected, mut next) = (Vec::new(), chat.leaf.as_ref());
        while let Some(message) = next.map(|id| &truth.messages[id]) {
            expected.insert(0, message.clone());
            next = message.parent.as_ref();
        }
        let rows = Vec::from_iter(
            tab.store.rows(&chat.id).rows.iter().map(|row| row.message.get_untracked()),
        );
        if !has_unsent {
            same("a tab", rows.iter(), expected.iter())?;
        }
    }
    Ok(())
}

fn check_copy(truth: &Truth, tab: &Tab) -> Verdict {
    let disk = tab.disk.lock();
    let chats = disk.head.iter().flat_map(|head| head.filled_chats());
    let chats = BTreeMap::from_iter(chats.map(|chat| (chat.id.clone(), chat.clone())));
    same("a copy's list", chats.values(), truth.chats.values())?;
    let messages = BTreeMap::from_iter(disk.messages.values().map(|m| (&m.id, m)));
    same("a copy", messages.into_values(), truth.messages.values())
}
