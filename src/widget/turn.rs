//! One message as the widget shows it, read from the AI SDK's parts and chunks.

use serde_json::{Value, json};

#[derive(Clone, Default, PartialEq)]
pub struct Turn {
    pub id: String,
    pub is_user: bool,
    /// Of all its steps.
    pub text: String,
    /// How much of the text and of the sources came before the current one.
    step_from: (usize, usize),
    pub calls: Vec<Call>,
    /// Their titles.
    pub sources: Vec<String>,
    /// As the API words it.
    pub status: String,
    pub error: String,
}

#[derive(Clone, PartialEq)]
pub struct Call {
    pub id: String,
    pub name: String,
    pub input: Value,
    pub state: CallState,
}

#[derive(Clone, Copy, PartialEq)]
pub enum CallState {
    Running,
    /// For the host page to run.
    Due,
    /// For the visitor to allow.
    Asking,
    Done,
    Failed,
}

fn text<'a>(value: &'a Value, field: &str) -> &'a str {
    value[field].as_str().unwrap_or_default()
}

impl Turn {
    pub fn prompt(id: String, text: String) -> Self {
        Self { id, is_user: true, text, status: "done".into(), ..Self::default() }
    }

    pub fn awaited() -> Self {
        Self { status: "streaming".into(), ..Self::default() }
    }

    pub fn of(message: &Value) -> Self {
        let mut turn = Self {
            is_user: message["role"] == "user",
            ..Self::prompt(text(message, "id").into(), String::new())
        };
        for part in message["parts"].as_array().into_iter().flatten() {
            match text(part, "type") {
                "text" => {
                    turn.begin_text();
                    turn.text += text(part, "text");
                }
                "source-url" => turn.take(part),
                _ if part["toolCallId"].is_string() => {
                    turn.set_call(
                        part,
                        if part["state"] == "output-available" {
                            CallState::Done
                        } else {
                            CallState::Failed
                        },
                    );
                }
                _ => {}
            }
        }
        turn.take_metadata(&message["metadata"]);
        turn
    }

    /// As the server takes it. A reply needs no more than its id, and the `results` of its calls.
    pub fn message(&self, results: Vec<Value>) -> Value {
        match self.is_user {
            true => {
                json!({ "id": self.id, "role": "user", "parts": [{ "type": "text", "text": self.text }] })
            }
            false => json!({ "id": self.id, "role": "assistant", "parts": results }),
        }
    }

    pub fn is_running(&self) -> bool {
        self.status == "streaming" || self.status == "queued"
    }

    /// Each stream has the reply from its start.
    pub fn take(&mut self, chunk: &Value) {
        match text(chunk, "type") {
            "start" => *self = Self { id: text(chunk, "messageId").into(), ..Self::awaited() },
            "text-start" => self.begin_text(),
            "text-delta" => self.text += text(chunk, "delta"),
            "start-step" => self.step_from = (self.text.len(), self.sources.len()),
            "reset-step" => {
                self.text.truncate(self.step_from.0);
                self.sources.truncate(self.step_from.1);
            }
            "source-url" => {
                self.sources.push(chunk["title"].as_str().unwrap_or(text(chunk, "url")).into())
            }
            "tool-input-available" if chunk["providerExecuted"] != true => {
                self.set_call(chunk, CallState::Due)
            }
            "tool-input-start" | "tool-input-available" => self.set_call(chunk, CallState::Running),
            "tool-output-available" => self.set_call(chunk, CallState::Done),
            "tool-input-error" | "tool-output-error" => self.set_call(chunk, CallState::Failed),
            "error" => self.error = text(chunk, "errorText").into(),
            _ => self.take_metadata(&chunk["messageMetadata"]),
        }
    }

    fn take_metadata(&mut self, metadata: &Value) {
        if let Some(status) = metadata["status"].as_str() {
            (self.status, self.error) = (status.into(), text(&metadata["error"], "message").into());
        }
    }

    fn begin_text(&mut self) {
        self.text += if self.text.is_empty() { "" } else { "\n\n" };
    }

    fn set_call(&mut self, about: &Value, state: CallState) {
        let id = text(about, "toolCallId");
        match self.calls.iter_mut().find(|call| call.id == id) {
            Some(call) => {
                (call.state, call.input) =
                    (state, about.get("input").unwrap_or(&call.input).clone())
            }
            None => {
                let name = about["toolName"]
                    .as_str()
                    .unwrap_or(text(about, "type").trim_start_matches("tool-"));
                self.calls.push(Call {
                    id: id.into(),
                    name: name.into(),
                    input: about["input"].clone(),
                    state,
                });
            }
        }
    }
}
