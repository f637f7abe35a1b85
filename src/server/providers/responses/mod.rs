//! OpenAI's Responses. Nothing is stored at the provider: each request carries the whole history.

mod decoder;
mod request;

use super::{
    Listed, Request, chat_completions,
    protocol::{Decoder, Protocol},
};
use reqwest::RequestBuilder;
use serde_json::Value;

pub struct Responses;

impl Protocol for Responses {
    fn authorize(&self, request: RequestBuilder, key: Option<&str>) -> RequestBuilder {
        key.into_iter().fold(request, RequestBuilder::bearer_auth)
    }

    fn models_path(&self) -> &'static str {
        "/models"
    }

    fn models(&self, list: &Value) -> Option<Vec<Listed>> {
        let mut models = chat_completions::models(list)?;
        // This protocol has no part for either.
        models.iter_mut().for_each(|model| (model.facts.video, model.facts.sound) = (None, None));
        Some(models)
    }

    fn request(&self, request: &Request, stream: bool) -> (String, Value) {
        ("/responses".into(), request::body(request, stream))
    }

    fn decoder(&self) -> Box<dyn Decoder> {
        Box::new(decoder::EventDecoder::default())
    }
}
