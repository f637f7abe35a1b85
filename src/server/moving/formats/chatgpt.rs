use super::{citations, items, node, said, some_text, text, time};
use crate::{
    model::{Message, Part, Place, Status},
    server::moving::tree::{Attachment, Content, Node, Outline},
};
use serde_json::Value;

pub fn outline(chat: &Value) -> Outline {
    let nodes = chat["mapping"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, entry)| read(key, entry, chat));
    let is_pinned = !chat["pinned_time"].is_null() || chat["is_starred"] == true;
    Outline {
        key: some_text(&chat["conversation_id"]).or(some_text(&chat["id"])).unwrap_or_default(),
        title: text(&chat["title"]).into(),
        created: time(&chat["create_time"]),
        updated: time(&chat["update_time"]),
        place: if chat["is_archived"] == true {
            Some(Place::Archived)
        } else {
            is_pinned.then_some(Place::Pinned)
        },
        current: some_text(&chat["current_node"]),
        nodes: nodes.collect(),
        ..Outline::default()
    }
}

fn read(key: &str, entry: &Value, chat: &Value) -> Node {
    let message = &entry["message"];
    let (role, content, metadata) =
        (text(&message["author"]["role"]), &message["content"], &message["metadata"]);
    let is_for_tool = message["recipient"].as_str().is_some_and(|to| to != "all");
    let (mut parts, mut files) = (Vec::new(), Vec::new());
    match (role, text(&content["content_type"])) {
        _ if metadata["is_visually_hidden_from_conversation"] == true => {}
        ("assistant", _) if message["recipient"] == "canmore.create_textdoc" => {
            parts.extend(canvas(content))
        }
        _ if is_for_tool => {}
        // Of what tools say, only their pictures were shown.
        ("tool", "multimodal_text") => files = attachments(message),
        ("assistant", "thoughts") => {
            let thought = |one: &Value| {
                Vec::from_iter([&one["summary"], &one["content"]].into_iter().filter_map(some_text))
                    .join("\n\n")
            };
            parts.push(Part::reasoning(
                Vec::from_iter(items(&content["thoughts"]).map(thought)).join("\n\n"),
            ));
        }
        ("assistant", "code") => parts.push(Part::text(fenced(
            text(&content["language"]).trim_start_matches("unknown"),
            text(&content["text"]),
        ))),
        ("user" | "assistant", "text" | "multimodal_text" | "") => {
            let pieces = items(&content["parts"])
                .filter_map(|piece| some_text(piece).or(some_text(&piece["text"])));
            let words = Some(Vec::from_iter(pieces).join("\n\n")).filter(|words| !words.is_empty());
            let words = words
                .or(some_text(&metadata["model_dil_v2"]["fallbackMarkdown"]))
                .unwrap_or_default();
            parts = if role == "user" {
                vec![Part::text(words)]
            } else {
                citations::resolve(&words, metadata)
            };
            files = attachments(message);
        }
        _ => {}
    }
    let usual =
        some_text(&chat["default_model_slug"]).filter(|slug| slug != "auto" && role == "assistant");
    let status = if metadata["finish_details"]["type"] == "interrupted" {
        Status::Stopped
    } else {
        Status::Done
    };
    let message_time = time(&message["create_time"]);
    node(
        key,
        &entry["parent"],
        message_time,
        Message {
            status,
            ..said(role == "user", parts, some_text(&metadata["model_slug"]).or(usual))
        },
        files,
    )
}

fn fenced(language: &str, code: &str) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(3.max(longest + 1));
    if code.is_empty() { String::new() } else { format!("{fence}{language}\n{code}\n{fence}") }
}

/// As it was first written.
fn canvas(content: &Value) -> Option<Part> {
    let document: Value =
        serde_json::from_str(content["text"].as_str().or(content["parts"][0].as_str())?).ok()?;
    let words = some_text(&document["content"])?;
    Some(Part::text(
        text(&document["type"])
            .strip_prefix("code/")
            .map_or(words.clone(), |language| fenced(language, &words)),
    ))
}

/// A picture is among the parts and the attachments both, unless a model has drawn it.
fn attachments(message: &Value) -> Vec<Attachment> {
    let listed = items(&message["metadata"]["attachments"])
        .map(|file| (text(&file["id"]), text(&file["name"])));
    let pictures = items(&message["content"]["parts"])
        .filter(|piece| piece["content_type"] == "image_asset_pointer");
    let pictures = pictures
        .map(|piece| (text(&piece["asset_pointer"]).rsplit("://").next().unwrap_or_default(), ""));
    let mut seen = std::collections::HashSet::new();
    let files = listed.chain(pictures).filter(|(id, _)| !id.is_empty() && seen.insert(*id));
    files
        .map(|(id, name)| Attachment { name: name.into(), content: Content::Packed(id.into()) })
        .collect()
}
