//! Reads what the SDK's default transport posts.

use super::{Settings, UiPart, files};
use crate::{
    model::{
        Caller, CallerTool, ChatId, Error, Message, MessageId, Part, Result, Role, ToolState,
        UserId, Verdict, limits,
    },
    server::{App, publishing::Visitor, reply::Answer},
};
use futures::future::OptionFuture;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, value::RawValue};
use std::collections::BTreeMap;

/// What the AI SDK’s default transport posts, and what Natter takes beside it.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "ChatRequest", example = serde_json::json!({
    "id": "demo", "messages": [{ "id": "m1", "role": "user", "parts": [{ "type": "text", "text": "Hello" }] }]
}))]
pub struct Request {
    /// The chat’s. You make it up.
    pub id: ChatId,
    /// An unknown chat is made from them. A known one takes only the last.
    #[schemars(with = "Vec<SentMessage>")]
    messages: Vec<Box<RawValue>>,
    #[serde(default)]
    pub trigger: Trigger,
    /// The message to edit, or the reply to regenerate.
    pub message_id: Option<MessageId>,
    /// `connection/model`, an alias or a bare id. The chat keeps it.
    pub model: Option<String>,
    /// For a chat that this request starts.
    pub settings: Option<Settings>,
    /// By name: the tools that your program runs, for this reply.
    tools: Option<BTreeMap<String, CallerTool>>,
    /// Text or any JSON that tells the model where the user is, for this reply.
    #[serde(default)]
    context: Value,
    #[serde(skip)]
    pub(super) confined: Option<Confined>,
}

/// What holds for the request of a public assistant's visitor.
pub(super) struct Confined {
    claims: String,
    /// Against the visitor's limits. Only then may it start a reply.
    pub is_counted: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Trigger {
    #[default]
    SubmitMessage,
    RegenerateMessage,
}

#[derive(Deserialize, JsonSchema)]
struct SentMessage {
    id: MessageId,
    role: Role,
    #[schemars(with = "Vec<UiPart>")]
    parts: Vec<Value>,
}

impl Request {
    pub fn check(&self) -> Result<()> {
        self.settings.clone().map(Settings::checked).transpose()?;
        let most = limits::MESSAGES_IN_A_REQUEST;
        match self.messages.len() > most {
            true => Err(Error::too_large(format!("A request may have {most} messages at most."))),
            false => Ok(()),
        }
    }

    /// Leaves a visitor the words of one message, and the answers to the page's tools.
    pub fn confine(mut self, visitor: &Visitor) -> Self {
        let settings = Settings {
            assistant: Some(visitor.publication.assistant.clone()),
            ..Settings::default()
        };
        let has_host = !visitor.publication.terms.origins.is_empty();
        Self {
            id: visitor.chat.clone(),
            messages: Vec::from_iter(self.messages.pop()),
            trigger: Trigger::SubmitMessage,
            message_id: None,
            model: visitor.model.clone(),
            settings: Some(settings),
            tools: self.tools.filter(|_| has_host),
            context: if has_host { self.context } else { Value::Null },
            confined: Some(Confined { claims: visitor.claims.clone(), is_counted: false }),
        }
    }

    pub fn mark_counted(&mut self) {
        self.confined.iter_mut().for_each(|confined| confined.is_counted = true);
    }

    pub fn caller(&self) -> Result<Option<Box<Caller>>> {
        let context = match &self.context {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        let user =
            self.confined.as_ref().map(|confined| confined.claims.clone()).unwrap_or_default();
        let rounds =
            self.confined.as_ref().and(self.tools.as_ref()).map(|_| limits::VISITOR_ROUNDS);
        let caller =
            Caller { tools: self.tools.clone().unwrap_or_default(), context, user, rounds };
        caller.check().map(|()| (caller != Caller::default()).then(|| caller.into()))
    }

    pub async fn last(&self, app: &App, user: &UserId) -> Result<Option<Message>> {
        OptionFuture::from(self.messages.last().map(|raw| self.read(app, user, raw)))
            .await
            .transpose()
    }

    /// To the calls in the last message: the verdicts of the client's user, and the results of its tools.
    pub fn answers(&self) -> Vec<(String, Answer)> {
        let last = self
            .messages
            .last()
            .and_then(|raw| serde_json::from_str::<SentMessage>(raw.get()).ok());
        let answer = |part: Value| {
            let answer = match part["state"].as_str()? {
                "approval-responded" if part["approval"]["approved"].as_bool()? => {
                    Answer::Verdict(Verdict::Approve)
                }
                "approval-responded" => Answer::Verdict(Verdict::Deny),
                "output-available" if part["output"].is_null() => Answer::Output("".into()),
                "output-available" => Answer::Output(part["output"].clone()),
                "output-error" => Answer::Failure(
                    part["errorText"].as_str().unwrap_or("The call has failed.").into(),
                ),
                _ => return None,
            };
            Some((part["toolCallId"].as_str()?.into(), answer))
        };
        last.into_iter().flat_map(|last| last.parts).filter_map(answer).collect()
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
        let SentMessage { id, role, parts } = serde_json::from_str(raw.get())
            .map_err(|why| Error::invalid(format!("A message is malformed: {why}.")))?;
        let parts = parts.iter().filter_map(|ui| part(ui).transpose()).collect::<Result<_>>()?;
        let mut message = Message::new(self.id.clone(), id, role, parts);
        if self.confined.is_some() {
            message.parts.retain(|part| matches!(part, Part::Text { .. }));
        }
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
