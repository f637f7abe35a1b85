//! Streams a reply from its start as the SDK's UI message stream.

use super::{
    calls::SentCalls,
    messages::{is_nameless, metadata, ui_part},
};
use crate::{
    model::{Finish, Message, Part, PictureWish, Status},
    server::{feed::frame, http::EVENT_STREAM_HEADERS, reply::Follower},
};
use axum::{
    body::Body,
    response::{IntoResponse, Response},
};
use serde::Serialize;
use serde_json::json;
use std::convert::Infallible;

/// `held` is the start of this reply, if the client sent it along: the SDK appends to that.
pub fn stream(follower: Follower, held: Option<&Message>, root: String) -> Response {
    let encoder = held.map_or_else(Encoder::default, |held| Encoder {
        held_bytes: held.prose_bytes(),
        held_others: held
            .parts
            .iter()
            .filter(|part| matches!(part, Part::File { .. } | Part::Source { .. }))
            .count(),
        calls: SentCalls::holding(&held.parts),
        ..Encoder::default()
    });
    let start = Some((follower, Encoder { root, ..encoder }));
    let frames = futures::stream::unfold(start, |state| async move {
        let (mut follower, mut encoder) = state?;
        if encoder.started
            && let Err(error) = follower.advance().await
        {
            (follower.reply.status, follower.reply.error) = (Status::Failed, Some(error));
        }
        let frames = encoder.encode(&follower.reply);
        let running = follower.reply.status.is_running();
        Some((Ok::<_, Infallible>(frames), running.then_some((follower, encoder))))
    });
    let version = [("x-vercel-ai-ui-message-stream", "v1")];
    (EVENT_STREAM_HEADERS, version, Body::from_stream(frames)).into_response()
}

/// Remembers how much of a reply was sent, and writes the rest.
#[derive(Default)]
struct Encoder {
    /// What comes before the addresses of files.
    root: String,
    started: bool,
    calls: SentCalls,
    /// A round of calls has ended, and what follows is a new step.
    new_step: bool,
    /// The bytes of text sent, for each part that has begun. For data, how far that had come, plus one.
    sent: Vec<u64>,
    open: Option<(usize, Names)>,
    /// What is left to skip of the text, and of the files and sources, that the client has.
    held_bytes: usize,
    held_others: usize,
}

/// The types of a text's or a reasoning's three chunks.
type Names = [&'static str; 3];
const TEXT: Names = ["text-start", "text-delta", "text-end"];
const REASONING: Names = ["reasoning-start", "reasoning-delta", "reasoning-end"];

#[derive(Serialize)]
struct Chunk<'a> {
    r#type: &'a str,
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    delta: Option<&'a str>,
}

fn chunk(kind: &str, index: usize, delta: Option<&str>, out: &mut String) {
    frame(&Chunk { r#type: kind, id: index.to_string(), delta }, out);
}

impl Encoder {
    fn encode(&mut self, reply: &Message) -> String {
        let mut out = String::new();
        if !std::mem::replace(&mut self.started, true) {
            let known = json!({ "status": Status::Streaming, "model": reply.model });
            let start = json!({ "type": "start", "messageId": reply.id, "messageMetadata": known });
            frame(&start, &mut out);
        }
        // The SDK cannot turn text into reasoning, so the step is taken back and sent again.
        if let Some((index, TEXT)) = self.open
            && reply.parts.get(index).is_some_and(Part::is_reasoning)
        {
            self.close(&mut out);
            frame(&json!({ "type": "reset-step" }), &mut out);
            self.sent.truncate(reply.parts.len() - reply.last_step().len());
        }
        for (index, part) in reply.parts.iter().enumerate() {
            // The SDK cannot put a picture in a sketch's place.
            if reply.status.is_running() && part.file_name() == Some(PictureWish::SKETCH) {
                break;
            } else if index == self.sent.len() {
                self.begin(index, part, &mut out);
            }
            self.update(index, part, &mut out);
        }
        if !reply.status.is_running() {
            self.close(&mut out);
            end(reply, &mut out);
        } else if out.is_empty() {
            out += ": heartbeat\n\n";
        }
        out
    }

    fn begin(&mut self, index: usize, part: &Part, out: &mut String) {
        let held = part.prose().map_or(0, |text| text.floor_char_boundary(self.held_bytes));
        self.held_bytes -= held;
        self.sent.push(held as u64);
        match part {
            Part::Step => self.new_step = true,
            Part::File { .. } | Part::Source { .. } if self.held_others > 0 => {
                self.held_others -= 1
            }
            // These have the same form as a chunk and as a part.
            Part::File { .. } | Part::Source { .. } => {
                frame(&ui_part(index, part, &self.root), out)
            }
            _ => {}
        }
    }

    fn update(&mut self, index: usize, part: &Part, out: &mut String) {
        let sent = self.sent[index];
        match part {
            Part::ToolCall { .. } => {
                let chunks = self.calls.news(part);
                if chunks.first().is_some_and(|first| {
                    first["type"].as_str().is_some_and(|kind| kind.starts_with("tool-input"))
                }) {
                    self.begin_step(index, out);
                }
                chunks.iter().for_each(|chunk| frame(chunk, out));
            }
            // Each chunk has all of it, so it goes again only when it has grown by a quarter.
            Part::Data { .. } if !is_nameless(part) && part.progress() >= sent + sent / 4 => {
                frame(&ui_part(index, part, &self.root), out);
                self.sent[index] = part.progress() + 1;
            }
            _ => {
                let news = part.prose().and_then(|text| text.get(sent as usize..));
                if let Some(news) = news.filter(|news| !news.is_empty()) {
                    let [_, delta, _] = self.open(index, part, out);
                    chunk(delta, index, Some(news), out);
                    self.sent[index] += news.len() as u64;
                }
            }
        }
    }

    /// Ahead of the part at `index`, if that is the first of a new one.
    fn begin_step(&mut self, index: usize, out: &mut String) {
        self.close(out);
        if index + 1 == self.sent.len() && std::mem::take(&mut self.new_step) {
            frame(&json!({ "type": "finish-step" }), out);
            frame(&json!({ "type": "start-step" }), out);
        }
    }

    fn open(&mut self, index: usize, part: &Part, out: &mut String) -> Names {
        let names = if part.is_reasoning() { REASONING } else { TEXT };
        if self.open.is_none_or(|(open, _)| open != index) {
            self.begin_step(index, out);
            chunk(names[0], index, None, out);
            self.open = Some((index, names));
        }
        names
    }

    fn close(&mut self, out: &mut String) {
        if let Some((index, [.., end])) = self.open.take() {
            chunk(end, index, None, out);
        }
    }
}

fn end(reply: &Message, out: &mut String) {
    let last = match (reply.status, &reply.error) {
        (_, Some(error)) => json!({ "type": "error", "errorText": error.message }),
        (Status::Interrupted, _) => {
            json!({ "type": "error", "errorText": "Natter was restarted during this reply." })
        }
        (Status::Stopped, _) => json!({ "type": "abort" }),
        _ => {
            let reason = match reply.finish {
                Some(Finish::Length) => "length",
                Some(Finish::ToolCalls) => "tool-calls",
                _ => "stop",
            };
            json!({ "type": "finish", "finishReason": reason, "messageMetadata": metadata(reply) })
        }
    };
    // The SDK stops reading at an error, so the metadata goes first.
    if last["type"] != "finish" {
        frame(&json!({ "type": "message-metadata", "messageMetadata": metadata(reply) }), out);
    }
    frame(&last, out);
    *out += "data: [DONE]\n\n";
}
