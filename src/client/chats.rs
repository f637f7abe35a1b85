//! What the user does with chats that the server has.

use super::{Client, Load, browser};
use crate::{
    api::{chats, replies},
    model::{Changes, ChatId, MessageId, Refusal},
};
use leptos::{prelude::*, task::spawn_local};

impl Client {
    /// Loads the end of a chat, unless this tab already follows it.
    pub fn open_chat(self, chat: &ChatId) {
        if self.store.thread(chat).read_untracked().load != Load::Loaded {
            self.load_branch(chat, None);
        }
    }

    /// Loads the page that leads up to `from`, or to the chat's leaf.
    pub fn load_branch(self, chat: &ChatId, from: Option<MessageId>) {
        let (thread, chat) = (self.store.thread(chat), chat.clone());
        if thread.read_untracked().load == Load::Loading {
            return;
        }
        // From here on the store keeps this chat's events, so none falls between.
        thread.write().load = Load::Loading;
        spawn_local(async move {
            let mut branch = chats::load_branch(chat.clone(), from.clone()).await;
            // `from` has been deleted meanwhile.
            if from.is_some() && branch.as_ref().is_ok_and(|branch| branch.messages.is_empty()) {
                branch = chats::load_branch(chat.clone(), None).await;
            }
            self.store.finish_loading(&chat, branch);
        });
    }

    pub fn load_more_chats(self) {
        let Some(cursor) = self.more_chats.get_untracked() else { return };
        self.more_chats.set(None);
        self.act(async move {
            let list = chats::list_chats(Some(cursor.clone())).await;
            self.more_chats.set(list.as_ref().map_or(Some(cursor), |list| list.next.clone()));
            self.store.merge(Changes { chats: list?.chats, ..Changes::default() });
            Ok(())
        });
    }

    pub fn rename_chat(self, chat: ChatId, title: String) {
        self.change(chats::rename_chat(chat, title));
    }

    pub fn delete_chat(self, chat: ChatId) {
        self.take_back(&chat);
        self.save_draft(Some(&chat), "");
        self.change(async move {
            match chats::delete_chat(chat).await {
                // It never reached the server, or another device was quicker.
                Err(error) if error.is(Refusal::NotFound) => Ok(Changes::default()),
                outcome => outcome,
            }
        });
    }

    pub fn delete_prompt(self, chat: ChatId, message: MessageId) {
        self.change(chats::delete_prompt(chat, message));
    }

    pub fn regenerate(self, chat: ChatId, prompt: MessageId) {
        let reply = MessageId::from_bytes(browser::random_bytes());
        let model = self.models.chosen(Some(&chat));
        self.change(replies::regenerate(chat, prompt, reply, model));
    }

    pub fn continue_reply(self, chat: ChatId, reply: MessageId) {
        let model = self.models.chosen(Some(&chat));
        self.change(replies::continue_reply(chat, reply, model));
    }

    pub fn show_version(self, chat: ChatId, message: MessageId) {
        self.act(async move {
            let branch = chats::show_version(chat.clone(), message).await?;
            self.store.finish_loading(&chat, Ok(branch));
            Ok(())
        });
    }

    fn change(self, call: impl Future<Output = crate::model::Result<Changes>> + 'static) {
        self.act(async move { call.await.map(|changes| self.store.merge(changes)) });
    }
}
