//! Google's Gemini API.

mod arguments;
mod decoder;
mod request;
pub mod uploads;

use super::{
    Listed, Request, names,
    protocol::{Decoder, Family, Protocol, count, items},
};
use crate::model::Facts;
use reqwest::RequestBuilder;
use serde_json::Value;

pub struct Gemini;

impl Protocol for Gemini {
    fn authorize(&self, request: RequestBuilder, key: Option<&str>) -> RequestBuilder {
        key.into_iter().fold(request, |request, key| request.header("x-goog-api-key", key))
    }

    fn family(&self) -> Family {
        Family::Google
    }

    fn models_path(&self) -> &'static str {
        "/v1beta/models?pageSize=1000"
    }

    fn models(&self, list: &Value) -> Option<Vec<Listed>> {
        let mut models: Vec<_> = list["models"].as_array()?.iter().filter_map(listed).collect();
        // The list has no dates.
        models.sort_by_key(|model| {
            std::cmp::Reverse((model.id.starts_with("gemini"), names::version(&model.id)))
        });
        Some(models)
    }

    fn request(&self, request: &Request, stream: bool) -> (String, Value) {
        let method = if stream { "streamGenerateContent?alt=sse" } else { "generateContent" };
        (path(&request.model, method), request::body(request, stream))
    }

    fn decoder(&self) -> Box<dyn Decoder> {
        Box::new(decoder::EventDecoder::default())
    }
}

/// The name goes into the path, and must not lead out of it.
pub fn path(model: &str, method: &str) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let model: String =
        model.strip_prefix("models/").unwrap_or(model).bytes().map(escape).collect();
    format!("/v1beta/models/{model}:{method}")
}

fn listed(model: &Value) -> Option<Listed> {
    let id = model["name"].as_str()?.trim_start_matches("models/");
    let methods = &model["supportedGenerationMethods"];
    let chats = |method: &Value| method == "generateContent" || method == "streamGenerateContent";
    let takes_recordings = Some(id.starts_with("gemini") && !names::draws(id));
    let facts = Facts {
        video: takes_recordings,
        sound: takes_recordings,
        context: count(&model["inputTokenLimit"]),
        max_output: count(&model["outputTokenLimit"]),
        reasoning: model["thinking"].as_bool(),
        ..Facts::default()
    };
    let listed = Listed { id: id.into(), facts, counts: false };
    let can_chat = names::can_chat(id) && (methods.is_null() || items(methods).any(chats));
    (can_chat || names::embeds(id)).then_some(listed)
}
