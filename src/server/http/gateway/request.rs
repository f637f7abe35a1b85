//! Reads a request for a chat completion.

use super::{ASSISTANT, answer::Manner, content, route_named};
use crate::{
    model::{
        AssistantId, Caller, CallerTool, Effort, Error, Message, Part, Result, Role, ToolState,
        UserId, limits,
    },
    server::{
        App, assistants,
        http::ai_sdk::Settings,
        providers::{Format, MustCall, Tool, Wishes, parse_arguments},
        reply::Relay,
        tools::for_providers,
    },
};
use serde::Deserialize;
use serde_json::Value;

const STOPS: usize = 16;
const STOP_BYTES: usize = 1_000;

/// Clients send null for what they leave unset.
#[derive(Deserialize)]
pub struct Request {
    model: Option<String>,
    messages: Vec<Said>,
    stream: Option<bool>,
    #[serde(default)]
    stream_options: Value,
    max_tokens: Option<u32>,
    max_completion_tokens: Option<u32>,
    temperature: Option<f64>,
    top_p: Option<f64>,
    reasoning_effort: Option<String>,
    n: Option<u32>,
    stop: Option<Texts>,
    tools: Option<Vec<Declared>>,
    #[serde(default)]
    tool_choice: Value,
    #[serde(default)]
    response_format: Value,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a text or a list of texts")]
pub enum Texts {
    One(String),
    Several(Vec<String>),
}

impl From<Texts> for Vec<String> {
    fn from(texts: Texts) -> Self {
        match texts {
            Texts::One(text) => vec![text],
            Texts::Several(texts) => texts,
        }
    }
}

#[derive(Deserialize)]
struct Said {
    role: String,
    #[serde(default)]
    content: Value,
    tool_calls: Option<Vec<Called>>,
    tool_call_id: Option<String>,
}

#[derive(Deserialize)]
struct Called {
    id: String,
    function: Function,
}

#[derive(Deserialize)]
struct Declared {
    function: Function,
}

#[derive(Deserialize)]
struct Function {
    name: String,
    description: Option<String>,
    parameters: Option<serde_json::Map<String, Value>>,
    arguments: Option<String>,
}

impl Request {
    pub fn manner(&self) -> Manner {
        Manner {
            streams: self.stream == Some(true),
            with_usage: self.stream_options["include_usage"] == true,
        }
    }

    pub async fn relay(self, app: &App, user: &UserId) -> Result<Relay> {
        let stops = self.stop.map(Vec::from).unwrap_or_default();
        if self.n.is_some_and(|n| n != 1) {
            return Err(Error::invalid("`n` must be 1. Send a request for each answer."));
        } else if self.top_p.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return Err(Error::invalid("`top_p` is a number from 0 to 1."));
        } else if stops.len() > STOPS
            || stops.iter().any(|stop| !(1..=STOP_BYTES).contains(&stop.len()))
        {
            return Err(Error::invalid(format!(
                "`stop` is up to {STOPS} texts of 1 to {STOP_BYTES} bytes."
            )));
        }
        let settings = Settings {
            temperature: self.temperature,
            max_output_tokens: self.max_completion_tokens.or(self.max_tokens),
            effort: self.reasoning_effort.as_deref().map(effort).transpose()?,
            assistant: assistant_named(app, user, self.model.as_deref().unwrap_or_default())
                .await?,
            ..Settings::default()
        };
        if let (Some(name), None) = (&self.model, &settings.assistant) {
            route_named(app, name).await?;
        }
        let tools = tools(self.tools.unwrap_or_default())?;
        let wishes = Wishes {
            top_p: self.top_p,
            must_call: must_call(&self.tool_choice, &tools)?,
            format: format(self.response_format)?,
        };
        Ok(Relay {
            model: self.model,
            settings: settings.checked()?,
            messages: messages(app, self.messages).await?,
            tools,
            no_calls: self.tool_choice == "none",
            wishes,
            stops,
        })
    }
}

fn effort(word: &str) -> Result<Effort> {
    match word {
        "none" => Ok(Effort::None),
        "minimal" | "low" => Ok(Effort::Low),
        "medium" => Ok(Effort::Medium),
        "high" | "xhigh" | "max" => Ok(Effort::High),
        _ => Err(Error::invalid("`reasoning_effort` is none, low, medium or high.")),
    }
}

/// By its id or its name. Of two with one name, the user's own comes first.
async fn assistant_named(app: &App, user: &UserId, model: &str) -> Result<Option<AssistantId>> {
    let Some(name) = model.strip_prefix(ASSISTANT) else { return Ok(None) };
    let cards = assistants::cards(&mut app.store.view(user).await?, None).await?;
    let by_name = || cards.iter().find(|card| card.name.to_lowercase() == name.to_lowercase());
    match cards.iter().find(|card| card.id.as_str() == name).or_else(by_name) {
        Some(card) => Ok(Some(card.id.clone())),
        None if app.connections.lineup().connections.iter().any(|own| own == "assistant") => {
            Ok(None)
        }
        None => Err(Error::not_found("assistant")),
    }
}

fn tools(declared: Vec<Declared>) -> Result<Vec<Tool>> {
    let named = |Declared { function }| {
        let tool = CallerTool {
            description: function.description.unwrap_or_default(),
            input_schema: function.parameters.unwrap_or_default(),
        };
        (function.name, tool)
    };
    let caller = Caller { tools: declared.into_iter().map(named).collect(), ..Caller::default() };
    caller.check()?;
    let spec = |(name, tool): (String, CallerTool)| Tool {
        name,
        description: tool.description,
        parameters: for_providers(&tool.input_schema),
    };
    Ok(caller.tools.into_iter().map(spec).collect())
}

fn must_call(choice: &Value, tools: &[Tool]) -> Result<Option<MustCall>> {
    match (choice.as_str(), choice["function"]["name"].as_str()) {
        (Some("auto" | "none"), _) => Ok(None),
        (Some("required"), _) if !tools.is_empty() => Ok(Some(MustCall::Any)),
        (_, Some(name)) if tools.iter().any(|tool| tool.name == name) => {
            Ok(Some(MustCall::Named(name.into())))
        }
        _ if choice.is_null() => Ok(None),
        _ => Err(Error::invalid(
            "`tool_choice` is auto, none, or with `tools` required or one of them.",
        )),
    }
}

fn format(wanted: Value) -> Result<Option<Format>> {
    let described = &wanted["json_schema"];
    match wanted["type"].as_str() {
        Some("json_object") => Ok(Some(Format::Json)),
        Some("json_schema") if described["schema"].is_object() => Ok(Some(Format::Schema {
            name: described["name"].as_str().unwrap_or("answer").into(),
            schema: described["schema"].clone(),
            strict: described["strict"] == true,
        })),
        Some("text") => Ok(None),
        _ if wanted.is_null() => Ok(None),
        _ => Err(Error::invalid(
            "`response_format` is of the type text, json_object, or json_schema with a schema.",
        )),
    }
}

async fn messages(app: &App, all: Vec<Said>) -> Result<Vec<Message>> {
    if all.len() > limits::MESSAGES_IN_A_REQUEST {
        return Err(Error::too_large(format!(
            "A request may have {} messages at most.",
            limits::MESSAGES_IN_A_REQUEST
        )));
    }
    let (mut messages, mut reader) = (Vec::<Message>::new(), content::Reader::new(app));
    for Said { role, content, tool_calls, tool_call_id } in all {
        let mut parts = reader.parts(content, role == "user").await?;
        let role = match role.as_str() {
            "system" | "developer" => Role::System,
            "user" => Role::User,
            "assistant" => Role::Assistant,
            "tool" => {
                let is_its = |part: &&mut Part| matches!(part, Part::ToolCall { id, state: ToolState::InputAvailable, .. } if Some(id) == tool_call_id.as_ref());
                let call = messages.last_mut().and_then(|last| last.parts.iter_mut().find(is_its));
                let call = call.ok_or_else(|| {
                    Error::invalid(
                        "A `tool` message must answer a call of the assistant’s message before it.",
                    )
                })?;
                call.settle(
                    ToolState::OutputAvailable,
                    Some(parts.iter().filter_map(Part::prose).collect()),
                );
                continue;
            }
            other => return Err(Error::invalid(format!("No message has the role `{other:.40}`."))),
        };
        if let Some(calls) = tool_calls.filter(|calls| role == Role::Assistant && !calls.is_empty())
        {
            let call = |Called { id, function }| {
                Part::call(
                    id,
                    function.name,
                    ToolState::InputAvailable,
                    parse_arguments(&function.arguments.unwrap_or_default()),
                )
            };
            parts.extend(calls.into_iter().map(call).chain([Part::Step]));
        }
        let message = Message::new(Relay::chat(), messages.len().to_string().parse()?, role, parts);
        if message.parts.len() > limits::PARTS_IN_A_MESSAGE {
            message.check()?;
        }
        messages.push(message);
    }
    Ok(messages)
}
