//! Makes prompts of what the user writes, and hands them to the outbox.

use super::{Client, Load, browser};
use crate::{
    api::replies,
    model::{
        ChatId, ChatSettings, Errand, ErrandId, Forecast, Message, MessageId, Part, PictureWish,
        Prompt, Result, Rival, voice::Spoken,
    },
};
use leptos::prelude::*;

impl Client {
    /// Sends to `chat`, or queues for it. Without one, starts a new chat. Returns where it went.
    pub fn send(self, chat: Option<ChatId>, text: String, attached: Vec<Part>) -> Result<ChatId> {
        self.check_uploads(&attached)?;
        let mut prompt = Prompt { attached, ..self.prompt(chat.as_ref(), text) };
        // One model draws.
        if prompt.attached.iter().any(PictureWish::is) {
            prompt.rivals.clear();
        }
        // The server knows where a chat ends that has not been loaded yet.
        if let Some(chat) = chat.filter(|chat| self.is_unknown(chat) || self.store.is_busy(chat)) {
            (prompt.chat, prompt.queued) = (chat, true);
        }
        let (chat, is_new) =
            (prompt.chat.clone(), !prompt.queued && self.store.chat(&prompt.chat).is_none());
        self.outbox.send(prompt)?;
        self.deliver();
        if is_new {
            self.new_chat_settings.set(ChatSettings::default());
            self.models.preset.set(None);
            self.new_chat_is_temporary.set(false);
            self.new_chat_folder.set(None);
            self.models.set_rivals(Some(chat.clone()), self.models.rivals(None));
        }
        Ok(chat)
    }

    fn is_unknown(self, chat: &ChatId) -> bool {
        let gone = match &self.store.thread(chat).read().load {
            Load::Unopened | Load::Loading => false,
            Load::Failed(error) => *error != crate::model::Error::unreachable(),
            Load::Loaded => true,
        };
        !gone && self.store.chat(chat).is_none()
    }

    /// Sends a new version of a message.
    pub fn send_edit(self, old: &Message, text: String) -> Result<()> {
        self.outbox.edit(old, self.prompt(Some(&old.chat), text)).map(|()| self.deliver())
    }

    /// What `send` would take. It also has the server open its connection to the provider.
    pub fn forecast(
        self,
        chat: Option<&ChatId>,
        text: String,
    ) -> impl Future<Output = Result<Option<Forecast>>> + use<> {
        replies::forecast_reply(Prompt { attached: self.attached(chat), ..self.prompt(chat, text) })
    }

    pub(super) fn prompt(self, chat: Option<&ChatId>, text: String) -> Prompt {
        let held = chat.and_then(|id| self.store.chat(id));
        let mut bytes = browser::random_bytes();
        // Siblings of one age are in order of id.
        let mut reply_id = |place: usize| {
            bytes[0] = place as u8;
            MessageId::from_bytes(bytes)
        };
        let rivals = self.models.rivals(chat).into_iter().zip(1..);
        Prompt {
            reply: reply_id(0),
            rivals: rivals.map(|(model, place)| Rival { reply: reply_id(place), model }).collect(),
            temporary: chat.map_or(self.new_chat_is_temporary.get(), |id| {
                self.store.thread(id).read().temporary
            }),
            attached: Vec::new(),
            folder: self.new_chat_folder.get().filter(|_| held.is_none()),
            edits: None,
            seen: None,
            queued: false,
            model: self.models.chosen(chat),
            settings: Some(self.new_chat_settings.get())
                .filter(|own| held.is_none() && !own.is_default()),
            parent: held.as_ref().and_then(|chat| chat.leaf.clone()),
            chat: held.map_or_else(|| ChatId::from_bytes(browser::random_bytes()), |chat| chat.id),
            id: MessageId::from_bytes(browser::random_bytes()),
            text,
        }
    }

    /// The item behind the chat's unsent prompt.
    pub fn unsent_item(self, chat: &ChatId) -> Option<ErrandId> {
        let items = self.outbox.items().read_untracked();
        let unsent = items.iter().find(|item| item.prompt_in(chat).is_some() && !item.is_queued());
        unsent.map(|item| item.id.clone())
    }

    pub fn waits_for_files(self, chat: &ChatId) -> bool {
        let item = self.unsent_item(chat).and_then(|id| self.outbox.item(&id));
        item.is_some_and(|item| {
            item.errand.prompt().is_some_and(|prompt| !self.are_uploaded(&prompt.attached))
        })
    }

    /// Tries an item again now. A message goes to the model that is chosen now.
    pub fn retry(self, id: &ErrandId) {
        self.outbox.change(id, |item| {
            if let Errand::Send(prompt) = &mut item.errand {
                self.store.thread(&prompt.chat).write_untracked().stop_when_sent = false;
                prompt.model =
                    untrack(|| self.models.chosen(Some(&prompt.chat))).or(prompt.model.take());
            }
        });
        self.outbox.retry(id);
        self.deliver_afresh();
    }

    /// Gives up on the chat's unsent prompt and on those queued behind it, and returns their text.
    /// What was attached goes back into the draft.
    pub fn take_back(self, chat: &ChatId) -> String {
        self.store.thread(chat).write_untracked().stop_when_sent = false;
        let mut texts = Vec::new();
        for Prompt { text, settings, mut attached, folder, .. } in self.outbox.take_back(chat) {
            attached.retain(|part| !Spoken::is(part));
            settings.into_iter().for_each(|settings| self.new_chat_settings.set(settings));
            folder.into_iter().for_each(|folder| self.new_chat_folder.set(Some(folder)));
            self.attach(untrack(|| self.store.chat(chat)).map(|chat| chat.id), attached);
            texts.extend(Some(text).filter(|text| !text.is_empty()));
        }
        texts.join("\n\n")
    }

    pub fn stop(self, chat: ChatId) {
        let thread = self.store.thread(&chat);
        if thread.with_untracked(|thread| thread.unsent.is_some() && thread.hitch().is_none()) {
            thread.write().stop_when_sent = true;
        } else {
            self.act(async move { replies::stop(chat).await.map(drop) });
        }
    }

    /// For when a prompt has arrived.
    pub(super) fn stop_if_asked(self, chat: ChatId) {
        let asked = std::mem::take(&mut self.store.thread(&chat).write_untracked().stop_when_sent);
        if asked {
            self.stop(chat);
        }
    }
}
