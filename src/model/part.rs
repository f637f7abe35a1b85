use super::{Artifact, FileId};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One piece of a message, as the user saw it. The JSON of this type is the stored format:
/// add to it, and never rename.
///
/// `opaque` is a provider's own state, such as a signature, kept to be sent back to it unchanged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Part {
    Text {
        text: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        opaque: Option<Value>,
    },
    Reasoning {
        text: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        opaque: Option<Value>,
    },
    File {
        media_type: String,
        name: Option<String>,
        /// Its address in the site. To and from a provider, a data URL.
        url: String,
    },
    Source {
        /// A web page, or the address of a passage in the site.
        url: String,
        title: Option<String>,
    },
    ToolCall {
        id: String,
        name: String,
        state: ToolState,
        /// While it streams, the JSON so far as a string.
        input: Value,
        /// The result, or the error's text when the call failed.
        output: Value,
        /// The provider ran it, on its own machines.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        hosted: bool,
        /// The MCP server that has the tool.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        server: Option<String>,
        /// How long it ran.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        ms: Option<u32>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        opaque: Option<Value>,
    },
    /// Structured content. A later part with the same name and id takes its place.
    Data { name: String, id: Option<String>, data: Value },
    /// Ends what a model has said in one request, if that called tools. It is not shown.
    Step,
}

/// In the order that a call takes them. All but `Running` are spelled as the AI SDK spells them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ToolState {
    InputStreaming,
    InputAvailable,
    ApprovalRequested,
    /// Approved, and not begun.
    ApprovalResponded,
    /// Stored before the call begins, so that none is ever run twice.
    Running,
    OutputAvailable,
    OutputError,
    OutputDenied,
}

impl ToolState {
    pub fn has_ended(self) -> bool {
        matches!(self, Self::OutputAvailable | Self::OutputError | Self::OutputDenied)
    }
}

impl Part {
    /// One for Natter to answer.
    pub fn call(id: String, name: String, state: ToolState, input: Value) -> Self {
        let (output, opaque, server, ms) = (Value::Null, None, None, None);
        Self::ToolCall { id, name, state, input, output, hosted: false, server, ms, opaque }
    }

    /// `None` for all but the calls that Natter answers.
    pub fn call_state(&self) -> Option<ToolState> {
        if let Self::ToolCall { state, hosted: false, .. } = self { Some(*state) } else { None }
    }

    /// Whether this is a call that a program has been handed, and has yet to answer.
    #[cfg(feature = "ssr")]
    pub fn awaits_caller(&self) -> bool {
        self.is_callers() && self.call_state() == Some(ToolState::Running)
    }

    #[cfg(feature = "ssr")]
    pub fn is_callers(&self) -> bool {
        matches!(self, Self::ToolCall { server: Some(server), .. } if server == super::Caller::SERVER)
    }

    /// Moves a call on, and gives it the words for the model if that ends it.
    pub fn settle(&mut self, to: ToolState, words: Option<String>) {
        if let Self::ToolCall { state, output, .. } = self {
            (*state, *output) = (to, words.map_or(Value::Null, Value::String));
        }
    }

    /// Only ever grows while a reply runs, so it tells the newer of two copies.
    pub fn progress(&self) -> u64 {
        let (stage, text) = match self {
            Self::ToolCall { state, input, .. } => (*state as u64, input.as_str()),
            Self::Data { data, .. } if data["writing"] == true => (0, data["text"].as_str()),
            Self::Data { .. } => (1, None),
            _ => (0, self.prose()),
        };
        (stage << 32) + text.map_or(0, |text| text.len() as u64)
    }

    /// The text that deltas add to. `None` for a call or an artifact that is whole.
    pub fn growing_mut(&mut self) -> Option<&mut String> {
        let text = match self {
            Self::ToolCall { state: ToolState::InputStreaming, input, .. } => input,
            Self::Data { data, .. } => {
                Some(data).filter(|data| data["writing"] == true)?.get_mut("text")?
            }
            Self::Text { text, .. } | Self::Reasoning { text, .. } => return Some(text),
            _ => return None,
        };
        if let Value::String(text) = text { Some(text) } else { None }
    }

    pub fn text(text: impl Into<String>) -> Self {
        Self::Text { text: text.into(), opaque: None }
    }

    pub fn reasoning(text: impl Into<String>) -> Self {
        Self::Reasoning { text: text.into(), opaque: None }
    }

    pub fn file(id: &FileId, name: String, media_type: String) -> Self {
        Self::File { media_type, name: Some(name), url: id.address() }
    }

    pub fn file_id(&self) -> Option<FileId> {
        if let Self::File { url, .. } = self { FileId::at(url) } else { None }
    }

    pub fn file_name(&self) -> Option<&str> {
        if let Self::File { name, .. } = self { name.as_deref() } else { None }
    }

    /// The text of the kinds that stream in piece by piece.
    pub fn prose(&self) -> Option<&str> {
        match self {
            Self::Text { text, .. } | Self::Reasoning { text, .. } => Some(text),
            _ => None,
        }
    }

    /// The addresses that `[1]`, `[2]` and so on stand for.
    pub fn sources(parts: &[Self]) -> impl Iterator<Item = &String> {
        parts.iter().filter_map(|part| match part {
            Self::Source { url, .. } => Some(url),
            _ => None,
        })
    }

    /// What a search looks through.
    pub fn searched(parts: &[Self]) -> String {
        let parts = parts.iter().filter(|part| !part.is_reasoning());
        let texts = parts.filter_map(|part| {
            part.prose().or(part.file_name()).or_else(|| Some(Artifact::of(part)?.text))
        });
        texts.collect::<Vec<_>>().join("\n")
    }

    pub fn is_reasoning(&self) -> bool {
        matches!(self, Self::Reasoning { .. })
    }

    /// `None` for the kinds that cannot carry a provider's state.
    pub fn opaque_mut(&mut self) -> Option<&mut Option<Value>> {
        match self {
            Self::Text { opaque, .. }
            | Self::Reasoning { opaque, .. }
            | Self::ToolCall { opaque, .. } => Some(opaque),
            _ => None,
        }
    }

    pub fn prose_mut(&mut self) -> Option<&mut String> {
        match self {
            Self::Text { text, .. } | Self::Reasoning { text, .. } => Some(text),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_format_reads_and_writes_unchanged() {
        let stored = serde_json::json!([
            {"type": "reasoning", "text": "Hm.", "opaque": {"signature": "abc"}},
            {"type": "text", "text": "Hi"},
            {"type": "file", "media_type": "image/png", "name": "a.png", "url": "files/a"},
            {"type": "source", "url": "https://example.com", "title": null},
            {"type": "tool_call", "id": "1", "name": "add", "state": "output-available",
                "input": {"a": 1}, "output": 2},
            {"type": "tool_call", "id": "2", "name": "send", "state": "running", "input": {},
                "output": null, "server": "mail", "ms": 5},
            {"type": "step"},
            {"type": "data", "name": "note", "id": "n", "data": [1]},
        ]);
        let parts: Vec<Part> = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(parts[1], Part::text("Hi"));
        assert_eq!(serde_json::to_value(parts).unwrap(), stored);
    }
}
