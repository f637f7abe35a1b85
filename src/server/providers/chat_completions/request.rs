use super::Dialect::{self, *};
use crate::{
    model::{Effort, Part, Role},
    server::providers::{
        Format, Request, names,
        protocol::{base64_in, list, without_nulls},
        steps::{Call, Step, is_common_id, steps},
    },
};
use serde_json::{Value, json};

pub fn body(dialect: Dialect, request: &Request, stream: bool) -> Value {
    let tools = request.tools.iter().map(|tool| {
        let function = json!({
            "name": tool.name, "description": tool.description, "parameters": tool.parameters,
        });
        json!({ "type": "function", "function": function })
    });
    let reasoner = is_openai_reasoner(dialect, request);
    let extras = !request.quirks.plain;
    let mut body = json!({
        "model": request.model,
        "messages": messages(dialect, request),
        "stream": stream,
        // Mistral refuses fields that it does not know, and reports usage unasked.
        "stream_options":
            (stream && extras && dialect != Mistral).then(|| json!({ "include_usage": true })),
        "tools": list(tools),
        "tool_choice": request.tool_choice(
            "none".into(),
            if dialect == Mistral { "any" } else { "required" }.into(),
            |name| json!({ "type": "function", "function": { "name": name } }),
        ),
        "top_p": request.wishes.top_p.filter(|_| !reasoner),
        "response_format": request.wishes.format.as_ref().map(|format| match format {
            Format::Json => json!({ "type": "json_object" }),
            Format::Schema { name, schema, strict } => {
                json!({ "type": "json_schema", "json_schema": { "name": name, "schema": schema, "strict": strict } })
            }
        }),
        "plugins": request.searches.then(|| json!([{ "id": "web" }])),
        "temperature": request.temperature().filter(|_| !reasoner),
        "prompt_cache_key": request.cache_key.as_ref().filter(|_| extras && dialect == OpenAi),
    });
    // OpenAI's reasoning models refuse the old name, and several other servers the new one.
    let new_name = matches!(dialect, OpenAi | Azure | Xai)
        || (dialect == Common && names::openai_reasoner(&request.model).is_some());
    let new_name = new_name != request.quirks.other_cap_name;
    body[if new_name { "max_completion_tokens" } else { "max_tokens" }] =
        request.max_output_tokens.into();
    if let Some(effort) = request.effort() {
        set_effort(dialect, &request.model, effort, &mut body);
    }
    // Claude caches only when it is asked to.
    if dialect == OpenRouter && extras && request.model.starts_with("anthropic/") {
        body["cache_control"] =
            request.cache_key.as_ref().map(|_| json!({ "type": "ephemeral" })).into();
    }
    without_nulls(body)
}

fn is_openai_reasoner(dialect: Dialect, request: &Request) -> bool {
    matches!(dialect, OpenAi | Azure) && names::openai_reasoner(&request.model).is_some()
}

fn set_effort(dialect: Dialect, model: &str, effort: Effort, body: &mut Value) {
    let thinks = effort != Effort::None;
    match dialect {
        OpenRouter => body["reasoning"] = json!({ "effort": effort.as_str() }),
        DeepSeek => {
            body["thinking"] = json!({ "type": if thinks { "enabled" } else { "disabled" } });
            let word = if effort == Effort::Low { "low" } else { "high" };
            body["reasoning_effort"] = thinks.then_some(word).into();
        }
        Templated => {
            body["chat_template_kwargs"] = json!({ "enable_thinking": thinks });
            body["reasoning_effort"] = thinks.then_some(effort.as_str()).into();
        }
        _ => body["reasoning_effort"] = names::openai_effort(model, effort).into(),
    }
}

fn messages(dialect: Dialect, request: &Request) -> Vec<Value> {
    let mut messages = Vec::new();
    if !request.instructions.is_empty() {
        let role = if is_openai_reasoner(dialect, request) { "developer" } else { "system" };
        messages.push(json!({ "role": role, "content": request.instructions }));
    }
    let takes_id = match dialect {
        Mistral => |id: &str| id.len() == 9 && id.bytes().all(|b| b.is_ascii_alphanumeric()),
        _ => is_common_id,
    };
    for step in steps(request, takes_id) {
        if step.role == Role::User {
            // Mistral refuses a user's message straight after a tool's.
            if dialect == Mistral && messages.last().is_some_and(|last| last["role"] == "tool") {
                messages.push(json!({ "role": "assistant", "content": "…" }));
            }
            messages.push(json!({ "role": "user", "content": user_content(dialect, &step) }));
        } else if !step.calls.is_empty() || !step.text().is_empty() {
            messages.push(assistant(dialect, request, &step));
            messages.extend(step.calls.iter().map(
                |call| json!({ "role": "tool", "tool_call_id": call.id, "content": call.result }),
            ));
        }
    }
    messages
}

fn user_content(dialect: Dialect, step: &Step) -> Value {
    // A plain string is the one form that every server takes.
    if !step.parts.iter().any(|part| matches!(part, Part::File { .. })) {
        return step.text().into();
    }
    let content = step.parts.iter().filter_map(|part| {
        Some(match part {
            Part::Text { text, .. } => json!({ "type": "text", "text": text }),
            Part::File { media_type, url, .. } if media_type.starts_with("image/") => {
                let image = if dialect == Mistral { json!(url) } else { json!({ "url": url }) };
                json!({ "type": "image_url", "image_url": image })
            }
            Part::File { media_type, url, .. } if media_type.starts_with("video/") => {
                json!({ "type": "video_url", "video_url": { "url": url } })
            }
            Part::File { media_type, url, .. } if media_type.starts_with("audio/") => {
                let format = match media_type.trim_start_matches("audio/") {
                    "mpeg" => "mp3",
                    "mp4" => "m4a",
                    other => other,
                };
                json!({ "type": "input_audio", "input_audio": { "data": base64_in(url), "format": format } })
            }
            Part::File { url, .. } if dialect == Mistral => {
                json!({ "type": "document_url", "document_url": url })
            }
            Part::File { name, url, .. } => {
                let name = name.as_deref().unwrap_or("file.pdf");
                json!({ "type": "file", "file": { "filename": name, "file_data": url } })
            }
            _ => return None,
        })
    });
    content.collect()
}

fn assistant(dialect: Dialect, request: &Request, step: &Step) -> Value {
    let calls = list(step.calls.iter().map(call));
    let mut message = json!({ "role": "assistant", "content": step.text(), "tool_calls": calls });
    let state = step.parts.iter().find_map(|part| match part {
        Part::Reasoning { opaque, .. } => opaque.as_ref(),
        _ => None,
    });
    let state = state.unwrap_or(&Value::Null);
    let in_tool_loop = !step.calls.is_empty();
    // Other reasoning would only fill the window: templates drop it, and some servers refuse it.
    match (dialect, state["field"].as_str()) {
        (DeepSeek, _) if in_tool_loop || !request.tools.is_empty() => {
            message["reasoning_content"] = step.reasoning().into();
        }
        (Mistral, _) if in_tool_loop && !step.reasoning().is_empty() => {
            let text = |text: String| json!({ "type": "text", "text": text });
            let thinking = json!({ "type": "thinking", "thinking": [text(step.reasoning())] });
            let answer = Some(step.text()).filter(|answer| !answer.is_empty()).map(text);
            message["content"] = list([thinking].into_iter().chain(answer));
        }
        (Xai, _) => {}
        (_, Some(field)) => message[field] = step.reasoning().into(),
        (_, None) => message["reasoning_details"] = state["reasoning_details"].clone(),
    }
    without_nulls(message)
}

fn call(call: &Call) -> Value {
    let function = json!({ "name": call.name, "arguments": call.input.to_string() });
    let extra = call.opaque.map(|state| &state["extra_content"]);
    without_nulls(
        json!({ "id": call.id, "type": "function", "function": function, "extra_content": extra }),
    )
}
