//! Writes a model's answer as a chat completion, whole or in chunks.

use super::error_body;
use crate::{
    model::{Error, ErrorKind, Finish, Part, Result, Usage, limits},
    server::{
        feed::{HEARTBEAT, frame},
        http::EVENT_STREAM_HEADERS,
        providers::{Output, new_call_id},
        reply::News,
        store::now,
        trace,
    },
};
use axum::{
    Json,
    body::Body,
    response::{IntoResponse, Response},
};
use serde_json::{Value, json};
use std::{collections::HashSet, convert::Infallible};
use tokio::{sync::mpsc::Receiver, time::timeout};

#[derive(Clone, Copy)]
pub struct Manner {
    pub streams: bool,
    /// In a last chunk of its own.
    pub with_usage: bool,
}

struct Writer {
    id: String,
    created: i64,
    call_ids: HashSet<String>,
    has_begun: bool,
}

fn cut_off() -> Error {
    Error::new(ErrorKind::Internal, "Something went wrong in Natter. Try again.")
}

fn usage(usage: Usage) -> Value {
    json!({
        "prompt_tokens": usage.input, "completion_tokens": usage.output, "total_tokens": usage.tokens(),
        "prompt_tokens_details": { "cached_tokens": usage.cached },
        "completion_tokens_details": { "reasoning_tokens": usage.reasoning },
    })
}

impl Writer {
    fn envelope(&self, object: &str, model: &str, choices: Value) -> Value {
        json!({ "id": self.id, "object": object, "created": self.created, "model": model, "choices": choices })
    }

    fn call(&mut self, part: Part) -> Option<Value> {
        let Part::ToolCall { id, name, input, .. } = part else { return None };
        // Some servers give every call the same.
        let id = if self.call_ids.contains(&id) { new_call_id() } else { id };
        self.call_ids.insert(id.clone());
        let arguments = input.as_str().map_or_else(|| input.to_string(), str::to_owned);
        Some(
            json!({ "id": id, "type": "function", "function": { "name": name, "arguments": arguments } }),
        )
    }

    /// Calls count for more than the reason: Gemini says `STOP` after them.
    fn reason(&self, finish: Finish) -> &'static str {
        if finish == Finish::Stop && !self.call_ids.is_empty() { Finish::ToolCalls } else { finish }
            .as_str()
    }

    fn chunk(&mut self, model: &str, mut delta: Value, reason: Option<&str>, frames: &mut String) {
        if !std::mem::replace(&mut self.has_begun, true) {
            delta["role"] = "assistant".into();
        }
        frame(
            &self.envelope(
                "chat.completion.chunk",
                model,
                json!([{ "index": 0, "delta": delta, "finish_reason": reason }]),
            ),
            frames,
        );
    }

    fn frames(&mut self, news: Result<News>, with_usage: bool) -> String {
        let mut frames = String::new();
        match news {
            Ok(News::Said(model, outputs)) => {
                for output in outputs {
                    let index = self.call_ids.len();
                    let delta = match output {
                        Output::Text(text) => json!({ "content": text }),
                        Output::Reasoning(text) => json!({ "reasoning_content": text }),
                        Output::Part(part) => {
                            let Some(mut call) = self.call(part) else { continue };
                            call["index"] = index.into();
                            json!({ "tool_calls": [call] })
                        }
                        // What was sent cannot be taken back.
                        _ => continue,
                    };
                    self.chunk(&model, delta, None, &mut frames);
                }
            }
            Ok(News::End(model, finish, used)) => {
                self.chunk(&model, json!({}), Some(self.reason(finish)), &mut frames);
                if with_usage {
                    let mut last = self.envelope("chat.completion.chunk", &model, json!([]));
                    last["usage"] = usage(used);
                    frame(&last, &mut frames);
                }
                frames += "data: [DONE]\n\n";
            }
            Err(error) => frame(&error_body(&error), &mut frames),
        }
        frames
    }

    async fn whole(mut self, mut news: Receiver<Result<News>>) -> Result<Value> {
        let (mut text, mut reasoning, mut calls) = (String::new(), String::new(), Vec::new());
        let (model, finish, used) = loop {
            let outputs = match news.recv().await.ok_or_else(cut_off)?? {
                News::Said(_, outputs) => outputs,
                News::End(model, finish, used) => break (model, finish, used),
            };
            for output in outputs {
                match output {
                    Output::Text(more) => text += &more,
                    Output::Reasoning(more) => reasoning += &more,
                    Output::Part(part) => calls.extend(self.call(part)),
                    _ => reasoning += &std::mem::take(&mut text),
                }
            }
            if text.len() + reasoning.len() > limits::REPLY_BYTES
                || calls.len() > limits::PARTS_IN_A_MESSAGE
            {
                return Err(Error::new(ErrorKind::Network, "The model’s answer has no end."));
            }
        };
        let content = Some(text).filter(|text| !text.is_empty() || calls.is_empty());
        let mut message = json!({ "role": "assistant", "content": content, "refusal": null });
        if !reasoning.is_empty() {
            message["reasoning_content"] = reasoning.into();
        }
        if !calls.is_empty() {
            message["tool_calls"] = calls.into();
        }
        let choices = json!([{ "index": 0, "message": message, "finish_reason": self.reason(finish), "logprobs": null }]);
        let mut whole = self.envelope("chat.completion", &model, choices);
        whole["usage"] = usage(used);
        Ok(whole)
    }
}

pub async fn answer(mut news: Receiver<Result<News>>, manner: Manner) -> Result<Response> {
    let id = format!("chatcmpl-{}", trace::current().unwrap_or_default());
    let writer = Writer { id, created: now() / 1_000, call_ids: HashSet::new(), has_begun: false };
    if !manner.streams {
        return Ok(Json(writer.whole(news).await?).into_response());
    }
    // A failure gets its status if it comes before a proxy would tire of the silence.
    let first = match timeout(HEARTBEAT, news.recv()).await {
        Ok(first) => Some(Ok(first.ok_or_else(cut_off)??)),
        Err(_) => None,
    };
    let frames = futures::stream::unfold(
        (writer, news, first),
        move |(mut writer, mut news, first)| async move {
            let next = match first {
                Some(first) => Ok(Some(first)),
                None => timeout(HEARTBEAT, news.recv()).await,
            };
            let frames = match next {
                Ok(next) => writer.frames(next?, manner.with_usage),
                Err(_) => ": heartbeat\n\n".into(),
            };
            Some((Ok::<_, Infallible>(frames), (writer, news, None)))
        },
    );
    Ok((EVENT_STREAM_HEADERS, Body::from_stream(frames)).into_response())
}
