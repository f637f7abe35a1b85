//! OpenAI's Chat Completions, which most providers and local servers also speak.

mod decoder;
mod request;
#[cfg(test)]
mod tests;

use super::{Decoder, Protocol, Request, errors};
use crate::model::Result;
use serde_json::Value;

/// The list does not say what a model can do, so its name has to.
const NOT_FOR_CHAT: [&str; 13] = [
    "embed",
    "rerank",
    "whisper",
    "transcribe",
    "tts",
    "dall-e",
    "gpt-image",
    "sora",
    "moderation",
    "realtime",
    "gpt-audio",
    "davinci",
    "babbage",
];

pub struct ChatCompletions;

impl Protocol for ChatCompletions {
    fn name(&self) -> &'static str {
        "chat"
    }

    fn authorize(&self, request: reqwest::RequestBuilder, key: &str) -> reqwest::RequestBuilder {
        request.bearer_auth(key)
    }

    fn models_path(&self) -> &'static str {
        "/models"
    }

    fn models(&self, body: &[u8]) -> Result<Vec<String>> {
        let unreadable = || errors::unreadable("something other than a list of models");
        let body: Value = serde_json::from_slice(body).map_err(|_| unreadable())?;
        let mut models: Vec<_> = match body.get("data").unwrap_or(&body) {
            Value::Array(models) => models.iter().collect(),
            // Ollama before its first download.
            Value::Null => Vec::new(),
            _ => return Err(unreadable()),
        };
        models.sort_by_key(|model| std::cmp::Reverse(model["created"].as_i64()));
        let ids = models.into_iter().filter_map(|model| model["id"].as_str());
        let chats = |id: &&str| !NOT_FOR_CHAT.iter().any(|word| id.to_lowercase().contains(word));
        Ok(ids.filter(chats).map(str::to_owned).collect())
    }

    fn request(&self, base_url: &str, request: &Request, stream: bool) -> (String, Value) {
        ("/chat/completions".into(), request::body(base_url, request, stream))
    }

    fn decoder(&self) -> Box<dyn Decoder> {
        Box::new(decoder::ChunkDecoder::default())
    }
}
