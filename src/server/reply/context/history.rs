use super::tokens;
use crate::{
    model::{ChatId, ChatSettings, CollectionId, Message, MessageId, Part, Result, Role},
    server::{providers::Payload, store::View},
};
use std::collections::HashMap;

pub(super) const UNSEEN_FILE: &str = "[A file that this model cannot see]";

/// All that a request can be made from.
#[derive(Clone, Default)]
pub struct History {
    /// The instructions include the branch's system messages.
    pub settings: ChatSettings,
    /// The user's and the assistant's.
    pub messages: Vec<Message>,
    /// Those of the chat's folder.
    pub inherited: Vec<CollectionId>,
    /// What the messages' files stand for, once they are unpacked.
    pub(super) payloads: Vec<Payload>,
    /// By the first message that each leaves out.
    pub(super) summaries: HashMap<MessageId, String>,
    /// The guessed tokens of all that comes before each message, and last of the whole.
    sums: Vec<u32>,
    /// The place of the message that is to be answered. Nothing from there on is ever left out.
    pub(super) prompt: usize,
}

impl History {
    /// The branch that ends in `last`.
    pub async fn load(view: &mut View, chat: &ChatId, last: Option<&MessageId>) -> Result<Self> {
        let settings = view.chat_settings(chat).await?;
        let branch = match last {
            Some(last) => view.branch(chat, last).await?,
            None => Vec::new(),
        };
        // Most chats are too short to have any.
        let summaries = match branch.len() > 2 {
            true => view.summaries(chat).await?,
            false => HashMap::new(),
        };
        let inherited = view.inherited_collections(chat).await?;
        Ok(Self { summaries, inherited, ..Self::new(settings, branch) })
    }

    pub fn new(settings: ChatSettings, branch: Vec<Message>) -> Self {
        let mut history = Self { settings, sums: vec![0], ..Self::default() };
        branch.into_iter().for_each(|message| history.push(message));
        history
    }

    pub fn push(&mut self, message: Message) {
        if message.role == Role::System {
            let instructions = &mut self.settings.instructions;
            *instructions += if instructions.is_empty() { "" } else { "\n\n" };
            return *instructions += &message.text();
        } else if message.role == Role::User {
            self.prompt = self.messages.len();
        }
        if message.details.gauge.is_some_and(|gauge| gauge.refused_state) {
            self.drop_state();
        }
        self.sums.push(self.guess_from(0).saturating_add(tokens::in_message(&message)));
        self.messages.push(message);
    }

    /// Forgets the providers' own state. False if there was none.
    pub fn drop_state(&mut self) -> bool {
        let parts = self.messages.iter_mut().flat_map(|message| &mut message.parts);
        parts.filter_map(|part| part.opaque_mut()?.take()).count() > 0
    }

    /// Puts a note in the place of each file before the prompt. False if there was none.
    pub fn drop_old_files(&mut self) -> bool {
        let earlier = self.messages[..self.prompt].iter_mut().filter(|m| m.role == Role::User);
        let files = earlier.flat_map(|m| &mut m.parts).filter(|p| matches!(p, Part::File { .. }));
        let dropped = files.map(|file| *file = Part::text(UNSEEN_FILE)).count() > 0;
        self.recount();
        dropped
    }

    pub fn collections(&self) -> Vec<CollectionId> {
        let mut all = [&self.settings.collections[..], &self.inherited].concat();
        all.sort();
        all.dedup();
        all
    }

    /// The user's messages, from the one that is to be answered backwards.
    pub fn prompts(&self) -> impl Iterator<Item = &Message> {
        self.messages
            .iter()
            .take(self.prompt + 1)
            .rev()
            .filter(|message| message.role == Role::User)
    }

    /// Puts a text ahead of the prompt's own words, for this request only.
    pub fn preface(&mut self, text: String) {
        if let Some(prompt) = self.messages.get_mut(self.prompt) {
            prompt.parts.insert(0, Part::text(text));
        }
        self.recount();
    }

    pub(super) fn recount(&mut self) {
        self.sums.truncate(1);
        for message in &self.messages {
            self.sums.push(self.guess_from(0).saturating_add(tokens::in_message(message)));
        }
    }

    /// The media types of the user's files.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let prompts = self.messages.iter().filter(|message| message.role == Role::User);
        prompts.flat_map(|prompt| &prompt.parts).filter_map(|part| match part {
            Part::File { media_type, .. } => Some(media_type.as_str()),
            _ => None,
        })
    }

    /// Adds an unfinished reply, and the words that ask for the rest of it.
    pub fn push_unfinished(&mut self, reply: &Message, instruction: String) {
        let prompt = self.prompt;
        self.push(reply.clone());
        let parts = vec![Part::text(instruction)];
        self.push(Message::new(reply.chat.clone(), reply.id.clone(), Role::User, parts));
        self.prompt = prompt;
    }

    pub(super) fn unfinished(&self) -> Option<&Message> {
        self.messages.get(self.prompt + 1).filter(|_| self.messages.len() == self.prompt + 3)
    }

    pub(super) fn guess_from(&self, from: usize) -> u32 {
        self.sums.last().zip(self.sums.get(from)).map_or(0, |(all, before)| all - before)
    }

    /// Of all that comes before the message at `from`.
    pub(super) fn summary(&self, from: usize) -> Option<&str> {
        self.summaries.get(&self.messages.get(from)?.id).map(String::as_str)
    }

    /// The newest first.
    pub fn replies_by<'a>(&'a self, model: &'a str) -> impl Iterator<Item = &'a Message> {
        self.messages.iter().rev().filter(move |reply| reply.model.as_deref() == Some(model))
    }
}
