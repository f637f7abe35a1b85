//! Items come one after another. Their deltas are shown at once, and their final copy makes up for
//! whatever the deltas left out. Ids are not used, since some gateways change them between events.

use crate::{
    model::{Finish, Part, ToolState, Usage},
    server::providers::{
        Outcome, Output, Prose, failure,
        protocol::{Decoder, count, filled, items, parse, without_nulls},
        steps::{called, parse_arguments},
    },
};
use serde_json::{Value, json};

#[derive(Default)]
pub struct EventDecoder {
    /// What the deltas of the current item have said.
    said: String,
    /// Which of the item's summaries or contents they have reached.
    section: u64,
    /// The item before was a message too, and nothing parts the two.
    after_message: bool,
    saw_item: bool,
    /// The place in the output of each call for Natter that has begun.
    calls: Vec<Option<u64>>,
}

impl Decoder for EventDecoder {
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Outcome<()> {
        let event: Value = parse(data)?;
        let kind = event["type"].as_str().unwrap_or_default();
        match kind.strip_prefix("response.").unwrap_or(kind) {
            "output_text.delta" | "refusal.delta" => self.delta(&event, Output::Text, outputs),
            "reasoning_summary_text.delta" | "reasoning_text.delta" => {
                self.delta(&event, Output::Reasoning, outputs);
            }
            "output_text.annotation.added" => outputs.extend(source(&event["annotation"])),
            "output_item.added" if event["item"]["type"] == "function_call" => {
                let (item, number) = (&event["item"], self.calls.len());
                let (id, name) =
                    (filled(&item["call_id"]), filled(&item["name"]).unwrap_or_default());
                self.calls.push(event["output_index"].as_u64());
                outputs.push(Output::Calling { number, id, name, piece: String::new() });
            }
            "function_call_arguments.delta" => {
                let number =
                    self.calls.iter().rposition(|at| *at == event["output_index"].as_u64());
                let more = |(number, piece)| Output::Calling {
                    number,
                    id: None,
                    name: String::new(),
                    piece,
                };
                outputs.extend(number.zip(filled(&event["delta"])).map(more));
            }
            "output_item.done" => self.item(&event["item"], outputs),
            "completed" | "incomplete" | "failed" => self.end(&event["response"], outputs)?,
            "error" => return Err(failure::from_json(None, event.get("error").unwrap_or(&event))),
            // An answer that did not stream.
            "" if ["output", "status", "error"].iter().any(|key| !event[key].is_null()) => {
                self.end(&event, outputs)?;
            }
            _ => {}
        }
        Ok(())
    }
}

impl EventDecoder {
    fn delta(&mut self, event: &Value, output: fn(String) -> Output, outputs: &mut Vec<Output>) {
        let Some(mut piece) = filled(&event["delta"]) else { return };
        let section = event["summary_index"].as_u64().or(event["content_index"].as_u64());
        let section = section.unwrap_or(0);
        if std::mem::replace(&mut self.section, section) != section && !self.said.is_empty() {
            piece.insert_str(0, "\n\n");
        }
        self.said += &piece;
        self.say(output(piece), outputs);
    }

    fn say(&mut self, output: Output, outputs: &mut Vec<Output>) {
        if std::mem::take(&mut self.after_message) && matches!(output, Output::Text(_)) {
            outputs.push(Output::Text("\n\n".into()));
        }
        outputs.push(output);
    }

    /// Gives the part of the final text that no delta has brought.
    fn rest(&mut self, sections: &Value, output: fn(String) -> Output, outputs: &mut Vec<Output>) {
        let texts = items(sections).filter_map(|s| filled(&s["text"]).or(filled(&s["refusal"])));
        let whole = texts.collect::<Vec<_>>().join("\n\n");
        if let Some(rest) = whole.strip_prefix(&self.said).filter(|rest| !rest.is_empty()) {
            self.said += rest;
            self.say(output(rest.into()), outputs);
        }
    }

    fn item(&mut self, item: &Value, outputs: &mut Vec<Output>) {
        let kind = item["type"].as_str().unwrap_or_default();
        match kind {
            "message" => self.message(item, outputs),
            "reasoning" => {
                let key = if items(&item["summary"]).len() > 0 { "summary" } else { "content" };
                self.rest(&item[key], Output::Reasoning, outputs);
                if let Some(encrypted) = filled(&item["encrypted_content"]) {
                    let summary: Vec<_> = items(&item["summary"]).collect();
                    let state = json!({
                        "type": kind, "id": item["id"], "summary": summary,
                        "encrypted_content": encrypted,
                    });
                    outputs.push(Output::Seal(Prose::Reasoning, without_nulls(state)));
                }
            }
            "function_call" => {
                let input = parse_arguments(item["arguments"].as_str().unwrap_or_default());
                let name = filled(&item["name"]).unwrap_or_default();
                outputs.push(called(filled(&item["call_id"]), name, input, None));
            }
            _ => {
                outputs.extend(kind.strip_suffix("_call").into_iter().flat_map(|n| hosted(n, item)))
            }
        }
        let unparted = kind == "message" && !self.said.is_empty() && item["phase"].is_null();
        let calls = std::mem::take(&mut self.calls);
        *self = Self { after_message: unparted, saw_item: true, calls, ..Self::default() };
    }

    fn message(&mut self, item: &Value, outputs: &mut Vec<Output>) {
        self.rest(&item["content"], Output::Text, outputs);
        let notes = items(&item["content"]).flat_map(|content| items(&content["annotations"]));
        outputs.extend(notes.filter_map(source));
        if let Some(phase) = filled(&item["phase"]).filter(|_| !self.said.is_empty()) {
            outputs.push(Output::Seal(Prose::Text, json!({ "phase": phase })));
        }
    }

    fn end(&mut self, response: &Value, outputs: &mut Vec<Output>) -> Outcome<()> {
        outputs.extend(usage(&response["usage"]).map(Output::Usage));
        if !response["error"].is_null() || response["status"] == "failed" {
            return Err(failure::from_json(None, &response["error"]));
        }
        if !self.saw_item && self.said.is_empty() {
            items(&response["output"]).for_each(|item| self.item(item, outputs));
        }
        let finish = match response["incomplete_details"]["reason"].as_str() {
            None => Finish::Stop,
            Some("content_filter") => Finish::ContentFilter,
            Some(_) => Finish::Length,
        };
        outputs.extend([Output::Finish(finish), Output::End]);
        Ok(())
    }
}

fn source(note: &Value) -> Option<Output> {
    // A file at the provider has no address, so its source is only a name.
    let url =
        filled(&note["url"]).or(filled(&note["file_id"]).map(|id| format!("urn:file:{id}")))?;
    let title = filled(&note["title"]).or(filled(&note["filename"]));
    Some(Output::Part(Part::Source { url, title }))
}

/// A tool that the provider has run, and the picture if it made one.
fn hosted(name: &str, item: &Value) -> impl Iterator<Item = Output> + use<> {
    let some_of = |keys: &[&str]| -> Value {
        let fields = keys.iter().map(|key| (key.to_string(), item[key].clone()));
        without_nulls(Value::Object(fields.collect()))
    };
    let input = match item["arguments"].as_str() {
        Some(arguments) => parse_arguments(arguments),
        None => some_of(&["action", "queries", "code", "revised_prompt"]),
    };
    let (state, output) = match item["status"] == "failed" {
        true => (ToolState::OutputError, "The provider could not run this.".into()),
        false => (ToolState::OutputAvailable, some_of(&["results", "outputs", "output"])),
    };
    let id = filled(&item["id"]).unwrap_or_else(|| name.into());
    let picture = filled(&item["result"]).filter(|_| name == "image_generation").map(|data| {
        let format = item["output_format"].as_str().filter(|f| ["jpeg", "webp"].contains(f));
        let media_type = format!("image/{}", format.unwrap_or("png"));
        Part::File { url: format!("data:{media_type};base64,{data}"), media_type, name: None }
    });
    let name = name.into();
    let call = Part::ToolCall {
        id,
        name,
        state,
        input,
        output,
        hosted: true,
        server: None,
        ms: None,
        opaque: None,
    };
    [call].into_iter().chain(picture).map(Output::Part)
}

fn usage(usage: &Value) -> Option<Usage> {
    let detail = |path: &str| usage.pointer(path).and_then(count).unwrap_or(0);
    Some(Usage {
        input: count(&usage["input_tokens"])?,
        output: count(&usage["output_tokens"])?,
        cached: detail("/input_tokens_details/cached_tokens"),
        cache_written: detail("/input_tokens_details/cache_write_tokens"),
        reasoning: detail("/output_tokens_details/reasoning_tokens"),
    })
}
