//! Writes our messages as the SDK's. It refuses null in an optional field.

use crate::{
    model::{Artifact, FileId, Message, MessageId, Part, Passage, Role, Status, ToolState},
    server::{config::Config, http::refusal::Problem, publishing},
};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;
use serde_json::{Value, json};
use std::borrow::Cow;

pub(super) const API: &str = "/api/";

/// Whom messages are written for.
pub enum Audience {
    /// With what comes before the address of a file or a passage.
    Owner(String),
    /// Of a public assistant. They learn nothing of its model, its reasoning or its documents but their titles.
    Visitor,
}

/// A message as the AI SDK’s `useChat` holds it.
#[derive(Serialize, JsonSchema)]
pub struct UiMessage {
    id: MessageId,
    role: Role,
    parts: Vec<UiPart>,
    /// On replies.
    #[serde(skip_serializing_if = "Option::is_none")]
    metadata: Option<Metadata>,
}

#[derive(Serialize)]
pub struct UiPart(pub Value);

impl JsonSchema for UiPart {
    fn schema_name() -> Cow<'static, str> {
        "UiPart".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let text = |about: &str| json!({ "type": "string", "description": about });
        json_schema!({
            "description": "A part of a message, as the AI SDK has it.",
            "type": "object",
            "required": ["type"],
            "properties": {
                "type": text("`text`, `reasoning`, `file`, `source-url`, `dynamic-tool`, `tool-NAME`, `data-NAME` or `step-start`."),
                "text": text("Of a text, or of reasoning."),
                "url": text("Of a file or a source."),
                "mediaType": text("Of a file."),
                "toolCallId": text("Of a tool call."),
                "state": text("Of a tool call, such as `approval-requested` or `output-available`."),
            },
            "examples": [{ "type": "text", "text": "Hello" }],
        })
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Metadata {
    pub status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    usage: Tokens,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Problem>,
}

/// With cached and reasoning tokens. Counts that the provider did not report are left out.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Tokens {
    #[serde(skip_serializing_if = "Option::is_none")]
    input_tokens: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    output_tokens: Option<u32>,
}

impl Audience {
    pub fn owner(config: &Config) -> Self {
        Self::Owner(format!(
            "{}{API}",
            config.public_url.as_ref().map_or("", |url| url.as_str().trim_end_matches('/'))
        ))
    }

    pub fn sees(&self, part: &Part) -> bool {
        match (self, part) {
            // An empty part only carries a provider's state.
            _ if part.prose() == Some("") => false,
            // An artifact that has only begun, and that no later version could replace.
            (Self::Owner(_), _) => Artifact::of(part).is_none_or(|one| !one.id.is_empty()),
            (Self::Visitor, Part::Reasoning { .. } | Part::File { .. } | Part::Data { .. }) => {
                false
            }
            (Self::Visitor, _) => true,
        }
    }

    pub fn message(&self, message: &Message) -> UiMessage {
        // The SDK looks for calls to answer in the last step.
        let parts =
            message.parts.strip_suffix(&[Part::Step]).filter(|_| message.status == Status::Waiting);
        let parts =
            parts.unwrap_or(&message.parts).iter().enumerate().filter(|(_, part)| self.sees(part));
        UiMessage {
            id: message.id.clone(),
            role: message.role,
            parts: parts.map(|(index, part)| self.part(index, part)).collect(),
            metadata: (message.role == Role::Assistant).then(|| self.metadata(message)),
        }
    }

    pub fn metadata(&self, reply: &Message) -> Metadata {
        let (model, usage, error) = match self {
            Self::Owner(_) => (reply.model.clone(), reply.usage, reply.error.clone()),
            Self::Visitor => (None, None, reply.error.clone().map(publishing::for_visitor)),
        };
        let (input_tokens, output_tokens) = usage.map(|usage| (usage.input, usage.output)).unzip();
        Metadata {
            status: reply.status,
            model,
            usage: Tokens { input_tokens, output_tokens },
            error: error.as_ref().map(Problem::from),
        }
    }

    fn placed(&self, url: &str) -> String {
        match self {
            _ if FileId::at(url).is_none() && !url.starts_with(Passage::ADDRESS) => url.to_owned(),
            Self::Owner(root) => format!("{root}{url}"),
            Self::Visitor => String::new(),
        }
    }

    pub fn part(&self, index: usize, part: &Part) -> UiPart {
        let mut written = match part {
            Part::Text { text, .. } => json!({ "type": "text", "text": text }),
            Part::Reasoning { text, .. } => json!({ "type": "reasoning", "text": text }),
            Part::File { media_type, name, url, .. } => {
                json!({ "type": "file", "mediaType": media_type, "filename": name, "url": self.placed(url) })
            }
            Part::Source { url, title } => {
                json!({ "type": "source-url", "sourceId": index.to_string(), "url": self.placed(url), "title": title })
            }
            Part::ToolCall { id, name, state, input, output, .. } => {
                let result = if *state == ToolState::OutputError { "errorText" } else { "output" };
                let (state, approval) = match state {
                    ToolState::Running => (ToolState::InputAvailable, Value::Null),
                    ToolState::ApprovalRequested => (*state, json!({ "id": id })),
                    ToolState::ApprovalResponded => (*state, json!({ "id": id, "approved": true })),
                    ToolState::OutputDenied => (*state, json!({ "id": id, "approved": false })),
                    _ => (*state, Value::Null),
                };
                let is_ours = (!part.is_callers()).then_some(true);
                json!({
                    "type": is_ours.map_or_else(|| format!("tool-{name}"), |_| "dynamic-tool".into()),
                    "toolName": is_ours.map(|_| name), "toolCallId": id, "state": state, "approval": approval,
                    "input": input, result: output, "providerExecuted": is_ours,
                })
            }
            Part::Step => json!({ "type": "step-start" }),
            Part::Data { name, id, data } => {
                json!({ "type": format!("data-{name}"), "id": id, "data": data })
            }
        };
        if let Value::Object(fields) = &mut written {
            fields.retain(|_, value| !value.is_null());
        }
        UiPart(written)
    }
}
