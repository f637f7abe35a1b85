//! Writes our messages as the SDK's. It refuses null in an optional field.

use crate::{
    model::{Artifact, FileId, Message, Part, Passage, Role, ToolState},
    server::http::refusal,
};
use serde_json::{Value, json};

/// `root` comes before the addresses of files.
pub fn ui_message(message: &Message, root: &str) -> Value {
    // An empty part only carries a provider's state.
    let parts = message
        .parts
        .iter()
        .enumerate()
        .filter(|(_, part)| part.prose() != Some("") && !is_nameless(part));
    let parts: Vec<_> = parts.map(|(index, part)| ui_part(index, part, root)).collect();
    let metadata = (message.role == Role::Assistant).then(|| metadata(message));
    without_nulls(
        json!({ "id": message.id, "role": message.role, "parts": parts, "metadata": metadata }),
    )
}

/// An artifact that has only begun, and that no later version could replace.
pub fn is_nameless(part: &Part) -> bool {
    Artifact::of(part).is_some_and(|one| one.id.is_empty())
}

pub fn metadata(reply: &Message) -> Value {
    // Counts that the provider did not report are left out, and never given as zero.
    let usage = reply.usage.map_or_else(
        || json!({}),
        |usage| json!({ "inputTokens": usage.input, "outputTokens": usage.output }),
    );
    let error = reply.error.as_ref().map(refusal::public);
    without_nulls(
        json!({ "status": reply.status, "model": reply.model, "usage": usage, "error": error }),
    )
}

pub fn ui_part(index: usize, part: &Part, root: &str) -> Value {
    let placed = |url: &str| match FileId::at(url).is_some() || url.starts_with(Passage::ADDRESS) {
        true => format!("{root}{url}"),
        false => url.to_owned(),
    };
    without_nulls(match part {
        Part::Text { text, .. } => json!({ "type": "text", "text": text }),
        Part::Reasoning { text, .. } => json!({ "type": "reasoning", "text": text }),
        Part::File { media_type, name, url, .. } => {
            json!({ "type": "file", "mediaType": media_type, "filename": name, "url": placed(url) })
        }
        Part::Source { url, title } => {
            let id = index.to_string();
            json!({ "type": "source-url", "sourceId": id, "url": placed(url), "title": title })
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
            json!({
                "type": "dynamic-tool", "toolName": name, "toolCallId": id, "state": state, "approval": approval,
                "input": input, result: output, "providerExecuted": true,
            })
        }
        Part::Step => json!({ "type": "step-start" }),
        Part::Data { name, id, data } => {
            json!({ "type": format!("data-{name}"), "id": id, "data": data })
        }
    })
}

fn without_nulls(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null());
    }
    object
}
