//! Turns what the user does into items. Each notes what the user saw, so that the server can tell a
//! stale one.

use super::{Item, Outbox};
use crate::model::{
    Chat, ChatId, Errand, ErrandId, Error, Message, MessageId, Prompt, Result, clean_title, limits,
};
use leptos::prelude::*;

/// What it takes to undo a deletion.
#[derive(Clone)]
pub struct Deletion {
    pub id: ErrandId,
    called_off: Vec<Errand>,
}

impl Outbox {
    /// Whether a new message for this chat would join its queue.
    pub fn would_queue(self, chat: &ChatId) -> bool {
        let waits = |item: &Item| item.prompt_in(chat).is_some() && item.refusal.is_none();
        self.store.is_busy(chat)
            || (self.items.read().iter().any(waits) && !self.store.needs_user(chat))
    }

    pub fn send(self, prompt: Prompt) -> Result<()> {
        prompt.message().check()?;
        let queued = prompt.queued || untrack(|| self.would_queue(&prompt.chat));
        let most = limits::QUEUED_MESSAGES;
        let ahead = |item: &&Item| item.prompt_in(&prompt.chat).is_some_and(|other| other.queued);
        if queued && self.items.read_untracked().iter().filter(ahead).count() >= most {
            return Err(Error::too_large(format!("{most} messages can wait at most.")));
        }
        self.add(Errand::Send(Box::new(Prompt { queued, ..prompt }))).map(drop)
    }

    /// Sends `new` as a version of `old`.
    pub fn edit(self, old: &Message, new: Prompt) -> Result<()> {
        let thread = self.store.thread(&old.chat).read_untracked();
        if thread.unsent.is_some() {
            return Err(Error::conflict(
                "Your last message here is not sent yet. Wait for it, or drop it in the outbox.",
            ));
        }
        let (parent, seen) = (old.parent.clone(), Some(thread.newest_version(old)));
        drop(thread);
        new.message().check()?;
        let prompt = Prompt { parent, seen, edits: Some(old.id.clone()), ..new };
        self.add(Errand::Send(Box::new(prompt))).map(drop)
    }

    /// Lets a message leave its queue. With the same ids, since another tab may be sending it.
    pub fn go_ahead(self, id: &ErrandId, fresh: Prompt) {
        self.change(id, |item| {
            if let Errand::Send(old) = &mut item.errand {
                let attached = std::mem::take(&mut old.attached);
                **old = Prompt { id: old.id.clone(), reply: old.reply.clone(), attached, ..fresh };
                (item.refusal, item.foreign) = (None, false);
            }
        });
    }

    /// Puts new words in a message's place. With new ids, so that they are not taken for a repeat
    /// of the old ones. If those have arrived after all, the new ones become a version of them.
    pub fn reword(self, id: &ErrandId, fresh: Prompt) -> Result<()> {
        fresh.message().check()?;
        let gone = || Error::conflict("This message has been sent meanwhile.");
        let old = self.remove(id).ok_or_else(gone)?;
        let (Prompt { id, reply, text, rivals, .. }, kept) =
            (fresh, old.errand.prompt().ok_or_else(gone)?);
        let edits = kept.edits.clone().or(kept.queued.then(|| kept.id.clone()));
        let errand =
            Errand::Send(Box::new(Prompt { id, reply, text, rivals, edits, ..kept.clone() }));
        self.put(Item { at: old.at, ..self.new_item(errand) });
        Ok(())
    }

    /// `chat` is as the user saw it. The new item may take the place of an earlier one.
    pub fn rename(self, chat: &Chat, title: &str, replaced: Option<&ErrandId>) -> Result<()> {
        let title = clean_title(title)?;
        let seen = match replaced.and_then(|id| self.remove(id)) {
            Some(Item { errand: Errand::Rename { seen, .. }, refusal: None, .. }) => seen,
            _ => Some(chat.title.clone()),
        };
        self.add(Errand::Rename { chat: chat.id.clone(), title, seen }).map(drop)
    }

    pub fn delete_chats(self, chats: Vec<ChatId>) -> Result<Deletion> {
        let seen = chats.iter().filter_map(|id| Some(untrack(|| self.store.chat(id))?.rev)).max();
        let is_moot = |item: &&Item| matches!(item.errand.chats(), [chat] if chats.contains(chat));
        let items = self.items.read_untracked();
        let (calls_off, called_off): (Vec<_>, Vec<_>) =
            items.iter().filter(is_moot).map(|item| (item.id.clone(), item.errand.clone())).unzip();
        drop(items);
        calls_off.iter().for_each(|id| drop(self.remove(id)));
        let id = self.add(Errand::DeleteChats { chats, seen, calls_off })?;
        self.change(&id, |item| item.called_off.clone_from(&called_off));
        Ok(Deletion { id, called_off })
    }

    pub fn delete_prompt(self, chat: ChatId, message: MessageId) -> Result<Deletion> {
        Ok(Deletion {
            id: self.add(Errand::DeletePrompt { chat, message })?,
            called_off: Vec::new(),
        })
    }

    /// The server is told in any case, since the deletion may be on its way.
    pub fn undo(self, Deletion { id, called_off }: Deletion) -> Result<()> {
        self.remove(&id);
        self.add(Errand::Undo(id))?;
        called_off.into_iter().try_for_each(|errand| self.add(errand).map(drop))
    }

    /// Gives up on an item.
    pub fn discard(self, id: &ErrandId) -> Result<()> {
        match untrack(|| self.item(id)) {
            Some(Item {
                id,
                called_off,
                errand: Errand::DeleteChats { .. } | Errand::DeletePrompt { .. },
                ..
            }) => self.undo(Deletion { id, called_off }),
            Some(Item { errand: Errand::Send(prompt), .. }) if !prompt.queued => {
                self.remove(id);
                self.close_gap(*prompt);
                Ok(())
            }
            _ => {
                self.remove(id);
                Ok(())
            }
        }
    }

    /// Sees to what was waiting behind a message that is dropped.
    fn close_gap(self, dropped: Prompt) {
        let is_new =
            dropped.can_start_chat() && untrack(|| self.store.chat(&dropped.chat)).is_none();
        let mut rest = self.items.get_untracked();
        rest.retain(|item| item.errand.chats() == std::slice::from_ref(&dropped.chat));
        match rest.iter().find(|item| item.is_queued()) {
            Some(next) => self.change(&next.id, |item| match &mut item.errand {
                Errand::Send(next) if is_new => {
                    (next.queued, next.parent, next.edits, next.settings) =
                        (false, None, None, dropped.settings);
                    next.folder = dropped.folder;
                    // Ahead of a rename, which needs the chat.
                    item.at = rest[0].at - 1;
                }
                // It was written to follow other words.
                _ => item.refusal = Some(Error::conflict("The message before it was dropped.")),
            }),
            None if is_new => rest.iter().for_each(|item| drop(self.remove(&item.id))),
            None => {}
        }
    }

    /// Gives a refused item another go. After a conflict, it then replaces the other version.
    pub fn retry(self, id: &ErrandId) {
        self.change(id, |item| {
            if item.refusal.take().is_some_and(|refusal| refusal.theirs.is_some()) {
                item.errand = item.errand.clone().insisting();
            }
            item.foreign = false;
        });
    }

    /// Gives up on the chat's messages, and returns them.
    pub fn take_back(self, chat: &ChatId) -> Vec<Prompt> {
        let mut taken = Vec::new();
        for item in self.items.get_untracked() {
            if let Some(prompt) = item.prompt_in(chat) {
                self.remove(&item.id);
                taken.push(prompt.clone());
            }
        }
        taken
    }

    fn add(self, errand: Errand) -> Result<ErrandId> {
        let most = limits::OUTBOX_ITEMS;
        if self.items.read_untracked().len() >= most {
            return Err(Error::too_large(format!("The outbox holds {most} items at most.")));
        }
        let item = self.new_item(errand);
        let id = item.id.clone();
        self.put(item);
        Ok(id)
    }

    fn new_item(self, errand: Errand) -> Item {
        let device = self.device.read_value();
        let after_last = self.items.read_untracked().last().map_or(0, |last| last.at + 1);
        Item {
            id: ErrandId::from_bytes(device.random_bytes()),
            at: device.now().max(after_last),
            temporary: errand.prompt().is_some_and(|prompt| prompt.temporary),
            errand,
            refusal: None,
            called_off: Vec::new(),
            foreign: false,
        }
    }
}
