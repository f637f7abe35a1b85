use super::{call, failed, items, linked, node, said, some_text, text, time};
use crate::{
    model::{ChatSettings, Message, Part, Status},
    server::moving::tree::{Node, Outline},
};
use serde_json::Value;

pub fn outline(chat: &Value) -> Outline {
    let roots = items(&chat["messagesTree"]).chain(items(&chat["messages"]));
    let (mut waiting, mut nodes) =
        (std::collections::VecDeque::from_iter(roots.map(|root| (root, Value::Null))), Vec::new());
    while let Some((message, above)) = waiting.pop_front() {
        let key =
            some_text(&message["messageId"]).unwrap_or_else(|| format!("message-{}", nodes.len()));
        waiting.extend(items(&message["children"]).map(|child| (child, key.as_str().into())));
        nodes.push(read(
            &key,
            if above.is_null() { &message["parentMessageId"] } else { &above },
            message,
            &chat["options"],
        ));
    }
    Outline {
        key: text(&chat["conversationId"]).into(),
        title: text(&chat["title"]).into(),
        settings: ChatSettings {
            instructions: text(&chat["options"]["promptPrefix"]).into(),
            ..ChatSettings::default()
        },
        nodes,
        ..Outline::default()
    }
}

fn part(piece: &Value) -> Option<Part> {
    let words = |value: &Value| some_text(value).or(some_text(&value["value"]));
    let used = &piece["tool_call"];
    match text(&piece["type"]) {
        "text" => words(&piece["text"]).map(Part::text),
        "think" => words(&piece["think"]).map(Part::reasoning),
        "tool_call" => {
            Some(call(&used["id"], text(&used["name"]), &used["args"], Some(text(&used["output"]))))
        }
        _ => None,
    }
}

fn read(key: &str, parent: &Value, message: &Value, options: &Value) -> Node {
    let (is_user, content) = (message["isCreatedByUser"] == true, &message["content"]);
    let error =
        items(content).find(|piece| piece["type"] == "error").map(|piece| text(&piece["error"]));
    let error =
        error.or((message["error"] == true).then(|| text(&message["text"]))).filter(|_| !is_user);
    let mut parts = Vec::from_iter(items(content).filter_map(part));
    parts.extend((parts.is_empty() && error.is_none()).then(|| Part::text(text(&message["text"]))));
    let status =
        if message["unfinished"] == true && !is_user { Status::Stopped } else { Status::Done };
    let words = Message {
        status,
        ..said(is_user, parts, some_text(&message["model"]).or(some_text(&options["model"])))
    };
    let pictures = items(content).filter_map(|piece| piece.get("image_file"));
    let files = items(&message["files"]).chain(items(&message["attachments"])).chain(pictures);
    let files =
        files.filter_map(|file| Some(linked(file["filename"].as_str()?, &file["filepath"])));
    node(
        key,
        parent,
        time(&message["createdAt"]),
        error.into_iter().fold(words, failed),
        files.collect(),
    )
}
