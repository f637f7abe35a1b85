//! Tool calls as the SDK's chunks.

use super::cursor::{Sent, Stage};
use crate::model::{Caller, Part, ToolState};
use serde_json::{Value, json};

/// The next chunk that takes the client from what it was `sent` towards the call as it is.
pub fn news(sent: &mut Sent, call: &Part, caller: Option<&Caller>) -> Option<Value> {
    use {Stage::*, ToolState::*};
    let Part::ToolCall { id, name, state, input, output, hosted, .. } = call else { return None };
    if sent.stage == Nothing {
        sent.is_theirs = call.is_callers()
            || (!hosted && caller.is_some_and(|caller| caller.tools.contains_key(name)));
    }
    // A client's own call is held back until its arguments are checked.
    let is_unready = *state == InputStreaming || (*state == InputAvailable && sent.is_theirs);
    let (stage, mut chunk) = match (sent.stage, state) {
        (Nothing, _) if is_unready => (Name, json!({ "type": "tool-input-start", "title": name })),
        (Name, _) if is_unready => {
            let news =
                input.as_str()?.get(sent.bytes as usize..).filter(|news| !news.is_empty())?;
            sent.bytes += news.len() as u64;
            (Name, json!({ "type": "tool-input-delta", "inputTextDelta": news }))
        }
        (Nothing | Name, OutputError) if sent.is_theirs => {
            (End, json!({ "type": "tool-input-error", "input": input, "errorText": output }))
        }
        (Nothing | Name, _) => (Input, json!({ "type": "tool-input-available", "input": input })),
        (Input, ApprovalRequested) => {
            (Asked, json!({ "type": "tool-approval-request", "approvalId": id }))
        }
        (Input | Asked, OutputAvailable) => {
            (End, json!({ "type": "tool-output-available", "output": output }))
        }
        (Input | Asked, OutputError) => {
            (End, json!({ "type": "tool-output-error", "errorText": output }))
        }
        (Input | Asked, OutputDenied) => (End, json!({ "type": "tool-output-denied" })),
        _ => return None,
    };
    sent.stage = stage;
    (chunk["toolCallId"], chunk["toolName"]) = (id.as_str().into(), name.as_str().into());
    if !sent.is_theirs {
        chunk["dynamic"] = true.into();
    }
    // The client runs a call that lacks this. One that it has answered before must not run again.
    if !sent.is_theirs || (stage == Input && state.has_ended()) {
        chunk["providerExecuted"] = true.into();
    }
    Some(chunk)
}
