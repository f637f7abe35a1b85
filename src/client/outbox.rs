//! Gets a prompt to the server, and keeps it until it is there.

use super::{Client, browser, storage, sync::unless_silent};
use crate::{
    api::replies,
    model::{
        ChatId, ChatSettings, Error, ErrorKind, Forecast, Message, MessageId, Prompt, Refusal,
        Result, Rival,
    },
};
use futures::FutureExt;
use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};

const UNSENT: &str = "unsent";
const FIRST_WAIT_MS: u32 = 5_000;
const LONGEST_WAIT_MS: u32 = 60_000;

impl Client {
    /// Sends to `chat`, or queues for it. Without one, starts a new chat. Returns where it went.
    pub fn send(self, chat: Option<ChatId>, text: String) -> Result<ChatId> {
        let prompt = self.prompt(chat.as_ref(), text);
        prompt.message().check()?;
        match chat.filter(|chat| self.is_busy(chat)) {
            Some(chat) => self.enqueue(Prompt { chat: chat.clone(), ..prompt }).map(|()| chat),
            None => Ok(self.dispatch(prompt)),
        }
    }

    /// Sends a new version of a message.
    pub fn send_edit(self, old: &Message, text: String) -> Result<()> {
        if self.store.thread(&old.chat).read_untracked().unsent.is_some() {
            return Err(Error::conflict("Your last message is not sent yet. See to that first."));
        }
        let (parent, edits) = (old.parent.clone(), Some(old.id.clone()));
        let prompt = Prompt { parent, edits, ..self.prompt(Some(&old.chat), text) };
        prompt.message().check()?;
        self.dispatch(prompt);
        Ok(())
    }

    pub(super) fn dispatch(self, prompt: Prompt) -> ChatId {
        let chat = prompt.chat.clone();
        if self.store.chat(&chat).is_none() {
            self.new_chat_settings.set(ChatSettings::default());
            self.new_chat_is_temporary.set(false);
            self.models.set_rivals(Some(chat.clone()), self.models.rivals(None));
        }
        self.deliver(prompt, FIRST_WAIT_MS);
        chat
    }

    /// What `send` would take. It also has the server open its connection to the provider.
    pub fn forecast(
        self,
        chat: Option<&ChatId>,
        text: String,
    ) -> impl Future<Output = Result<Forecast>> + use<> {
        replies::forecast_reply(self.prompt(chat, text))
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
            edits: None,
            model: self.models.chosen(chat),
            settings: Some(self.new_chat_settings.get())
                .filter(|own| held.is_none() && !own.is_default()),
            parent: held.as_ref().and_then(|chat| chat.leaf.clone()),
            chat: held.map_or_else(|| ChatId::from_bytes(browser::random_bytes()), |chat| chat.id),
            id: MessageId::from_bytes(browser::random_bytes()),
            text,
        }
    }

    /// Tries the chat's unsent prompt again, with the model that is chosen now.
    pub fn resend(self, chat: &ChatId) {
        let thread = self.store.thread(chat);
        thread.write_untracked().stop_when_sent = false;
        let unsent = thread.read_untracked().unsent.clone();
        if let Some(prompt) = unsent {
            self.deliver(Prompt { model: self.models.chosen(Some(chat)), ..prompt }, FIRST_WAIT_MS);
        }
    }

    /// Gives up on the chat's unsent prompt and on those queued behind it, and returns their text.
    pub fn take_back(self, chat: &ChatId) -> String {
        let (mut texts, unsent) = (self.take_queued(chat), self.store.withdraw(chat));
        self.store.thread(chat).write_untracked().stop_when_sent = false;
        self.save_outbox();
        if let Some(Prompt { text, settings, .. }) = unsent {
            settings.into_iter().for_each(|settings| self.new_chat_settings.set(settings));
            texts.insert(0, text);
        }
        texts.join("\n\n")
    }

    pub fn stop(self, chat: ChatId) {
        let thread = self.store.thread(&chat);
        if thread
            .with_untracked(|thread| thread.unsent.is_some() && thread.send_failure().is_none())
        {
            thread.write().stop_when_sent = true;
        } else {
            self.act(async move { replies::stop(chat).await.map(drop) });
        }
    }

    /// For when the server is back.
    pub(super) fn resend_undelivered(self) {
        self.store.unsent().into_iter().for_each(|prompt| self.try_again(prompt, FIRST_WAIT_MS));
    }

    /// What the server has refused stays for the user to decide.
    fn try_again(self, prompt: Prompt, wait_ms: u32) {
        let failure = self.store.thread(&prompt.chat).with_untracked(|thread| {
            thread.send_failure().filter(|_| thread.unsent.as_ref() == Some(&prompt))
        });
        if failure.is_some_and(|e| matches!(e.kind, ErrorKind::Network | ErrorKind::Overloaded)) {
            self.deliver(prompt, wait_ms);
        }
    }

    pub(super) fn restore_outbox(self) {
        for prompt in storage::read_prompts(self, UNSENT) {
            let chat = prompt.chat.clone();
            self.deliver(prompt, FIRST_WAIT_MS);
            self.open_chat(&chat);
        }
    }

    /// If this try fails, the next comes after `wait_ms`.
    fn deliver(self, prompt: Prompt, wait_ms: u32) {
        // Polling once sends the request now, ahead of the drawing that the next line sets off.
        let mut call = unless_silent(replies::send(prompt.clone())).boxed_local();
        let at_once = (&mut call).now_or_never();
        self.store.show_unsent(&prompt, js_sys::Date::now() as i64);
        self.save_outbox();
        spawn_local(async move {
            let answer = if let Some(answer) = at_once { answer } else { call.await };
            let thread = self.store.thread(&prompt.chat);
            match answer.unwrap_or_else(|| Err(Error::unreachable())) {
                Ok(changes) => self.store.merge(changes),
                // The stream has shown that it arrived, so only the answer was lost.
                Err(_) if thread.read_untracked().unsent.as_ref() != Some(&prompt) => {}
                Err(error) if error.is(Refusal::SignedOut) => return browser::reload(),
                Err(error) => {
                    self.store.fail(&prompt.chat, &prompt.reply, error);
                    TimeoutFuture::new(wait_ms).await;
                    // While the stream is down, its return is the cue.
                    if self.online.get_untracked() {
                        self.try_again(prompt, (2 * wait_ms).min(LONGEST_WAIT_MS));
                    }
                    return;
                }
            }
            self.save_outbox();
            let stop = std::mem::take(&mut thread.write_untracked().stop_when_sent);
            if stop {
                self.stop(prompt.chat);
            }
        });
    }

    fn save_outbox(self) {
        storage::write_prompts(self, UNSENT, &self.store.unsent());
    }
}
