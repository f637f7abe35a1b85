use super::arguments;
use crate::{
    model::{Finish, Part, Usage, limits},
    server::providers::{
        Outcome, Output, Prose, failure,
        protocol::{Decoder, count, filled, items, parse, without_nulls},
        steps::called,
    },
};
use serde_json::{Value, json};

#[derive(Default)]
pub struct EventDecoder {
    /// Held until its text ends. It may come with the first words, and a seal ends a part.
    signature: Option<(Prose, String)>,
    /// A call whose arguments are still coming.
    call: Option<Call>,
    /// How many have ended.
    calls: usize,
}

struct Call {
    id: Option<String>,
    name: String,
    arguments: Value,
    bytes: usize,
    signature: Option<String>,
}

impl Decoder for EventDecoder {
    fn decode(&mut self, data: &str, outputs: &mut Vec<Output>) -> Outcome<()> {
        match parse(data)? {
            // A server that ignores `alt=sse` sends all its events in one array.
            Value::Array(events) => events.iter().try_for_each(|event| self.event(event, outputs)),
            event => self.event(&event, outputs),
        }
    }
}

impl EventDecoder {
    fn event(&mut self, event: &Value, outputs: &mut Vec<Output>) -> Outcome<()> {
        if !event["error"].is_null() {
            return Err(failure::from_json(None, &event["error"]));
        }
        outputs.extend(usage(&event["usageMetadata"]).map(Output::Usage));
        let candidate = &event["candidates"][0];
        items(&candidate["content"]["parts"]).try_for_each(|part| self.part(part, outputs))?;
        for page in items(&candidate["groundingMetadata"]["groundingChunks"]).map(|c| &c["web"]) {
            let title = filled(&page["title"]);
            outputs
                .extend(filled(&page["uri"]).map(|url| Output::Part(Part::Source { url, title })));
        }
        let finish = match candidate["finishReason"].as_str() {
            _ if !event["promptFeedback"]["blockReason"].is_null() => Finish::ContentFilter,
            None | Some("" | "FINISH_REASON_UNSPECIFIED") => return Ok(()),
            Some("MAX_TOKENS") => Finish::Length,
            Some(
                "SAFETY" | "RECITATION" | "BLOCKLIST" | "PROHIBITED_CONTENT" | "SPII"
                | "IMAGE_SAFETY",
            ) => Finish::ContentFilter,
            Some(reason @ ("MALFORMED_FUNCTION_CALL" | "OTHER")) => {
                return Err(failure::from_json(None, &reason.into()));
            }
            Some(_) => Finish::Stop,
        };
        self.end_call(outputs);
        self.seal(outputs);
        outputs.push(Output::Finish(finish));
        Ok(())
    }

    fn part(&mut self, part: &Value, outputs: &mut Vec<Output>) -> Outcome<()> {
        let signature = filled(&part["thoughtSignature"]);
        if part["functionCall"].is_object() {
            self.seal(outputs);
            return self.call(&part["functionCall"], signature, outputs);
        }
        let (file, thought) = (&part["inlineData"], part["thought"] == true);
        if let Some((media_type, data)) = filled(&file["mimeType"]).zip(file["data"].as_str()) {
            let url = format!("data:{media_type};base64,{data}");
            outputs.extend((!thought).then_some(Output::Part(Part::File {
                media_type,
                name: None,
                url,
            })));
            return Ok(());
        }
        let prose = if thought { Prose::Reasoning } else { Prose::Text };
        if self.signature.as_ref().is_some_and(|(held, _)| *held != prose) {
            self.seal(outputs);
        }
        if let Some(text) = filled(&part["text"]) {
            self.end_call(outputs);
            outputs.push(if thought { Output::Reasoning(text) } else { Output::Text(text) });
        }
        if let Some(signature) = signature {
            self.signature = Some((prose, signature));
        }
        Ok(())
    }

    fn call(
        &mut self,
        piece: &Value,
        signature: Option<String>,
        outputs: &mut Vec<Output>,
    ) -> Outcome<()> {
        if let Some(name) = filled(&piece["name"]) {
            self.end_call(outputs);
            let arguments = Some(&piece["args"]).filter(|args| !args.is_null()).cloned();
            let (id, arguments) = (filled(&piece["id"]), arguments.unwrap_or(json!({})));
            outputs.push(Output::Calling {
                number: self.calls,
                id: id.clone(),
                name: name.clone(),
                piece: String::new(),
            });
            self.call = Some(Call { id, name, arguments, bytes: 0, signature });
        }
        let Some(call) = &mut self.call else { return Ok(()) };
        for value in items(&piece["partialArgs"]) {
            call.bytes += value.to_string().len();
            if call.bytes > limits::REPLY_BYTES
                || arguments::add(&mut call.arguments, value).is_none()
            {
                return Err(failure::unreadable("a tool call that Natter cannot read"));
            }
        }
        let goes_on = |piece: &Value| piece["willContinue"] == true;
        if !goes_on(piece) && !items(&piece["partialArgs"]).any(goes_on) {
            self.end_call(outputs);
        }
        Ok(())
    }

    fn end_call(&mut self, outputs: &mut Vec<Output>) {
        if let Some(Call { id, name, arguments, signature, .. }) = self.call.take() {
            let state = without_nulls(json!({ "id": id, "signature": signature }));
            outputs.push(called(id, name, arguments, Some(state).filter(|s| *s != json!({}))));
            self.calls += 1;
        }
    }

    fn seal(&mut self, outputs: &mut Vec<Output>) {
        let held = self.signature.take();
        outputs.extend(held.map(|(prose, s)| Output::Seal(prose, json!({ "signature": s }))));
    }
}

fn usage(usage: &Value) -> Option<Usage> {
    let tokens = |name: &str| count(&usage[name]).unwrap_or(0);
    let reasoning = tokens("thoughtsTokenCount");
    Some(Usage {
        input: count(&usage["promptTokenCount"])?,
        // Gemini counts thinking apart from the answer.
        output: tokens("candidatesTokenCount").saturating_add(reasoning),
        cached: tokens("cachedContentTokenCount"),
        cache_written: 0,
        reasoning,
    })
}
