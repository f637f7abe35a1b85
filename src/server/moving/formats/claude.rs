use super::{
    add_source, answer, call, items, node, open_call, said, some_text, source, text, time,
};
use crate::{
    model::{Artifact, Part, Place, limits},
    server::moving::tree::{Attachment, Content, Outline},
};
use serde_json::Value;
use std::collections::HashMap;

pub fn outline(chat: &Value) -> Outline {
    let (mut nodes, mut before, mut artifacts) = (Vec::new(), Value::Null, Artifacts::default());
    for (place, message) in items(&chat["chat_messages"]).enumerate() {
        let key = some_text(&message["uuid"]).unwrap_or_else(|| format!("message-{place}"));
        // Older exports have no tree.
        let parent = message.get("parent_message_uuid").unwrap_or(&before);
        let words = said(
            message["sender"] == "human",
            parts(message, &mut artifacts),
            some_text(&chat["model"]),
        );
        nodes.push(node(&key, parent, time(&message["created_at"]), words, attachments(message)));
        before = key.into();
    }
    Outline {
        key: text(&chat["uuid"]).into(),
        title: text(&chat["name"]).into(),
        created: time(&chat["created_at"]),
        updated: time(&chat["updated_at"]),
        place: (chat["is_starred"] == true).then_some(Place::Pinned),
        current: some_text(&chat["current_leaf_message_uuid"]),
        nodes,
        ..Outline::default()
    }
}

fn parts(message: &Value, artifacts: &mut Artifacts) -> Vec<Part> {
    if items(&message["content"]).next().is_none() {
        return vec![Part::text(text(&message["text"]))];
    }
    let (mut parts, mut shown) = (Vec::new(), Vec::new());
    for block in items(&message["content"]).take(limits::PARTS_IN_A_MESSAGE) {
        match text(&block["type"]) {
            "text" => {
                parts.push(Part::text(text(&block["text"])));
                for cited in items(&block["citations"])
                    .filter_map(|one| source(&one["details"]["url"], &Value::Null))
                {
                    add_source(&mut parts, cited);
                }
            }
            "thinking" => parts.push(Part::reasoning(text(&block["thinking"]))),
            "tool_use" => match artifacts.replay(text(&block["name"]), &block["input"]) {
                Some(artifact) => {
                    parts.push(artifact);
                    shown.push(&block["name"]);
                }
                None => parts.push(call(&block["id"], text(&block["name"]), &block["input"], None)),
            },
            "tool_result" if !shown.contains(&&block["name"]) => {
                let line = |one: &Value| {
                    Vec::from_iter(
                        ["text", "title", "url"].into_iter().filter_map(|key| some_text(&one[key])),
                    )
                    .join(" ")
                };
                let result = Vec::from_iter(items(&block["content"]).map(line)).join("\n");
                open_call(&mut parts, &block["tool_use_id"])
                    .into_iter()
                    .for_each(|call| answer(call, &result, block["is_error"] == true));
            }
            _ => {}
        }
    }
    parts
}

/// The export has the text of documents, and only the names of pictures.
fn attachments(message: &Value) -> Vec<Attachment> {
    let read = items(&message["attachments"]).map(|file| Attachment {
        name: some_text(&file["file_name"]).unwrap_or("Pasted text.txt".into()),
        content: some_text(&file["extracted_content"]).map_or(Content::Absent, Content::Text),
    });
    let mut all = Vec::from_iter(read.take(limits::FILES_IN_A_MESSAGE));
    for name in items(&message["files"])
        .filter_map(|file| some_text(&file["file_name"]))
        .take(limits::FILES_IN_A_MESSAGE)
    {
        all.extend(
            all.iter()
                .all(|known| known.name != name)
                .then_some(Attachment { name, content: Content::Absent }),
        );
    }
    all
}

/// The newest version of each, since an update only names a piece to replace.
#[derive(Default)]
struct Artifacts {
    newest: HashMap<String, Part>,
    bytes: usize,
}

impl Artifacts {
    /// `None` for any other call, and for an update that does not fit.
    fn replay(&mut self, tool: &str, input: &Value) -> Option<Part> {
        let key = match tool {
            "artifacts" => text(&input["id"]),
            "create_file" | "str_replace" => text(&input["path"]).rsplit('/').next()?,
            _ => return None,
        };
        let id = String::from_iter(
            key.chars().take(64).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }),
        );
        let old = self.newest.get(&id).and_then(Artifact::of);
        let words = match (
            input["content"].as_str().or(input["file_text"].as_str()),
            some_text(&input["old_str"]),
        ) {
            (_, Some(piece)) => Some(old?.text).filter(|old| old.contains(&piece))?.replacen(
                &piece,
                text(&input["new_str"]),
                1,
            ),
            (whole, None) => whole?.to_owned(),
        };
        let ending = key.rsplit_once('.').map_or("", |(_, ending)| ending);
        let (kind, language) = match (text(&input["type"]), ending) {
            ("text/html", _) | (_, "html") => ("html", ""),
            ("image/svg+xml", _) | (_, "svg") => ("svg", ""),
            ("text/markdown" | "text/plain", _) | (_, "md" | "txt") => ("document", ""),
            _ => ("code", input["language"].as_str().unwrap_or(ending)),
        };
        let name = input["title"].as_str().unwrap_or(key);
        let first = Artifact {
            id: &id,
            name,
            kind,
            language,
            text: "",
            version: 0,
            by_user: false,
            writing: false,
        };
        let before = old.unwrap_or(first);
        // Each version has all of the text, so small updates could add up to far more than the file.
        self.bytes += words.len();
        let fits = !id.is_empty()
            && words.len() <= limits::ARTIFACT_BYTES
            && self.bytes <= limits::IMPORTED_CHAT_BYTES;
        let part =
            fits.then(|| Artifact { text: &words, version: before.version + 1, ..before }.part())?;
        self.newest.insert(id, part.clone());
        Some(part)
    }
}
