use crate::{
    model::Part,
    server::providers::{Request, Turn},
};
use serde_json::{Value, json};

pub fn body(base_url: &str, request: &Request, stream: bool) -> Value {
    let messages: Vec<_> = request.turns.iter().map(message).collect();
    let mut body = json!({ "model": request.model, "messages": messages, "stream": stream });
    // Mistral refuses fields that it does not know, and reports usage unasked.
    if stream && !base_url.contains("//api.mistral.ai") {
        body["stream_options"] = json!({ "include_usage": true });
    }
    if let Some(cap) = request.max_output_tokens {
        // OpenAI's reasoning models refuse the old name, and several other servers the new one.
        let openai = ["//api.openai.com", ".openai.azure.com"].iter().any(|h| base_url.contains(h));
        body[if openai { "max_completion_tokens" } else { "max_tokens" }] = cap.into();
    }
    body
}

fn message(turn: &Turn) -> Value {
    let has_file = turn.parts.iter().any(|part| matches!(part, Part::File { .. }));
    // A plain string is the one form that every server takes.
    let content = match has_file {
        true => turn.parts.iter().filter_map(content_part).collect(),
        false => {
            let texts = turn.parts.iter().filter_map(|part| match part {
                Part::Text { text, .. } => Some(text.as_str()),
                _ => None,
            });
            Value::from(texts.collect::<Vec<_>>().join("\n\n"))
        }
    };
    json!({ "role": turn.role.as_str(), "content": content })
}

fn content_part(part: &Part) -> Option<Value> {
    Some(match part {
        Part::Text { text, .. } => json!({ "type": "text", "text": text }),
        Part::File { media_type, url, .. } if media_type.starts_with("image/") => {
            json!({ "type": "image_url", "image_url": { "url": url } })
        }
        Part::File { name, url, .. } => {
            let name = name.as_deref().unwrap_or("file.pdf");
            json!({ "type": "file", "file": { "filename": name, "file_data": url } })
        }
        _ => return None,
    })
}
