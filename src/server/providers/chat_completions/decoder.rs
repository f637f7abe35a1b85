use crate::{
    model::{Finish, Result, Usage},
    server::providers::{Decoder, Output, errors},
};
use serde::Deserialize;
use serde_json::Value;
use std::collections::HashSet;

#[derive(Default)]
pub struct ChunkDecoder {
    /// Perplexity repeats its citations in every chunk.
    cited: HashSet<String>,
}

// Servers differ in what they leave out and what they send as null, so all of it is optional.
#[derive(Deserialize)]
struct Chunk {
    choices: Option<Vec<Choice>>,
    usage: Option<Value>,
    citations: Option<Vec<Value>>,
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

#[derive(Deserialize)]
struct Content {
    content: Option<Value>,
    refusal: Option<String>,
    reasoning_content: Option<String>,
    reasoning: Option<String>,
    annotations: Option<Vec<Value>>,
}

impl Decoder for ChunkDecoder {
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Result<()> {
        if data.trim() == "[DONE]" {
            outputs.push(Output::End);
            return Ok(());
        }
        let chunk: Chunk = serde_json::from_str(data)
            .map_err(|_| errors::unreadable("something that Natter cannot read"))?;
        if let Some(error) = chunk.error {
            return Err(errors::from_json(None, &error));
        }
        outputs.extend(chunk.usage.as_ref().and_then(usage).map(Output::Usage));
        for url in chunk.citations.iter().flatten().filter_map(Value::as_str) {
            self.cite(url, None, outputs);
        }
        let Some(choice) = chunk.choices.into_iter().flatten().next() else { return Ok(()) };
        if let Some(content) = choice.delta.or(choice.message) {
            self.content(content, outputs);
        }
        if let Some(error) = choice.error {
            return Err(errors::from_json(None, &error));
        }
        let finish = match choice.finish_reason.as_deref() {
            None | Some("") => return Ok(()),
            Some(reason @ ("error" | "insufficient_system_resource")) => {
                return Err(errors::from_json(None, &reason.into()));
            }
            Some("length" | "model_length") => Finish::Length,
            Some("tool_calls" | "function_call") => Finish::ToolCalls,
            Some("content_filter") => Finish::ContentFilter,
            Some(_) => Finish::Stop,
        };
        outputs.push(Output::Finish(finish));
        Ok(())
    }
}

impl ChunkDecoder {
    fn content(&mut self, content: Content, outputs: &mut Vec<Output>) {
        let filled = |text: Option<String>| text.filter(|text| !text.is_empty());
        let text_of = |part: &Value| filled(part["text"].as_str().map(str::to_owned));
        // Some servers send the same words under both names.
        let reasoning = filled(content.reasoning_content).or(filled(content.reasoning));
        outputs.extend(reasoning.map(Output::Reasoning));
        match content.content {
            Some(Value::String(text)) if !text.is_empty() => outputs.push(Output::Text(text)),
            // Mistral's form when it reasons.
            Some(Value::Array(parts)) => {
                for part in parts {
                    let thoughts = part["thinking"].as_array().into_iter().flatten();
                    outputs.extend(thoughts.filter_map(text_of).map(Output::Reasoning));
                    outputs.extend(text_of(&part).map(Output::Text));
                }
            }
            _ => {}
        }
        outputs.extend(filled(content.refusal).map(Output::Text));
        for citation in content.annotations.iter().flatten().map(|note| &note["url_citation"]) {
            if let Some(url) = citation["url"].as_str() {
                self.cite(url, citation["title"].as_str(), outputs);
            }
        }
    }

    fn cite(&mut self, url: &str, title: Option<&str>, outputs: &mut Vec<Output>) {
        if self.cited.insert(url.to_owned()) {
            outputs.push(Output::Source { url: url.into(), title: title.map(str::to_owned) });
        }
    }
}

fn usage(usage: &Value) -> Option<Usage> {
    let count = |value: &Value| value.as_u64().and_then(|count| u32::try_from(count).ok());
    let (input, mut output) =
        (count(&usage["prompt_tokens"])?, count(&usage["completion_tokens"])?);
    let reasoning = count(&usage["completion_tokens_details"]["reasoning_tokens"]).unwrap_or(0);
    // xAI counts reasoning apart from the completion.
    let with_reasoning = output.saturating_add(reasoning);
    if count(&usage["total_tokens"]) == input.checked_add(with_reasoning) {
        output = with_reasoning;
    }
    let cached = count(&usage["prompt_tokens_details"]["cached_tokens"]).unwrap_or(0);
    Some(Usage { input, output, cached, reasoning })
}
