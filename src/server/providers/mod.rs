//! Talks to models. Each wire protocol turns one kind of request into HTTP, and its answer into one
//! closed set of events. Nothing here knows of the store.

mod anthropic;
mod chat_completions;
mod drawing;
mod embeddings;
mod failure;
mod gemini;
#[cfg_attr(not(feature = "local"), path = "local/absent.rs")]
mod local;
mod moderation;
pub mod names;
mod payloads;
mod protocol;
mod provider;
mod reading;
mod remote;
mod responses;
mod speech;
mod steps;
mod thoughts;
mod tokens;

pub use drawing::{Commission, Drawing, PictureTokens, Stroke};
pub use embeddings::Embedding;
pub use failure::{Cure, Failure, Outcome};
pub use local::{Engine, Local};
pub use payloads::Payload;
pub use protocol::{protocol, vendor};
pub use provider::{Completion, Provider};
#[cfg(test)]
pub use reading::Reading;
pub use remote::{Remote, http_client, tls_client, watched_client};
pub use speech::Sound;
pub use steps::{new_call_id, parse_arguments};
pub use tokens::{guess_tokens, hundredths_of_tokens};

use crate::model::{Effort, Facts, Finish, Money, Part, Role, Usage};
use serde_json::Value;

#[derive(Clone, Default)]
pub struct Request {
    pub model: String,
    pub facts: Facts,
    pub instructions: String,
    /// The user's and the assistant's, never empty, and never two in a row with the same role. A
    /// part has `opaque` state only if this very model gave it.
    pub turns: Vec<Turn>,
    /// The files whose place the data URLs of the turns only mark.
    pub payloads: Vec<Payload>,
    pub tools: Vec<Tool>,
    /// The model must answer in words. The tools stay, since the calls before need them.
    pub no_calls: bool,
    /// With the provider's own web search, in the place of `tools`.
    pub searches: bool,
    pub max_output_tokens: Option<u32>,
    /// In hundredths.
    pub temperature: Option<u32>,
    pub effort: Option<Effort>,
    /// The same for requests that share a prefix.
    pub cache_key: Option<String>,
    pub quirks: Quirks,
    pub wishes: Wishes,
}

/// What only a program asks for.
#[derive(Clone, Default)]
pub struct Wishes {
    pub top_p: Option<f64>,
    pub must_call: Option<MustCall>,
    pub format: Option<Format>,
}

#[derive(Clone)]
pub enum MustCall {
    Any,
    Named(String),
}

/// Of the answer's text.
#[derive(Clone)]
pub enum Format {
    Json,
    Schema { name: String, schema: Value, strict: bool },
}

/// Where a server has shown that it departs from its protocol.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Quirks {
    /// It refuses extras, such as hints for its cache.
    pub plain: bool,
    pub other_cap_name: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Turn {
    pub role: Role,
    pub parts: Vec<Part>,
}

#[derive(Clone)]
pub struct Tool {
    pub name: String,
    pub description: String,
    /// A JSON Schema.
    pub parameters: Value,
}

impl Request {
    /// With one message of the user's, and no history.
    pub fn asking(self, text: String) -> Self {
        Self { turns: vec![Turn { role: Role::User, parts: vec![Part::text(text)] }], ..self }
    }

    pub fn parts_mut(&mut self) -> impl Iterator<Item = &mut Part> {
        self.turns.iter_mut().flat_map(|turn| &mut turn.parts)
    }

    /// Takes the protocol's words for "call no tool", "call any" and "call this one".
    fn tool_choice(
        &self,
        none: Value,
        any: Value,
        named: impl FnOnce(&str) -> Value,
    ) -> Option<Value> {
        match &self.wishes.must_call {
            _ if self.tools.is_empty() => None,
            None => self.no_calls.then_some(none),
            Some(MustCall::Any) => Some(any),
            Some(MustCall::Named(name)) => Some(named(name)),
        }
    }

    fn temperature(&self) -> Option<f64> {
        self.temperature.map(|hundredths| f64::from(hundredths) / 100.0)
    }

    /// A chat keeps its effort when it moves to a model that would refuse one.
    fn effort(&self) -> Option<Effort> {
        self.effort.filter(|_| self.facts.reasoning != Some(false))
    }
}

#[derive(Debug, PartialEq)]
pub enum Output {
    Text(String),
    Reasoning(String),
    /// Ends the text or the reasoning so far, with state to be sent back with it.
    Seal(Prose, Value),
    /// The text so far was reasoning.
    WasReasoning,
    /// The next piece of a call's arguments. `number` is the call's place among this answer's calls.
    Calling {
        number: usize,
        id: Option<String>,
        name: String,
        piece: String,
    },
    /// A source, a file, or a whole tool call.
    Part(Part),
    /// The total so far.
    Usage(Usage),
    /// What the provider itself says that it charges.
    Cost(Money),
    /// Usage may still follow.
    Finish(Finish),
    /// Nothing follows.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prose {
    Text,
    Reasoning,
}

/// A model as its provider lists it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Listed {
    pub id: String,
    pub facts: Facts,
    /// Whether the provider counts a request's tokens, at once and for nothing.
    pub counts: bool,
}
