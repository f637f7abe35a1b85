use crate::{
    model::{Part, Role},
    server::providers::{
        Format, Request, names,
        protocol::{list, without_nulls},
        steps::{Step, is_common_id, steps},
    },
};
use serde_json::{Value, json};

/// OpenAI refuses a lower cap.
const LEAST_OUTPUT: u32 = 16;

pub fn body(request: &Request, stream: bool) -> Value {
    let tools = request.tools.iter().map(|tool| {
        json!({
            "type": "function", "name": tool.name, "description": tool.description,
            "parameters": tool.parameters, "strict": false,
        })
    });
    let reasoner = names::openai_reasoner(&request.model).is_some();
    let extras = !request.quirks.plain;
    let effort = request.effort().map(|effort| names::openai_effort(&request.model, effort));
    // Without a summary, no reasoning is shown.
    let summary = (reasoner && extras && stream && effort != Some("none")).then_some("auto");
    let reasoning = without_nulls(json!({ "effort": effort, "summary": summary }));
    let format = request.wishes.format.as_ref().map(|format| match format {
        Format::Json => json!({ "type": "json_object" }),
        Format::Schema { name, schema, strict } => {
            json!({ "type": "json_schema", "name": name, "schema": schema, "strict": strict })
        }
    });
    let input: Vec<_> = steps(request, is_common_id).iter().flat_map(items).collect();
    without_nulls(json!({
        "model": request.model,
        "instructions": Some(&request.instructions).filter(|text| !text.is_empty()),
        "input": input,
        "stream": stream,
        "store": false,
        "include": (reasoner && extras).then_some(["reasoning.encrypted_content"]),
        "reasoning": effort.or(summary).map(|_| reasoning),
        "max_output_tokens": request.max_output_tokens.map(|cap| cap.max(LEAST_OUTPUT)),
        "temperature": request.temperature().filter(|_| !reasoner || effort == Some("none")),
        "tools": list(tools.chain(request.searches.then(|| json!({ "type": "web_search" })))),
        "tool_choice": request.tool_choice("none".into(), "required".into(), |name| json!({ "type": "function", "name": name })),
        "top_p": request.wishes.top_p.filter(|_| !reasoner || effort == Some("none")),
        "text": format.map(|format| json!({ "format": format })),
        "prompt_cache_key": request.cache_key.as_ref().filter(|_| extras),
    }))
}

fn items(step: &Step) -> Vec<Value> {
    if step.role == Role::User {
        let content: Vec<_> = step.parts.iter().filter_map(|part| user_part(part)).collect();
        return vec![json!({ "role": "user", "content": content })];
    }
    // A reasoning item is refused without the item that followed it, so it waits for that one.
    let (mut items, mut waiting) = (Vec::new(), Vec::new());
    for part in &step.parts {
        match part {
            Part::Reasoning { opaque, .. } => waiting.extend(opaque.clone()),
            Part::Text { text, opaque } if !text.trim().is_empty() => {
                let content = [json!({ "type": "output_text", "text": text })];
                let phase = opaque.as_ref().map(|state| &state["phase"]);
                items.append(&mut waiting);
                items.push(without_nulls(
                    json!({ "role": "assistant", "content": content, "phase": phase }),
                ));
            }
            // The provider's own calls cannot be sent back unless it has stored them.
            _ => waiting.clear(),
        }
    }
    for call in &step.calls {
        items.append(&mut waiting);
        items.push(json!({
            "type": "function_call", "call_id": call.id, "name": call.name,
            "arguments": call.input.to_string(),
        }));
    }
    items.extend(step.calls.iter().map(
        |call| json!({ "type": "function_call_output", "call_id": call.id, "output": call.result }),
    ));
    items
}

fn user_part(part: &Part) -> Option<Value> {
    Some(match part {
        Part::Text { text, .. } => json!({ "type": "input_text", "text": text }),
        Part::File { media_type, url, .. } if media_type.starts_with("image/") => {
            json!({ "type": "input_image", "image_url": url })
        }
        Part::File { name, url, .. } => {
            let name = name.as_deref().unwrap_or("file.pdf");
            json!({ "type": "input_file", "filename": name, "file_data": url })
        }
        _ => return None,
    })
}
