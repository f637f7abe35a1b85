use super::{Dialect, calls::Calls};
use crate::{
    model::{Finish, Money, Part, Usage, limits},
    server::providers::{
        Outcome, Output, Prose, failure,
        protocol::{Decoder, count, filled, items, parse},
        thoughts::Thoughts,
    },
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::ops::Deref;

#[derive(Default)]
pub struct ChunkDecoder {
    thoughts: Thoughts,
    calls: Calls,
    /// The field that reasoning came in, which is the one to send it back in.
    field: Option<&'static str>,
    /// OpenRouter's `reasoning_details`.
    details: Vec<Value>,
    detail_bytes: usize,
}

/// A field that few chunks have. Boxed, it keeps the others small.
#[derive(Default, Deserialize)]
#[serde(transparent)]
struct Rare(Option<Box<Value>>);

impl Deref for Rare {
    type Target = Value;
    fn deref(&self) -> &Value {
        self.0.as_deref().unwrap_or(&Value::Null)
    }
}

// Servers differ in what they leave out and what they send as null, so all of it is optional.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Chunk {
    choices: Option<Vec<Choice>>,
    usage: Rare,
    x_groq: Rare,
    citations: Rare,
    error: Option<Value>,
}

#[derive(Deserialize)]
struct Choice {
    delta: Option<Content>,
    /// In place of `delta` in an answer that does not stream.
    message: Option<Content>,
    finish_reason: Option<String>,
    error: Option<Value>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Content {
    content: Value,
    refusal: Rare,
    reasoning_content: Rare,
    reasoning: Rare,
    reasoning_details: Rare,
    annotations: Rare,
    tool_calls: Rare,
}

impl Decoder for ChunkDecoder {
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Outcome<()> {
        if data.trim() == "[DONE]" {
            self.finish(outputs);
            outputs.push(Output::End);
            return Ok(());
        }
        let chunk: Chunk = parse(data)?;
        if let Some(error) = chunk.error.or(filled(&chunk.x_groq["error"]).map(Value::from)) {
            return Err(failure::from_json(None, &error));
        }
        outputs.extend(usage(&chunk.usage).or(usage(&chunk.x_groq["usage"])).map(Output::Usage));
        let dollars = chunk.usage["cost"].as_f64().filter(|dollars| *dollars >= 0.0);
        outputs.extend(dollars.map(|dollars| Output::Cost(Money((dollars * 1e9).round() as u64))));
        let choice = chunk.choices.into_iter().flatten().next();
        let reason = choice.map(|choice| self.choice(choice, outputs)).transpose()?.flatten();
        let urls = items(&chunk.citations).filter_map(filled);
        outputs.extend(urls.map(|url| Output::Part(Part::Source { url, title: None })));
        let finish = match reason.as_deref() {
            None | Some("") => return Ok(()),
            Some(reason @ ("error" | "insufficient_system_resource")) => {
                return Err(failure::from_json(None, &reason.into()));
            }
            Some("length" | "model_length") => Finish::Length,
            Some("content_filter") => Finish::ContentFilter,
            Some(_) => Finish::Stop,
        };
        self.finish(outputs);
        outputs.push(Output::Finish(finish));
        Ok(())
    }

    fn flush(&mut self, outputs: &mut Vec<Output>) {
        self.thoughts.flush(outputs);
    }
}

impl ChunkDecoder {
    pub fn new(dialect: Dialect) -> Self {
        match dialect {
            Dialect::OpenAi => Self { thoughts: Thoughts::none(), ..Self::default() },
            _ => Self::default(),
        }
    }

    /// Gives the finish reason.
    fn choice(&mut self, choice: Choice, outputs: &mut Vec<Output>) -> Outcome<Option<String>> {
        if let Some(content) = choice.delta.or(choice.message) {
            self.reasoning(&content, outputs)?;
            let calls = items(&content.tool_calls).map(|fragment| self.calls.add(fragment));
            let calls = calls.collect::<Outcome<Vec<_>>>()?;
            self.text(content, outputs);
            if !calls.is_empty() {
                self.thoughts.flush(outputs);
            }
            outputs.extend(calls);
        }
        choice.error.map_or(Ok(choice.finish_reason), |error| Err(failure::from_json(None, &error)))
    }

    fn reasoning(&mut self, content: &Content, outputs: &mut Vec<Output>) -> Outcome<()> {
        // Some servers send the same words under both names.
        let fields =
            [("reasoning_content", &content.reasoning_content), ("reasoning", &content.reasoning)];
        if let Some((field, text)) = fields.iter().find_map(|(f, text)| Some((*f, filled(text)?))) {
            self.field = Some(field);
            self.thoughts.saw_field();
            outputs.push(Output::Reasoning(text));
        }
        for detail in items(&content.reasoning_details).filter(|detail| detail.is_object()) {
            self.detail_bytes += detail.to_string().len();
            if self.detail_bytes > 4 * limits::REPLY_BYTES {
                return Err(failure::unreadable("an endless answer"));
            }
            self.add_detail(detail);
        }
        Ok(())
    }

    /// Neighbouring pieces of text are one, until a signature ends it. Encrypted ones stay apart.
    fn add_detail(&mut self, detail: &Value) {
        let key = if detail["type"] == "reasoning.summary" { "summary" } else { "text" };
        let last = self.details.last_mut().filter(|last| {
            last["type"] == detail["type"]
                && last["type"] != "reasoning.encrypted"
                && filled(&last["signature"]).is_none()
        });
        let Some(last) = last else { return self.details.push(detail.clone()) };
        match (&mut last[key], &detail[key]) {
            (Value::String(text), Value::String(piece)) => *text += piece,
            (text, piece) if text.is_null() => text.clone_from(piece),
            _ => {}
        }
        if let Some(signature) = filled(&detail["signature"]) {
            last["signature"] = signature.into();
        }
    }

    fn text(&mut self, content: Content, outputs: &mut Vec<Output>) {
        match content.content {
            Value::String(text) => self.thoughts.pass(text, outputs),
            // Mistral's form when it reasons.
            Value::Array(parts) => {
                for part in parts {
                    let thoughts = items(&part["thinking"]).filter_map(|t| filled(&t["text"]));
                    outputs.extend(thoughts.map(Output::Reasoning));
                    outputs.extend(filled(&part["text"]).map(Output::Text));
                }
            }
            _ => {}
        }
        outputs.extend(filled(&content.refusal).map(Output::Text));
        for citation in items(&content.annotations).map(|note| &note["url_citation"]) {
            let title = filled(&citation["title"]);
            outputs.extend(
                filled(&citation["url"]).map(|url| Output::Part(Part::Source { url, title })),
            );
        }
    }

    fn finish(&mut self, outputs: &mut Vec<Output>) {
        self.thoughts.flush(outputs);
        let calls: Vec<_> = self.calls.finish().collect();
        let (details, field) = (std::mem::take(&mut self.details), self.field.take());
        let state = match field {
            _ if !details.is_empty() => Some(json!({ "reasoning_details": details })),
            Some(field) if !calls.is_empty() => Some(json!({ "field": field })),
            _ => None,
        };
        outputs.extend(state.map(|state| Output::Seal(Prose::Reasoning, state)));
        outputs.extend(calls);
    }
}

fn usage(usage: &Value) -> Option<Usage> {
    let (input, mut output) =
        (count(&usage["prompt_tokens"])?, count(&usage["completion_tokens"])?);
    let reasoning = count(&usage["completion_tokens_details"]["reasoning_tokens"]).unwrap_or(0);
    // xAI counts reasoning apart from the completion.
    let with_reasoning = output.saturating_add(reasoning);
    if count(&usage["total_tokens"]) == input.checked_add(with_reasoning) {
        output = with_reasoning;
    }
    let details = &usage["prompt_tokens_details"];
    let cached = count(&details["cached_tokens"]).or(count(&usage["prompt_cache_hit_tokens"]));
    let cache_written = count(&details["cache_write_tokens"]).unwrap_or(0);
    Some(Usage { input, output, cached: cached.unwrap_or(0), cache_written, reasoning })
}
