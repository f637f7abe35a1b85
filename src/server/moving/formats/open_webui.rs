use super::{
    add_source, answer, call, failed, items, linked, node, open_call, said, some_text, source,
    text, time,
};
use crate::{
    model::{ChatSettings, Message, Part, Place, Usage, limits},
    server::moving::tree::{Attachment, Content, Node, Outline},
};
use serde_json::Value;
use std::collections::HashMap;

pub fn outline(entry: &Value) -> Outline {
    // In older exports the entry is the chat itself.
    let chat = entry.get("chat").filter(|chat| chat.is_object()).unwrap_or(entry);
    let nodes = match chat["history"]["messages"].as_object().filter(|tree| !tree.is_empty()) {
        Some(tree) => {
            // Versions may have the same second.
            let children =
                tree.values().flat_map(|message| items(&message["childrenIds"]).map(text).zip(0..));
            let (places, mut all) = (HashMap::<_, u32>::from_iter(children), Vec::from_iter(tree));
            all.sort_by_key(|(key, _)| places.get(key.as_str()).copied());
            all.into_iter().map(|(key, message)| read(key, &message["parentId"], message)).collect()
        }
        None => {
            let key = |place: usize| format!("message-{place}");
            let chained = |(place, message): (usize, &Value)| {
                read(&key(place), &place.checked_sub(1).map(key).into(), message)
            };
            items(&chat["messages"]).enumerate().map(chained).collect()
        }
    };
    Outline {
        key: some_text(&entry["id"]).or(some_text(&chat["id"])).unwrap_or_default(),
        title: some_text(&entry["title"]).or(some_text(&chat["title"])).unwrap_or_default(),
        created: time(&entry["created_at"]).or(time(&chat["timestamp"])),
        updated: time(&entry["updated_at"]),
        place: if entry["archived"] == true {
            Some(Place::Archived)
        } else {
            (entry["pinned"] == true).then_some(Place::Pinned)
        },
        current: some_text(&chat["history"]["currentId"]),
        settings: ChatSettings {
            instructions: text(&chat["params"]["system"]).into(),
            ..ChatSettings::default()
        },
        nodes,
    }
}

fn read(key: &str, parent: &Value, message: &Value) -> Node {
    let (is_user, content) = (message["role"] == "user", text(&message["content"]));
    let mut parts = match items(&message["output"]).next() {
        _ if is_user => vec![Part::text(content)],
        _ if message["error"] == true || message["role"] == "system" => Vec::new(),
        Some(_) => from_output(&message["output"]),
        None => from_content(content),
    };
    for cited in
        items(&message["sources"]).chain(items(&message["citations"])).map(|one| &one["source"])
    {
        let page =
            source(&cited["url"], &cited["name"]).or_else(|| source(&cited["name"], &Value::Null));
        page.into_iter().for_each(|page| _ = add_source(&mut parts, page));
    }
    let counts = message.get("usage").unwrap_or(&message["info"]);
    let count = |names: [&str; 2]| {
        names.into_iter().find_map(|name| counts[name].as_u64()?.try_into().ok())
    };
    let usage = count(["prompt_tokens", "prompt_eval_count"])
        .zip(count(["completion_tokens", "eval_count"]));
    let words = Message {
        usage: usage.map(|(input, output)| Usage { input, output, ..Usage::default() }),
        ..said(is_user, parts, some_text(&message["model"]))
    };
    let words = match &message["error"] {
        Value::Bool(true) if !is_user => failed(words, content),
        error @ Value::Object(_) if !is_user => failed(words, text(&error["content"])),
        _ => words,
    };
    node(
        key,
        parent,
        time(&message["timestamp"]),
        words,
        items(&message["files"]).map(attachment).collect(),
    )
}

fn attachment(file: &Value) -> Attachment {
    let name =
        file["name"].as_str().unwrap_or(if file["type"] == "image" { "picture" } else { "file" });
    match some_text(&file["file"]["data"]["content"]) {
        Some(words) => Attachment { name: name.into(), content: Content::Text(words) },
        None => linked(name, &file["url"]),
    }
}

fn from_output(output: &Value) -> Vec<Part> {
    let words = |list: &Value| {
        list.as_str()
            .map_or_else(|| items(list).map(|piece| text(&piece["text"])).collect(), str::to_owned)
    };
    let mut parts = Vec::new();
    for item in items(output).take(limits::PARTS_IN_A_MESSAGE) {
        match text(&item["type"]) {
            "reasoning" => {
                parts.push(Part::reasoning(words(&item["summary"]) + &words(&item["content"])))
            }
            "message" => parts.push(Part::text(words(&item["content"]))),
            "function_call" => {
                parts.push(call(&item["call_id"], text(&item["name"]), &item["arguments"], None))
            }
            "function_call_output" => open_call(&mut parts, &item["call_id"])
                .into_iter()
                .for_each(|call| answer(call, &words(&item["output"]), false)),
            _ => {}
        }
    }
    parts
}

/// Reasoning and calls are `<details>` elements in the text.
fn from_content(mut content: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    while let Some((before, rest)) = content.split_once("<details type=")
        && let Some((element, after)) = rest.split_once("</details>")
    {
        let (tag, inside) = element.split_once('>').unwrap_or((element, ""));
        let inside = inside.split_once("</summary>").map_or(inside, |(_, rest)| rest).trim();
        let attribute = |name: &str| {
            Some(unescaped(tag.split_once(&format!(" {name}=\""))?.1.split('"').next()?))
        };
        let part = if tag.starts_with("\"reasoning\"") {
            let line = |line: &str| {
                unescaped(
                    line.strip_prefix('>')
                        .or(line.strip_prefix("&gt;"))
                        .map_or(line, |rest| rest.strip_prefix(' ').unwrap_or(rest)),
                )
            };
            Part::reasoning(Vec::from_iter(inside.lines().map(line)).join("\n"))
        } else if tag.starts_with("\"tool_calls\"") {
            call(
                &attribute("id").into(),
                &attribute("name").unwrap_or_default(),
                &attribute("arguments").into(),
                Some(&attribute("result").unwrap_or_default()),
            )
        } else {
            Part::text(inside)
        };
        parts.extend([Part::text(before.trim_end()), part]);
        content = after.trim_start();
    }
    parts.push(Part::text(content));
    parts
}

fn unescaped(html: &str) -> String {
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&#x27;", "'"),
        ("&#39;", "'"),
        ("&amp;", "&"),
    ];
    entities.into_iter().fold(html.into(), |text, (entity, plain)| text.replace(entity, plain))
}
