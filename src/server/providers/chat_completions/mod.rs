//! OpenAI's Chat Completions, which most providers and local servers also speak.

mod calls;
mod decoder;
mod list;
mod request;
#[cfg(test)]
mod tests;

pub use list::models;

use super::{
    Listed, Request,
    protocol::{Decoder, Protocol},
};
use reqwest::RequestBuilder;
use serde_json::Value;

/// Dialects differ in what they must be sent. One decoder reads them all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    /// A server that is not known, and gets only what nearly all take.
    Common,
    OpenAi,
    Azure,
    OpenRouter,
    DeepSeek,
    Groq,
    Mistral,
    Xai,
    Ollama,
    LmStudio,
    /// llama.cpp and vLLM, which take variables for the model's chat template.
    Templated,
}

impl Protocol for Dialect {
    fn authorize(&self, request: RequestBuilder, key: Option<&str>) -> RequestBuilder {
        match (self, key) {
            (_, None) => request,
            (Self::Azure, Some(key)) => request.header("api-key", key),
            (_, Some(key)) => request.bearer_auth(key),
        }
    }

    fn models_path(&self) -> &'static str {
        "/models"
    }

    fn models(&self, list: &Value) -> Option<Vec<Listed>> {
        models(list)
    }

    fn searches(&self) -> bool {
        *self == Self::OpenRouter
    }

    fn facts_path(&self) -> Option<&'static str> {
        match self {
            Self::Ollama => Some("/api/ps"),
            Self::LmStudio => Some("/api/v0/models"),
            _ => None,
        }
    }

    fn request(&self, request: &Request, stream: bool) -> (String, Value) {
        ("/chat/completions".into(), request::body(*self, request, stream))
    }

    fn decoder(&self) -> Box<dyn Decoder> {
        Box::new(decoder::ChunkDecoder::new(*self))
    }
}
