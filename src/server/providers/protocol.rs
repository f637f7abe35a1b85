//! What a wire protocol must do, which one a connection speaks, and the JSON helpers they share.

use super::{
    Listed, Outcome, Output, Request, anthropic::Anthropic, chat_completions::Dialect, failure,
    gemini::Gemini, responses::Responses,
};
use crate::model::PRESETS;
use reqwest::{RequestBuilder, Url};
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Pure functions from our types to a provider's JSON, and back.
pub trait Protocol: Sync {
    fn authorize(&self, request: RequestBuilder, key: Option<&str>) -> RequestBuilder;
    fn family(&self) -> Family {
        Family::OpenAi
    }
    /// Whether the provider has a web search of its own.
    fn searches(&self) -> bool {
        true
    }
    fn models_path(&self) -> &'static str;
    /// The models that are of use, the likeliest choice first.
    fn models(&self, list: &Value) -> Option<Vec<Listed>>;
    /// Where, beside `/v1`, the server says more about its models, in a form that `models` reads.
    fn facts_path(&self) -> Option<&'static str> {
        None
    }
    /// The path under the base URL, and the body.
    fn request(&self, request: &Request, stream: bool) -> (String, Value);
    fn decoder(&self) -> Box<dyn Decoder>;
}

/// Whose routes a server has beside the one for chat, for files, embeddings and pictures.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    OpenAi,
    Google,
    Anthropic,
}

pub trait Decoder: Send {
    /// Takes one event of a stream, or the whole of an answer that did not stream.
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Outcome<()>;
    /// Gives up what is still held back, when no more will come.
    fn flush(&mut self, _outputs: &mut Vec<Output>) {}
}

/// Whose server this is: the id of a preset. A connection of no special kind is known by its address.
pub fn vendor<'a>(kind: &'a str, base_url: &str) -> &'a str {
    let place = |url: &str| {
        let url = Url::parse(url).ok()?;
        Some((url.host_str()?.to_owned(), url.port()))
    };
    match place(base_url).filter(|_| ["chat", "responses"].contains(&kind)) {
        None => kind,
        Some((host, _)) if host.ends_with(".openai.azure.com") => "azure",
        Some((_, Some(11434))) => "ollama",
        Some((_, Some(1234))) => "lmstudio",
        Some((_, Some(_))) => kind,
        here => PRESETS.iter().find(|p| place(p.base_url) == here).map_or(kind, |p| p.id),
    }
}

/// `None` for a kind that this version does not know.
pub fn protocol(kind: &str, base_url: &str) -> Option<&'static dyn Protocol> {
    Some(match (kind, vendor(kind, base_url)) {
        ("openai" | "responses", _) => &Responses,
        ("anthropic", _) => &Anthropic,
        ("gemini", _) => &Gemini,
        (_, "openai") => &Dialect::OpenAi,
        (_, "azure") => &Dialect::Azure,
        (_, "openrouter") => &Dialect::OpenRouter,
        (_, "deepseek") => &Dialect::DeepSeek,
        (_, "groq") => &Dialect::Groq,
        (_, "mistral") => &Dialect::Mistral,
        (_, "xai") => &Dialect::Xai,
        (_, "ollama") => &Dialect::Ollama,
        (_, "lmstudio") => &Dialect::LmStudio,
        (_, "llamacpp" | "vllm") => &Dialect::Templated,
        ("chat", _) => &Dialect::Common,
        _ => return None,
    })
}

pub fn parse<T: DeserializeOwned>(data: &str) -> Outcome<T> {
    serde_json::from_str(data).map_err(|_| failure::unreadable("something that Natter cannot read"))
}

pub fn count(value: &Value) -> Option<u32> {
    value.as_u64().and_then(|count| count.try_into().ok())
}

/// A string that is there and not empty.
pub fn filled(value: &Value) -> Option<String> {
    value.as_str().filter(|text| !text.is_empty()).map(str::to_owned)
}

/// The items of an array, and none of anything else.
pub fn items(value: &Value) -> std::slice::Iter<'_, Value> {
    value.as_array().map(|items| items.iter()).unwrap_or_default()
}

/// Several servers refuse a null where they take an absent field.
pub fn without_nulls(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

/// Null in place of an empty list.
pub fn list(items: impl IntoIterator<Item = Value>) -> Value {
    let items: Vec<_> = items.into_iter().collect();
    if items.is_empty() { Value::Null } else { items.into() }
}

/// The Base64 of a data URL.
pub fn base64_in(url: &str) -> &str {
    url.split_once(',').map_or(url, |(_, data)| data)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vendor_is_known_by_its_kind_or_else_by_its_address() {
        for (kind, url, expected) in [
            ("chat", "https://api.mistral.ai/v1", "mistral"),
            ("responses", "https://api.x.ai/v1", "xai"),
            ("chat", "https://corp.openai.azure.com/openai/v1", "azure"),
            ("chat", "http://box:11434/v1", "ollama"),
            ("chat", "http://localhost:8080/v1", "chat"),
            ("chat", "https://example.com/api.mistral.ai", "chat"),
            ("groq", "http://proxy/v1", "groq"),
        ] {
            assert_eq!(vendor(kind, url), expected, "{url}");
        }
        assert!(PRESETS.iter().all(|preset| protocol(preset.id, preset.base_url).is_some()));
        assert!(protocol("telepathy", "http://box/v1").is_none());
    }
}
