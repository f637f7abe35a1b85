//! A chat in Natter's own export. Its messages are in the stored format.

use super::{items, some_text, text};
use crate::{
    model::{Chat, ChatSettings, Message},
    server::{
        chats::{at_rest, oldest_first},
        moving::tree::{Incoming, Node, Outline, is_model},
    },
};
use serde::Deserialize;
use serde_json::{Value, json};

/// The field that has the format's version, by which such a chat is known.
pub const MARK: &str = "natter";
pub const VERSION: u64 = 1;
/// They mean something only in one database.
const LOCAL_FIELDS: [&str; 3] = ["chat", "rev", "created_rev"];

pub fn write(chat: &Chat, settings: &ChatSettings, messages: Vec<Message>) -> Value {
    let written_message = |message: Message| {
        let mut written = json!(at_rest(message));
        written
            .as_object_mut()
            .into_iter()
            .for_each(|fields| fields.retain(|name, _| !LOCAL_FIELDS.contains(&name.as_str())));
        written
    };
    let Chat { id, title, place, folder, model, leaf, active_at, .. } = chat;
    let mut written = json!({
        MARK: VERSION, "id": id, "title": title, "place": place, "folder": folder, "model": model, "leaf": leaf,
        "active_at": active_at, "settings": settings,
    });
    written["messages"] = oldest_first(messages).into_iter().map(written_message).collect();
    written
}

pub fn read(chat: &Value) -> Result<Incoming, String> {
    if chat[MARK] != VERSION {
        return Err("it was exported by a newer Natter. Upgrade this one".into());
    }
    let malformed = |why: serde_json::Error| format!("it is malformed: {why}");
    let node = |written: &Value| {
        let mut fields = written.as_object().cloned().unwrap_or_default();
        fields.extend(LOCAL_FIELDS.map(String::from).into_iter().zip([
            json!("-"),
            json!(0),
            json!(0),
        ]));
        let message = Message::deserialize(Value::Object(fields)).map_err(malformed)?;
        // The file has them in order.
        Ok(Node {
            key: message.id.to_string(),
            parent: some_text(&written["parent"]),
            time: Some(0),
            message: Some(message),
            files: Vec::new(),
        })
    };
    let outline = Outline {
        key: text(&chat["id"]).into(),
        title: text(&chat["title"]).into(),
        created: None,
        updated: chat["active_at"].as_i64(),
        place: Deserialize::deserialize(&chat["place"]).map_err(malformed)?,
        current: some_text(&chat["leaf"]),
        settings: Option::deserialize(&chat["settings"]).map_err(malformed)?.unwrap_or_default(),
        nodes: items(&chat["messages"]).map(node).collect::<Result<_, String>>()?,
    };
    let mut incoming = outline.build("Natter", None)?;
    incoming.chat.folder = text(&chat["folder"]).parse().ok();
    incoming.chat.model = some_text(&chat["model"]).filter(|model| is_model(model));
    Ok(incoming)
}
