//! Anthropic's Messages.

mod decoder;
mod request;

use super::{
    Listed, Request,
    protocol::{Decoder, Family, Protocol, count, filled},
};
use crate::model::Facts;
use reqwest::RequestBuilder;
use serde_json::Value;

pub struct Anthropic;

impl Protocol for Anthropic {
    fn authorize(&self, request: RequestBuilder, key: Option<&str>) -> RequestBuilder {
        let request = request.header("anthropic-version", "2023-06-01");
        key.into_iter().fold(request, |request, key| request.header("x-api-key", key))
    }

    fn family(&self) -> Family {
        Family::Anthropic
    }

    fn models_path(&self) -> &'static str {
        "/v1/models?limit=1000"
    }

    fn models(&self, list: &Value) -> Option<Vec<Listed>> {
        let listed = |model: &Value| {
            let size = |name: &str| count(&model[name]).filter(|size| *size > 0);
            let can = |what: &str| model["capabilities"][what]["supported"].as_bool();
            let facts = Facts {
                context: size("max_input_tokens"),
                max_output: size("max_tokens"),
                images: can("image_input"),
                reasoning: can("thinking"),
                ..Facts::default()
            };
            Some(Listed { id: filled(&model["id"])?, facts, counts: false })
        };
        Some(list["data"].as_array()?.iter().filter_map(listed).collect())
    }

    fn request(&self, request: &Request, stream: bool) -> (String, Value) {
        ("/v1/messages".into(), request::body(request, stream))
    }

    fn decoder(&self) -> Box<dyn Decoder> {
        Box::new(decoder::EventDecoder::default())
    }
}
