//! Reads what the SDK's default transport posts.

use super::files;
use crate::{
    model::{
        ChatId, Error, Message, MessageId, Part, Result, Role, ToolState, UserId, Verdict, limits,
    },
    server::App,
};
use futures::future::OptionFuture;
use serde::Deserialize;
use serde_json::{Value, value::RawValue};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    pub id: ChatId,
    /// Left unread until needed: a known chat takes only the last.
    messages: Vec<Box<RawValue>>,
    #[serde(default)]
    pub trigger: Trigger,
    pub message_id: Option<MessageId>,
    pub model: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Trigger {
    #[default]
    SubmitMessage,
    RegenerateMessage,
}

#[derive(Deserialize)]
struct UiMessage {
    id: MessageId,
    role: Role,
    parts: Vec<Value>,
}

impl Request {
    pub fn parse(body: &[u8]) -> Result<Self> {
        if body.iter().take(2).any(|byte| matches!(byte, 0 | 0xfe | 0xff)) {
            return Err(Error::invalid("The body is UTF-16. Send it as UTF-8."));
        }
        let body = str::from_utf8(body).map_err(|_| Error::invalid("The body is not UTF-8."))?;
        let request: Self = serde_json::from_str(body.trim_start_matches('\u{feff}'))
            .map_err(|why| Error::invalid(format!("The body is not a chat request: {why}.")))?;
        if request.messages.len() > limits::MESSAGES_IN_A_REQUEST {
            let most = limits::MESSAGES_IN_A_REQUEST;
            return Err(Error::too_large(format!("A request may have {most} messages at most.")));
        }
        Ok(request)
    }

    pub async fn last(&self, app: &App, user: &UserId) -> Result<Option<Message>> {
        OptionFuture::from(self.messages.last().map(|raw| self.read(app, user, raw)))
            .await
            .transpose()
    }

    /// The calls in the last message that the client's user has answered.
    pub fn verdicts(&self) -> Vec<(String, Verdict)> {
        let last =
            self.messages.last().and_then(|raw| serde_json::from_str::<UiMessage>(raw.get()).ok());
        let verdict = |part: Value| {
            let approved = part["approval"]["approved"]
                .as_bool()
                .filter(|_| part["state"] == "approval-responded")?;
            Some((
                part["toolCallId"].as_str()?.into(),
                if approved { Verdict::Approve } else { Verdict::Deny },
            ))
        };
        last.into_iter().flat_map(|last| last.parts).filter_map(verdict).collect()
    }

    /// All but the last.
    pub async fn history(&self, app: &App, user: &UserId) -> Result<Vec<Message>> {
        let mut history = Vec::new();
        for raw in &self.messages[..self.messages.len().saturating_sub(1)] {
            history.push(self.read(app, user, raw).await?);
        }
        Ok(history)
    }

    async fn read(&self, app: &App, user: &UserId, raw: &RawValue) -> Result<Message> {
        let UiMessage { id, role, parts } = serde_json::from_str(raw.get())
            .map_err(|why| Error::invalid(format!("A message is malformed: {why}.")))?;
        let parts = parts.iter().filter_map(|ui| part(ui).transpose()).collect::<Result<_>>()?;
        let mut message = Message::new(self.id.clone(), id, role, parts);
        message.check()?;
        files::store_all(app, user, &mut message).await?;
        Ok(message)
    }
}

fn part(ui: &Value) -> Result<Option<Part>> {
    let optional = |name: &str| ui[name].as_str().map(str::to_owned);
    let required = |name: &str| {
        optional(name).ok_or_else(|| Error::invalid(format!("A part lacks the string `{name}`.")))
    };
    let tool_call = |name: String| -> Result<Part> {
        let state = ToolState::deserialize(&ui["state"])
            .map_err(|why| Error::invalid(format!("A tool part is malformed: {why}.")))?;
        let output = &ui[if state == ToolState::OutputError { "errorText" } else { "output" }];
        let (id, input, output) = (required("toolCallId")?, ui["input"].clone(), output.clone());
        Ok(Part::ToolCall {
            id,
            name,
            state,
            input,
            output,
            // Without its provider's state, one that ran there can only go back as an ordinary call.
            hosted: false,
            server: None,
            ms: None,
            opaque: None,
        })
    };
    let kind = required("type")?;
    Ok(Some(match (kind.as_str(), kind.split_once('-')) {
        ("text", _) => Part::text(required("text")?),
        ("reasoning", _) => Part::reasoning(required("text")?),
        ("file", _) => Part::File {
            media_type: required("mediaType")?,
            name: optional("filename"),
            url: required("url")?,
        },
        ("source-url", _) => Part::Source { url: required("url")?, title: optional("title") },
        ("dynamic-tool", _) => tool_call(required("toolName")?)?,
        (_, Some(("tool", name))) => tool_call(name.into())?,
        (_, Some(("data", name))) => {
            Part::Data { name: name.into(), id: optional("id"), data: ui["data"].clone() }
        }
        // Marks such as `step-start`, which hold nothing that a user wrote.
        _ => return Ok(None),
    }))
}
