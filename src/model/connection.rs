use super::Error;
use serde::{Deserialize, Serialize};

/// A provider as the admin sees it. Its key never leaves the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Connection {
    pub name: String,
    /// The id of its preset, or `GGUF`.
    pub kind: String,
    /// The base URL, or the path of a GGUF file.
    pub address: String,
    /// Set by environment variables, and so read-only in the page.
    pub pinned: bool,
}

/// The kind of a connection whose model runs inside Natter.
pub const GGUF: &str = "gguf";

/// A connection as the admin types it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NewConnection {
    pub kind: String,
    pub address: String,
    pub key: String,
    /// If empty, it is made from the address.
    pub name: String,
    /// A model to try in place of the list, for a provider that does not list its own.
    pub unlisted_model: String,
}

/// What a provider answered when it was checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Offer {
    /// The address that worked, which may be a corrected form of the one given.
    pub address: String,
    pub models: Vec<String>,
    /// They transcribe or speak, and none chats.
    pub is_for_voice: bool,
}

/// A kind of provider. Its id is stored, so it never changes.
#[derive(Debug, PartialEq)]
pub struct Preset {
    pub id: &'static str,
    pub label: &'static str,
    /// Empty where each site has its own.
    pub base_url: &'static str,
    /// Only those that this provider alone uses, so that no key is sent to the wrong one.
    pub key_prefixes: &'static [&'static str],
}

const fn preset(
    id: &'static str,
    label: &'static str,
    base_url: &'static str,
    key_prefixes: &'static [&'static str],
) -> Preset {
    Preset { id, label, base_url, key_prefixes }
}

pub static PRESETS: [Preset; 15] = [
    preset("chat", "Any OpenAI-compatible server", "", &[]),
    preset("openai", "OpenAI", "https://api.openai.com/v1", &["sk-proj-", "sk-svcacct-"]),
    preset("anthropic", "Anthropic", "https://api.anthropic.com", &["sk-ant-"]),
    preset("gemini", "Google Gemini", "https://generativelanguage.googleapis.com", &["AIza"]),
    preset("openrouter", "OpenRouter", "https://openrouter.ai/api/v1", &["sk-or-"]),
    preset("azure", "Azure OpenAI", "", &[]),
    preset("deepseek", "DeepSeek", "https://api.deepseek.com", &[]),
    preset("groq", "Groq", "https://api.groq.com/openai/v1", &["gsk_"]),
    preset("mistral", "Mistral", "https://api.mistral.ai/v1", &[]),
    preset("xai", "xAI", "https://api.x.ai/v1", &["xai-"]),
    preset("ollama", "Ollama", "http://localhost:11434/v1", &[]),
    preset("lmstudio", "LM Studio", "http://localhost:1234/v1", &[]),
    preset("llamacpp", "llama.cpp", "http://localhost:8080/v1", &[]),
    preset("vllm", "vLLM", "http://localhost:8000/v1", &[]),
    preset("responses", "Any server with OpenAI’s Responses API", "", &[]),
];

/// A small model that Natter can fetch, and how far that has come.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Download {
    pub file: String,
    pub title: String,
    pub about: String,
    /// The hub's own figure once it has been asked, and a rounded one until then.
    pub bytes: u64,
    pub bytes_here: u64,
    pub running: bool,
    /// Where it is, once it is whole and checked.
    pub path: Option<String>,
    pub error: Option<Error>,
}
