//! A chat's own settings. Those of a new chat wait here for its first message.

use super::Client;
use crate::{
    api::chats,
    model::{AssistantCard, ChatId, ChatSettings, Result},
};
use leptos::prelude::*;

impl Client {
    pub async fn chat_settings(self, chat: Option<ChatId>) -> Result<ChatSettings> {
        match chat {
            Some(chat) => chats::load_chat_settings(chat).await,
            None => Ok(self.new_chat_settings.get_untracked()),
        }
    }

    /// Changes one of them, and leaves the rest as they are by now.
    pub async fn change_chat_settings(
        self,
        chat: Option<ChatId>,
        change: Box<dyn FnOnce(&mut ChatSettings)>,
    ) -> Result<()> {
        let mut settings = self.chat_settings(chat.clone()).await?;
        change(&mut settings);
        settings.check()?;
        self.save_chat_settings(chat, settings, None).await
    }

    /// For the next new chat.
    pub fn choose_assistant(self, card: Option<&AssistantCard>) {
        self.new_chat_settings.update(|settings| {
            (settings.assistant, settings.tools) = (card.map(|card| card.id.clone()), None)
        });
        self.models.preset.set(card.and_then(|card| card.model.clone()));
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
