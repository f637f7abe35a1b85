//! Talks to models. Each wire protocol turns one kind of request into HTTP, and its answer into one
//! closed set of events. Nothing here knows of the store.

mod chat_completions;
mod errors;
mod provider;

pub use provider::{Provider, http_client};

use crate::model::{Finish, Part, Result, Role, Usage};
use serde_json::Value;

pub struct Request {
    pub model: String,
    /// Never empty turns, and never two in a row with the same role.
    pub turns: Vec<Turn>,
    pub max_output_tokens: Option<u32>,
}

#[derive(Debug, PartialEq)]
pub struct Turn {
    pub role: Role,
    pub parts: Vec<Part>,
}

#[derive(Debug, PartialEq)]
pub enum Output {
    Text(String),
    Reasoning(String),
    Source {
        url: String,
        title: Option<String>,
    },
    /// The total so far.
    Usage(Usage),
    /// Usage may still follow.
    Finish(Finish),
    /// Nothing follows.
    End,
}

/// A wire protocol: pure functions from our types to its JSON, and back.
pub trait Protocol: Sync {
    /// What a stored connection calls it.
    fn name(&self) -> &'static str;
    fn authorize(&self, request: reqwest::RequestBuilder, key: &str) -> reqwest::RequestBuilder;
    fn models_path(&self) -> &'static str;
    /// The models that can chat, the likeliest choice first.
    fn models(&self, body: &[u8]) -> Result<Vec<String>>;
    /// The path under the base URL, and the body.
    fn request(&self, base_url: &str, request: &Request, stream: bool) -> (String, Value);
    fn decoder(&self) -> Box<dyn Decoder>;
}

pub trait Decoder: Send {
    /// Takes one event of a stream, or the whole of an answer that did not stream.
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Result<()>;
}

pub const CHAT_COMPLETIONS: &dyn Protocol = &chat_completions::ChatCompletions;

pub fn protocol(name: &str) -> Option<&'static dyn Protocol> {
    [CHAT_COMPLETIONS].into_iter().find(|protocol| protocol.name() == name)
}
