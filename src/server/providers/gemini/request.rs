use crate::{
    model::{Effort, Part, Role},
    server::providers::{
        Format, Request, names,
        protocol::{base64_in, list, without_nulls},
        steps::{Call, Step, steps},
    },
};
use serde_json::{Value, json};

/// Google's stand-in for the signature of a call that another model made.
const UNSIGNED: &str = "skip_thought_signature_validator";

pub fn body(request: &Request, stream: bool) -> Value {
    let instructions = Some(&request.instructions).filter(|text| !text.is_empty());
    let instructions = instructions.map(|text| json!({ "text": text }));
    // Gemma has no system role.
    let (opening, system) = match request.model.starts_with("gemma") {
        true => (instructions, None),
        false => (None, instructions),
    };
    let declarations = list(request.tools.iter().map(|tool| {
        json!({
            "name": tool.name, "description": tool.description,
            "parametersJsonSchema": tool.parameters,
        })
    }));
    let functions =
        (!request.tools.is_empty()).then(|| json!({ "functionDeclarations": declarations }));
    let config = without_nulls(json!({
        "maxOutputTokens": request.max_output_tokens,
        "temperature": request.temperature(),
        "topP": request.wishes.top_p,
        "thinkingConfig": thinking(request, stream),
        "responseMimeType": request.wishes.format.as_ref().map(|_| "application/json"),
        "responseJsonSchema": match &request.wishes.format {
            Some(Format::Schema { schema, .. }) => Some(schema),
            _ => None,
        },
    }));
    let named = |name: &str| json!({ "mode": "ANY", "allowedFunctionNames": [name] });
    let choice = request.tool_choice(json!({ "mode": "NONE" }), json!({ "mode": "ANY" }), named);
    without_nulls(json!({
        "systemInstruction": system.map(|part| json!({ "parts": [part] })),
        "contents": contents(request, opening),
        "tools": list(functions.into_iter().chain(request.searches.then(|| json!({ "googleSearch": {} })))),
        "toolConfig": choice.map(|choice| json!({ "functionCallingConfig": choice })),
        "generationConfig": Some(config).filter(|config| *config != json!({})),
    }))
}

fn thinking(request: &Request, stream: bool) -> Option<Value> {
    let version = names::version(&request.model).filter(|_| request.model.starts_with("gemini"));
    if !request.facts.reasoning.unwrap_or(version >= Some((2, 5))) {
        return None;
    }
    // The Pro models cannot be told not to think.
    let pro = request.model.contains("-pro");
    let mut config = json!({ "includeThoughts": stream });
    match request.effort() {
        None => {}
        Some(effort) if version == Some((2, 5)) => {
            config["thinkingBudget"] = json!(match effort {
                Effort::None if pro => 128,
                Effort::None => 0,
                Effort::Low => 2_000,
                Effort::Medium => 8_000,
                Effort::High => 24_000,
            });
        }
        Some(Effort::None) => config["thinkingLevel"] = json!(if pro { "low" } else { "minimal" }),
        Some(effort) => config["thinkingLevel"] = effort.as_str().into(),
    }
    Some(config)
}

fn contents(request: &Request, opening: Option<Value>) -> Vec<Value> {
    let mut contents: Vec<(&str, Vec<Value>)> = Vec::new();
    let mut add = |role, mut parts: Vec<Value>| match contents.last_mut() {
        _ if parts.is_empty() => {}
        Some((last, held)) if *last == role && held[0].get("functionResponse").is_none() => {
            held.append(&mut parts);
        }
        // A history may open with the assistant's greeting, and the protocol may not.
        None if role == "model" => {
            contents.extend([("user", vec![json!({ "text": "Hello." })]), (role, parts)]);
        }
        _ => contents.push((role, parts)),
    };
    add("user", Vec::from_iter(opening));
    for step in steps(request, |_| true) {
        add(if step.role == Role::User { "user" } else { "model" }, parts(&step));
        let results = step.calls.iter().map(|call| {
            let key = if call.failed { "error" } else { "output" };
            let response = json!({ "id": own(call, "id"), "name": call.name, "response": { key: call.result } });
            json!({ "functionResponse": without_nulls(response) })
        });
        add("user", results.collect());
    }
    contents.into_iter().map(|(role, parts)| json!({ "role": role, "parts": parts })).collect()
}

/// What Gemini itself has sent with a call.
fn own<'a>(call: &Call<'a>, key: &str) -> Option<&'a Value> {
    call.opaque?.get(key)
}

fn parts(step: &Step) -> Vec<Value> {
    let said = step.parts.iter().filter_map(|part| {
        Some(match part {
            Part::Text { text, opaque: Some(state) } => {
                json!({ "text": text, "thoughtSignature": state["signature"] })
            }
            Part::Text { text, .. } if !text.is_empty() => json!({ "text": text }),
            Part::Reasoning { text, opaque: Some(state) } => {
                json!({ "text": text, "thought": true, "thoughtSignature": state["signature"] })
            }
            Part::File { media_type, url, .. } if url.starts_with("data:") => {
                json!({ "inlineData": { "mimeType": media_type, "data": base64_in(url) } })
            }
            Part::File { media_type, url, .. } => {
                json!({ "fileData": { "mimeType": media_type, "fileUri": url } })
            }
            _ => return None,
        })
    });
    let unsigned = json!(UNSIGNED);
    let calls = step.calls.iter().enumerate().map(|(index, call)| {
        // Of parallel calls, only the first is signed.
        let signature = own(call, "signature").or((index == 0).then_some(&unsigned));
        let function = json!({ "id": own(call, "id"), "name": call.name, "args": call.input });
        without_nulls(
            json!({ "functionCall": without_nulls(function), "thoughtSignature": signature }),
        )
    });
    said.chain(calls).collect()
}
