//! Reads one chat of each app's export. Their formats are undocumented and keep changing, so any field may be
//! missing, and what is unknown is passed over.

mod chatgpt;
mod citations;
mod claude;
mod librechat;
mod open_webui;
pub mod own;

use super::tree::{self, Attachment, Content, Incoming, Node};
use crate::{
    markdown::is_safe_link,
    model::{Error, ErrorKind, Message, Part, Role, Status, ToolState, limits},
    server::{providers::new_call_id, tools::clipped},
};
use serde_json::Value;

/// An error says why it is skipped.
pub fn read(chat: &Value) -> Result<Incoming, String> {
    let has = |key: &str| chat.get(key).is_some();
    match () {
        () if has(own::MARK) => own::read(chat),
        () if has("mapping") => chatgpt::outline(chat).build("ChatGPT", Some("chatgpt")),
        () if has("chat_messages") => claude::outline(chat).build("Claude", Some("claude")),
        () if has("messagesTree") || (has("conversationId") && has("messages")) => {
            librechat::outline(chat).build("LibreChat", Some("librechat"))
        }
        () if has("history") || chat["chat"].is_object() => {
            open_webui::outline(chat).build("Open WebUI", Some("openwebui"))
        }
        () if has("responses") && has("conversation") => {
            Err("it is from Grok, which Natter cannot import".into())
        }
        () if chat["format"] == "natter" => {
            Err("it is only the list of contents of an export. Import the whole ZIP".into())
        }
        () => Err("it is not a chat in a format that Natter knows".into()),
    }
}

/// For a note on a chat that is skipped.
pub fn title_of(chat: &Value) -> Option<&str> {
    [&chat["title"], &chat["name"]].into_iter().map(text).find(|title| !title.trim().is_empty())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn some_text(value: &Value) -> Option<String> {
    Some(text(value)).filter(|text| !text.is_empty()).map(str::to_owned)
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// From seconds, milliseconds or ISO 8601.
fn time(value: &Value) -> Option<i64> {
    match value {
        Value::String(text) => text
            .parse()
            .or_else(|_| format!("{text}Z").parse())
            .ok()
            .map(jiff::Timestamp::as_millisecond),
        // In seconds, that would be after the year 5000.
        _ => value
            .as_f64()
            .map(|number| if number > 1e11 { number } else { number * 1_000.0 }.round() as i64),
    }
}

/// One with nothing to show is hidden.
fn node(
    key: &str,
    parent: &Value,
    time: Option<i64>,
    mut message: Message,
    files: Vec<Attachment>,
) -> Node {
    message.parts.retain(|part| part.prose().is_none_or(|text| !text.trim().is_empty()));
    let is_shown = !message.parts.is_empty() || !files.is_empty() || message.error.is_some();
    Node {
        key: key.into(),
        parent: some_text(parent),
        time,
        message: is_shown.then_some(message),
        files,
    }
}

fn said(is_user: bool, parts: Vec<Part>, model: Option<String>) -> Message {
    Message {
        model: model.filter(|_| !is_user),
        ..tree::message(if is_user { Role::User } else { Role::Assistant }, parts)
    }
}

fn failed(reply: Message, why: &str) -> Message {
    let why = if why.is_empty() { "This reply failed.".into() } else { clipped(why.into(), 2_000) };
    Message { status: Status::Failed, error: Some(Error::new(ErrorKind::Internal, why)), ..reply }
}

fn source(url: &Value, title: &Value) -> Option<Part> {
    some_text(url)
        .filter(|url| is_safe_link(url))
        .map(|url| Part::Source { url, title: some_text(title) })
}

/// Returns the number that a text cites it by.
fn add_source(parts: &mut Vec<Part>, source: Part) -> usize {
    let Part::Source { url, .. } = &source else { return 0 };
    let (known, count) =
        (Part::sources(parts).position(|known| known == url), Part::sources(parts).count());
    parts.extend((known.is_none() && count < limits::PARTS_IN_A_MESSAGE / 2).then_some(source));
    1 + known.unwrap_or(count)
}

/// Arguments may be JSON in a string.
fn call(id: &Value, name: &str, input: &Value, result: Option<&str>) -> Part {
    let input = input
        .as_str()
        .and_then(|json| serde_json::from_str(json).ok())
        .unwrap_or_else(|| input.clone());
    let mut call = Part::call(
        some_text(id).unwrap_or_else(new_call_id),
        name.into(),
        ToolState::InputAvailable,
        input,
    );
    result.into_iter().for_each(|result| answer(&mut call, result, false));
    call
}

fn answer(call: &mut Part, result: &str, is_error: bool) {
    let words =
        if result.trim().is_empty() { "The export does not have the result." } else { result };
    let state = if is_error { ToolState::OutputError } else { ToolState::OutputAvailable };
    call.settle(state, Some(clipped(words.into(), limits::TOOL_RESULT_BYTES)));
}

/// The call with this id that has no result yet, or without an id the oldest such.
fn open_call<'a>(parts: &'a mut [Part], wanted: &Value) -> Option<&'a mut Part> {
    parts.iter_mut().find(|part| matches!(part, Part::ToolCall { id, state: ToolState::InputAvailable, .. } if wanted.is_null() || wanted == id))
}

/// From a data URL. Any other address is one in the app that it came from.
fn linked(name: &str, url: &Value) -> Attachment {
    let data = text(url).strip_prefix("data:").and_then(|rest| rest.split_once(";base64,"));
    Attachment {
        name: name.into(),
        content: data.map_or(Content::Absent, |(_, data)| Content::Base64(data.into())),
    }
}
