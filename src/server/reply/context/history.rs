use super::tokens;
use crate::{
    model::{ChatId, ChatSettings, Message, MessageId, Part, Result, Role},
    server::{
        providers::{Payload, Tool},
        store::View,
        tools::clipped,
    },
};
use serde_json::Value;
use std::collections::HashMap;

const CUT_RESULT_BYTES: usize = 500;
pub(super) const UNSEEN_FILE: &str = "[A file that this model cannot see]";

/// All that a request can be made from.
#[derive(Clone, Default)]
pub struct History {
    /// The instructions include the branch's system messages.
    pub settings: ChatSettings,
    /// The user's and the assistant's.
    pub messages: Vec<Message>,
    tools: Vec<Tool>,
    /// The guessed tokens of the tools.
    tool_tokens: u32,
    /// The model has had no room for all results.
    cuts_results: bool,
    /// The model must answer in words.
    pub no_calls: bool,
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
        Ok(Self { summaries, ..Self::new(settings, branch) })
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

    /// Cuts the long results of earlier calls, and only when none is left the newest too. False if there
    /// was none.
    pub fn cut_results(&mut self) -> bool {
        self.cuts_results = true;
        self.cut_results_but(1) || self.cut_results_but(0)
    }

    /// Spares so many of the reply's last steps.
    fn cut_results_but(&mut self, steps: usize) -> bool {
        let (mut cut, mut marks) = (false, 0);
        for (place, message) in self.messages.iter_mut().enumerate().rev() {
            for part in message.parts.iter_mut().rev() {
                marks += usize::from(*part == Part::Step);
                if let Part::ToolCall { output: Value::String(text), hosted: false, .. } = part
                    && text.len() > 2 * CUT_RESULT_BYTES
                    && (marks > steps || place <= self.prompt)
                {
                    (*text, cut) = (clipped(std::mem::take(text), CUT_RESULT_BYTES), true);
                }
            }
        }
        self.recount();
        cut
    }

    pub fn tools(&self) -> &[Tool] {
        &self.tools
    }

    pub fn set_tools(&mut self, tools: Vec<Tool>) {
        let guess = |tool: &Tool| {
            tokens::in_text(&format!("{}{}{}", tool.name, tool.description, tool.parameters))
        };
        (self.tool_tokens, self.tools) =
            (tools.iter().map(guess).fold(0, u32::saturating_add), tools);
    }

    /// Of what every request has, however much is left out.
    pub(super) fn fixed_tokens(&self) -> u32 {
        (tokens::in_text(&self.settings.instructions) + tokens::TURN)
            .saturating_add(self.tool_tokens)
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

    /// Ends it with the reply so far, and with the words that ask for the rest of a text that was cut off.
    pub fn set_reply(&mut self, reply: &Message, instruction: Option<String>) {
        let prompt = self.prompt;
        self.messages.truncate(prompt + 1);
        self.sums.truncate(prompt + 2);
        if instruction.is_some() || reply.parts.contains(&Part::Step) {
            self.push(reply.clone());
        }
        if let Some(instruction) = instruction {
            let parts = vec![Part::text(instruction)];
            self.push(Message::new(reply.chat.clone(), reply.id.clone(), Role::User, parts));
        }
        self.prompt = prompt;
        if self.cuts_results {
            self.cut_results_but(1);
        }
    }

    pub(super) fn unfinished(&self) -> Option<&Message> {
        self.messages.get(self.prompt + 1).filter(|_| self.messages.len() == self.prompt + 3)
    }

    /// The guessed tokens of a request that leaves nothing out.
    pub fn guess(&self) -> u32 {
        self.fixed_tokens().saturating_add(self.guess_from(0))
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
