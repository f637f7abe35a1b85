//! What the user does within a chat that the server has.

use super::{Client, Load, browser, outbox::Item, sync::unless_silent};
use crate::{
    api::{chats, replies},
    model::{Branch, ChatId, Error, Feedback, Message, MessageId, Result},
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
            if self.open_from_copy(&chat, from.as_ref()).await {
                return;
            }
            let call = unless_silent(chats::load_branch(chat.clone(), from.clone()));
            let mut branch = call.await.unwrap_or_else(|| Err(Error::unreachable()));
            // `from` has been deleted meanwhile.
            if from.is_some() && branch.as_ref().is_ok_and(|branch| branch.messages.is_empty()) {
                branch = chats::load_branch(chat.clone(), None).await;
            }
            self.store.finish_loading(&chat, branch);
        });
    }

    /// False if the copy does not have the chat, or the message that is `wanted`.
    async fn open_from_copy(self, chat: &ChatId, wanted: Option<&MessageId>) -> bool {
        let has_it =
            |branch: &Branch| wanted.is_none_or(|id| branch.messages.iter().any(|m| m.id == *id));
        let branch = self.copied_chat(chat).await.filter(has_it);
        branch.map(|branch| self.store.finish_loading(chat, Ok(branch))).is_some()
    }

    /// Loads the chat as far back as `message`, and has it scroll there.
    pub fn reveal(self, chat: ChatId, message: MessageId) {
        self.open_chat(&chat);
        self.act(async move {
            let shown =
                || untrack(|| self.store.rows(&chat)).rows.iter().any(|row| row.id == message);
            let waits =
                |item: &Item| item.prompt_in(&chat).is_some_and(|prompt| prompt.id == message);
            let unsent = self.outbox.items().read_untracked().iter().any(waits);
            let here = unsent || (self.open_from_copy(&chat, Some(&message)).await && shown());
            if !here {
                let branch = chats::reveal_message(chat.clone(), message.clone()).await?;
                self.store.finish_loading(&chat, Ok(branch));
            }
            self.revealed.set(Some((chat, message)));
            Ok(())
        });
    }

    pub fn mark_read(self, chat: ChatId) {
        self.change_quietly(Box::pin(chats::mark_read(chat)));
    }

    pub fn delete_prompt(self, chat: ChatId, message: MessageId) {
        let temporary = self.store.thread(&chat).read_untracked().temporary;
        let done = (!temporary).then(|| "Deleted your message and its reply.".into());
        self.offer_undo(self.outbox.delete_prompt(chat, message), done);
    }

    /// Without a model, with the chat's own.
    pub fn regenerate(self, reply: &Message, model: Option<String>) {
        let (chat, Some(prompt)) = (reply.chat.clone(), reply.parent.clone()) else { return };
        model.iter().for_each(|_| self.models.forget_picks(Some(&chat)));
        let model = model.or_else(|| self.models.chosen(Some(&chat)));
        let id = MessageId::from_bytes(browser::random_bytes());
        self.change(Box::pin(replies::regenerate(chat, prompt, id, model)));
    }

    pub fn continue_reply(self, reply: &Message) {
        let own = reply.model.clone().filter(|_| reply.details.compared);
        let model = own.or_else(|| self.models.chosen(Some(&reply.chat)));
        self.change(Box::pin(replies::continue_reply(reply.chat.clone(), reply.id.clone(), model)));
    }

    pub fn show_version(self, chat: ChatId, message: MessageId) {
        self.act(async move {
            let branch = chats::show_version(chat.clone(), message).await?;
            self.store.finish_loading(&chat, Ok(branch));
            Ok(())
        });
    }

    /// Copies the branch that ends in `message`, and returns the new chat.
    pub async fn fork(self, chat: ChatId, message: MessageId) -> Result<ChatId> {
        let new = ChatId::from_bytes(browser::random_bytes());
        let branch = chats::fork_chat(chat, message, new.clone()).await?;
        self.store.finish_loading(&new, Ok(branch));
        Ok(new)
    }

    pub async fn rate(
        self,
        chat: ChatId,
        reply: MessageId,
        feedback: Option<Feedback>,
    ) -> Result<()> {
        chats::rate_reply(chat, reply, feedback).await.map(|changes| self.store.merge(changes))
    }

    pub fn suggest_follow_ups(self, chat: ChatId, reply: MessageId) {
        self.change_quietly(Box::pin(replies::suggest_follow_ups(chat, reply)));
    }
}
