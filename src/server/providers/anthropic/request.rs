use crate::{
    model::{Effort, Part, Role},
    server::providers::{
        Format, Request, names,
        protocol::{base64_in, count, items, list, without_nulls},
        steps::{Step, is_common_id, steps},
    },
};
use serde_json::{Value, json};

/// The protocol demands a cap. These stand in where the chat sets none, and for an unknown model.
const USUAL_OUTPUT: u32 = 32_000;
const SAFE_OUTPUT: u32 = 8_192;
const LEAST_BUDGET: u32 = 1_024;

pub fn body(request: &Request, stream: bool) -> Value {
    let most = request.facts.max_output;
    let cap = request.max_output_tokens.unwrap_or(most.map_or(SAFE_OUTPUT, |_| USUAL_OUTPUT));
    let cap = cap.min(most.unwrap_or(u32::MAX));
    let version = names::version(&request.model).filter(|_| request.model.contains("claude"));
    let adaptive = version >= Some((4, 6));
    // A model that thinks cannot be made to call.
    let effort = request
        .effort()
        .filter(|effort| *effort != Effort::None && request.wishes.must_call.is_none());
    let thinking = effort.and_then(|effort| match adaptive {
        true => Some(json!({ "type": "adaptive", "display": "summarized" })),
        false => budget(effort, cap).map(|n| json!({ "type": "enabled", "budget_tokens": n })),
    });
    let takes_temperature = thinking.is_none() && version < Some((4, 7));

    let mut system = Vec::from_iter(text_block(&request.instructions));
    let mut messages = messages(request);
    // The instructions are shared between chats, and all the rest with this chat's next turn.
    if request.cache_key.is_some() && !request.quirks.plain {
        let newest = messages.last_mut().and_then(|(_, blocks)| blocks.last_mut());
        for block in system.last_mut().into_iter().chain(newest) {
            block["cache_control"] = json!({ "type": "ephemeral" });
        }
    }
    let messages = messages.into_iter().map(|(role, c)| json!({ "role": role, "content": c }));
    let tools = request.tools.iter().map(|tool| {
        json!({ "name": tool.name, "description": tool.description, "input_schema": tool.parameters })
    });
    let format = match &request.wishes.format {
        Some(Format::Schema { schema, .. }) => {
            Some(json!({ "type": "json_schema", "schema": schema }))
        }
        _ => None,
    };
    let output = without_nulls(
        json!({ "effort": effort.filter(|_| adaptive).map(Effort::as_str), "format": format }),
    );
    let search = json!({ "type": "web_search_20250305", "name": "web_search", "max_uses": 2 });
    without_nulls(json!({
        "model": request.model,
        "max_tokens": cap,
        "system": list(system),
        "messages": list(messages),
        "stream": stream,
        "thinking": thinking,
        "output_config": Some(output).filter(|output| *output != json!({})),
        "temperature": request.temperature().filter(|_| takes_temperature).map(|t| t.min(1.0)),
        "tools": list(tools.chain(request.searches.then_some(search))),
        "tool_choice": request.tool_choice(
            json!({ "type": "none" }),
            json!({ "type": "any" }),
            |name| json!({ "type": "tool", "name": name }),
        ),
        // It is refused beside a temperature.
        "top_p": request.wishes.top_p.filter(|_| takes_temperature && request.temperature.is_none()),
    }))
}

/// Thinking comes out of the cap, so half of that is kept for the answer.
fn budget(effort: Effort, cap: u32) -> Option<u32> {
    let wanted = match effort {
        Effort::None | Effort::Low => 2_000,
        Effort::Medium => 8_000,
        Effort::High => 16_000,
    };
    Some(wanted.min(cap / 2)).filter(|budget| *budget >= LEAST_BUDGET)
}

fn messages(request: &Request) -> Vec<(Role, Vec<Value>)> {
    let mut messages: Vec<(Role, Vec<Value>)> = Vec::new();
    let mut add = |role, mut blocks: Vec<Value>| match messages.last_mut() {
        _ if blocks.is_empty() => {}
        Some((last, held)) if *last == role => held.append(&mut blocks),
        // A history may open with the assistant's greeting, and the protocol may not.
        None if role == Role::Assistant => {
            messages.extend([(Role::User, Vec::from_iter(text_block("Hello."))), (role, blocks)]);
        }
        _ => messages.push((role, blocks)),
    };
    for step in steps(request, is_common_id) {
        add(step.role, blocks(&step));
        let results = step.calls.iter().map(|call| {
            without_nulls(json!({
                "type": "tool_result", "tool_use_id": call.id, "content": call.result,
                "is_error": call.failed.then_some(true),
            }))
        });
        add(Role::User, results.collect());
    }
    messages
}

fn blocks(step: &Step) -> Vec<Value> {
    let mut blocks = Vec::new();
    for part in &step.parts {
        match part {
            Part::Text { text, opaque } => {
                let cited = opaque.as_ref().and_then(|state| cited_blocks(text, &state["blocks"]));
                blocks.extend(cited.unwrap_or_else(|| Vec::from_iter(text_block(text))));
            }
            // Thinking without its signature, as in a stopped reply, is refused.
            Part::Reasoning { text, opaque: Some(state) } => blocks.push(match state.get("data") {
                Some(data) => json!({ "type": "redacted_thinking", "data": data }),
                None => {
                    json!({ "type": "thinking", "thinking": text, "signature": state["signature"] })
                }
            }),
            Part::File { media_type, url, .. } => {
                let kind = if media_type.starts_with("image/") { "image" } else { "document" };
                let source =
                    json!({ "type": "base64", "media_type": media_type, "data": base64_in(url) });
                blocks.push(json!({ "type": kind, "source": source }));
            }
            Part::ToolCall { id, name, input, output, opaque: Some(state), .. } => blocks.extend([
                json!({ "type": state["call"], "id": id, "name": name, "input": input }),
                json!({ "type": state["result"], "tool_use_id": id, "content": output }),
            ]),
            _ => {}
        }
    }
    blocks.extend(step.calls.iter().map(
        |call| json!({ "type": "tool_use", "id": call.id, "name": call.name, "input": call.input }),
    ));
    // A message may not end in thinking.
    while blocks.last().and_then(|b| b["type"].as_str()).is_some_and(|t| t.ends_with("thinking")) {
        blocks.pop();
    }
    blocks
}

fn text_block(text: &str) -> Option<Value> {
    (!text.trim().is_empty()).then(|| json!({ "type": "text", "text": text }))
}

/// Cuts a text back into the blocks that it came in, each with its citations.
fn cited_blocks(mut text: &str, shapes: &Value) -> Option<Vec<Value>> {
    let (mut blocks, mut blank) = (Vec::new(), String::new());
    for shape in items(shapes) {
        let (piece, rest) = text.split_at_checked(count(&shape["bytes"])? as usize)?;
        text = rest;
        // A blank block is refused, so it joins the next.
        blank += piece;
        if let Some(mut block) = text_block(&blank) {
            block["citations"] = shape["citations"].clone();
            blocks.push(without_nulls(block));
            blank.clear();
        }
    }
    blocks.extend(text_block(text));
    Some(blocks)
}
