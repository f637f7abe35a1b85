//! A chat's own settings. Those of a new chat wait here for its first message.

use super::Client;
use crate::{
    api::chats,
    model::{ChatId, ChatSettings, Result},
};
use leptos::prelude::*;

impl Client {
    pub async fn chat_settings(self, chat: Option<ChatId>) -> Result<ChatSettings> {
        match chat {
            Some(chat) => chats::load_chat_settings(chat).await,
            None => Ok(self.new_chat_settings.get_untracked()),
        }
    }

    pub async fn save_chat_settings(
        self,
        chat: Option<ChatId>,
        settings: ChatSettings,
        seen: Option<String>,
    ) -> Result<()> {
        match chat {
            Some(chat) => self.store.merge(chats::save_chat_settings(chat, settings, seen).await?),
            None => self.new_chat_settings.set(settings),
        }
        Ok(())
    }
}
