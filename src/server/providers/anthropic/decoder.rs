use crate::{
    model::{Finish, Part, ToolState, Usage, limits},
    server::providers::{
        Outcome, Output, Prose, failure,
        protocol::{Decoder, count, filled, items, list, parse, without_nulls},
        steps::{called, parse_arguments},
    },
};
use serde_json::{Map, Value, json};

#[derive(Default)]
pub struct EventDecoder {
    block: Block,
    /// The length and the citations of each text block in a row. A cited phrase is a block of its
    /// own, even in mid-sentence, so they are shown as one text.
    texts: Vec<Value>,
    /// Calls that the provider is running, until their results come.
    hosted: Vec<Value>,
    /// How many calls for Natter have ended.
    calls: usize,
    /// Later reports are laid over earlier ones, field by field.
    usage: Map<String, Value>,
}

#[derive(Default)]
struct Block {
    start: Value,
    bytes: usize,
    citations: Vec<Value>,
    /// A call's arguments, or a signature.
    pieces: String,
}

impl Decoder for EventDecoder {
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Outcome<()> {
        let mut event: Value = parse(data)?;
        match event["type"].as_str().unwrap_or_default() {
            "message_start" => self.report(&event["message"]["usage"], outputs),
            "content_block_start" => self.start(event["content_block"].take(), outputs),
            "content_block_delta" => self.add(&event["delta"], outputs),
            "content_block_stop" => self.stop(outputs),
            "message_delta" => self.finish(&event["delta"], &event["usage"], outputs),
            "message_stop" => outputs.push(Output::End),
            // An answer that did not stream.
            "message" => {
                for block in items(&event["content"]) {
                    self.start(block.clone(), outputs);
                    self.stop(outputs);
                }
                self.finish(&event, &event["usage"], outputs);
            }
            _ if !event["error"].is_null() => {
                return Err(failure::from_json(None, &event["error"]));
            }
            _ => {}
        }
        let held = self.texts.len() + self.hosted.len() + self.block.citations.len();
        if self.block.pieces.len() > limits::REPLY_BYTES || held > 10 * limits::PARTS_IN_A_MESSAGE {
            return Err(failure::unreadable("an endless answer"));
        }
        Ok(())
    }
}

impl EventDecoder {
    fn start(&mut self, start: Value, outputs: &mut Vec<Output>) {
        if start["type"] != "text" {
            self.end_texts(outputs);
        }
        self.block = Block::default();
        self.add(&start, outputs);
        self.block.start = start;
        self.calling("", outputs);
    }

    fn calling(&self, piece: &str, outputs: &mut Vec<Output>) {
        let start = &self.block.start;
        if start["type"] == "tool_use" {
            let (id, name) = (filled(&start["id"]), filled(&start["name"]).unwrap_or_default());
            outputs.push(Output::Calling { number: self.calls, id, name, piece: piece.into() });
        }
    }

    /// Takes a delta, or what a block already holds at its start.
    fn add(&mut self, piece: &Value, outputs: &mut Vec<Output>) {
        if let Some(text) = filled(&piece["text"]) {
            self.block.bytes += text.len();
            outputs.push(Output::Text(text));
        }
        outputs.extend(filled(&piece["thinking"]).map(Output::Reasoning));
        let more = piece["partial_json"].as_str().or(piece["signature"].as_str());
        self.block.pieces += more.unwrap_or_default();
        more.inspect(|more| self.calling(more, outputs));
        for citation in items(&piece["citations"]).chain(piece.get("citation")) {
            outputs.extend(source(&citation["url"], &citation["title"]));
            self.block.citations.push(citation.clone());
        }
    }

    fn stop(&mut self, outputs: &mut Vec<Output>) {
        let Block { mut start, bytes, citations, pieces } = std::mem::take(&mut self.block);
        let input = match &start["input"] {
            whole if pieces.is_empty() && whole.is_object() => whole.clone(),
            _ if start.get("name").is_some() => parse_arguments(&pieces),
            _ => Value::Null,
        };
        let seal = |state| Output::Seal(Prose::Reasoning, state);
        match start["type"].as_str().unwrap_or_default() {
            "text" => {
                let shape = json!({ "bytes": bytes, "citations": list(citations) });
                self.texts.push(without_nulls(shape));
            }
            "thinking" if !pieces.is_empty() => outputs.push(seal(json!({ "signature": pieces }))),
            "redacted_thinking" => outputs.push(seal(json!({ "data": start["data"] }))),
            "tool_use" => {
                let name = filled(&start["name"]).unwrap_or_default();
                outputs.push(called(filled(&start["id"]), name, input, None));
                self.calls += 1;
            }
            "server_tool_use" => {
                start["input"] = input;
                self.hosted.push(start);
            }
            kind if kind.ends_with("_tool_result") => self.hosted_result(&start, outputs),
            _ => {}
        }
    }

    fn hosted_result(&mut self, result: &Value, outputs: &mut Vec<Output>) {
        let id = &result["tool_use_id"];
        let Some(at) = self.hosted.iter().position(|call| call["id"] == *id) else { return };
        let (call, content) = (self.hosted.remove(at), &result["content"]);
        outputs.push(Output::Part(Part::ToolCall {
            id: filled(id).unwrap_or_default(),
            name: filled(&call["name"]).unwrap_or_default(),
            state: ToolState::OutputAvailable,
            input: call["input"].clone(),
            output: content.clone(),
            hosted: true,
            server: None,
            ms: None,
            opaque: Some(json!({ "call": call["type"], "result": result["type"] })),
        }));
        // A fetched page is a source. Of a search's results, only those are that get cited.
        outputs.extend(source(&content["url"], &content["content"]["title"]));
    }

    fn end_texts(&mut self, outputs: &mut Vec<Output>) {
        let texts = std::mem::take(&mut self.texts);
        if texts.iter().any(|shape| shape.get("citations").is_some()) {
            outputs.push(Output::Seal(Prose::Text, json!({ "blocks": texts })));
        }
    }

    fn finish(&mut self, end: &Value, usage: &Value, outputs: &mut Vec<Output>) {
        self.end_texts(outputs);
        self.report(usage, outputs);
        outputs.extend(end["stop_reason"].as_str().map(|reason| {
            Output::Finish(match reason {
                // Continue takes up a paused turn too.
                "max_tokens" | "model_context_window_exceeded" | "pause_turn" => Finish::Length,
                "refusal" => Finish::ContentFilter,
                _ => Finish::Stop,
            })
        }));
    }

    fn report(&mut self, report: &Value, outputs: &mut Vec<Output>) {
        let Some(fields) = report.as_object() else { return };
        let known =
            fields.iter().filter(|(name, value)| name.contains("put_tokens") && !value.is_null());
        self.usage.extend(known.map(|(name, value)| (name.clone(), value.clone())));
        let tokens = |name: &str| self.usage.get(name).and_then(count).unwrap_or(0);
        let (cached, cache_written) =
            (tokens("cache_read_input_tokens"), tokens("cache_creation_input_tokens"));
        let thinking = self.usage.get("output_tokens_details").map(|d| &d["thinking_tokens"]);
        outputs.push(Output::Usage(Usage {
            // Anthropic counts the cache apart from the input.
            input: tokens("input_tokens").saturating_add(cached).saturating_add(cache_written),
            output: tokens("output_tokens"),
            cached,
            cache_written,
            reasoning: thinking.and_then(count).unwrap_or(0),
        }));
    }
}

fn source(url: &Value, title: &Value) -> Option<Output> {
    Some(Output::Part(Part::Source { url: filled(url)?, title: filled(title) }))
}
