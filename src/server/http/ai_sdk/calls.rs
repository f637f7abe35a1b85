//! Tool calls as the SDK's chunks.

use crate::model::{Part, ToolState};
use serde_json::{Value, json};
use std::collections::HashMap;

/// By id: the state that the client knows of, and the bytes of arguments that it has.
#[derive(Default)]
pub struct SentCalls(HashMap<String, (ToolState, usize)>);

impl SentCalls {
    pub fn holding(parts: &[Part]) -> Self {
        let held = |part: &Part| match part {
            Part::ToolCall { id, state, .. } => Some((id.clone(), (*state, 0))),
            _ => None,
        };
        Self(parts.iter().filter_map(held).collect())
    }

    /// What takes the client from there to here.
    pub fn news(&mut self, call: &Part) -> Vec<Value> {
        let Part::ToolCall { id, name, state, input, output, .. } = call else { return Vec::new() };
        let streamed =
            input.as_str().filter(|_| *state == ToolState::InputStreaming).unwrap_or_default();
        let (known, sent) = self.0.insert(id.clone(), (*state, streamed.len())).unzip();
        let mut chunks = Vec::new();
        // The client must not try to run any of them itself.
        let mut send = |kind: &str, key: &str, value: &Value| {
            chunks.push(json!({ "type": kind, "toolCallId": id, "toolName": name, "dynamic": true, "providerExecuted": true, key: value }));
        };
        if *state == ToolState::InputStreaming {
            known.is_none().then(|| send("tool-input-start", "title", &name.as_str().into()));
            let news = streamed.get(sent.unwrap_or(0)..).filter(|news| !news.is_empty());
            news.inspect(|news| send("tool-input-delta", "inputTextDelta", &(*news).into()));
        } else if known.is_none_or(|known| known == ToolState::InputStreaming) {
            send("tool-input-available", "input", input);
        }
        match state {
            _ if known == Some(*state) => {}
            ToolState::ApprovalRequested => {
                send("tool-approval-request", "approvalId", &id.as_str().into())
            }
            ToolState::OutputAvailable => send("tool-output-available", "output", output),
            ToolState::OutputError => send("tool-output-error", "errorText", output),
            ToolState::OutputDenied => send("tool-output-denied", "dynamic", &true.into()),
            _ => {}
        }
        chunks
    }
}
