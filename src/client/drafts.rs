//! Keeps drafts through a reload and a new sign-in, for this tab and user.

use super::{Client, json};
use crate::model::{Assistant, ChatId, FolderId};
use leptos::{logging, prelude::*};

/// `None` where the browser's settings forbid it.
fn storage() -> Option<web_sys::Storage> {
    window().session_storage().ok().flatten()
}

fn key(client: Client, name: &str) -> String {
    format!("natter:{}:{name}", client.account.read_value().id)
}

pub(super) fn read(client: Client, name: &str) -> Option<String> {
    storage()?.get_item(&key(client, name)).ok().flatten()
}

/// An empty value removes the entry, and so does one that does not fit.
pub(super) fn write(client: Client, name: &str, value: &str) {
    let (Some(storage), key) = (storage(), key(client, name)) else { return };
    let written = !value.is_empty() && storage.set_item(&key, value).is_ok();
    if !written && (storage.remove_item(&key).is_err() || !value.is_empty()) {
        logging::warn!("the browser has no room to keep this text through a reload");
    }
}

pub(super) fn clear() {
    if storage().is_some_and(|storage| storage.clear().is_err()) {
        logging::warn!("the browser's drafts could not be cleared");
    }
}

impl Client {
    /// A draft that comes back after a reload must find its mode, its folder and its settings too.
    pub(super) fn keep_new_chat(self) {
        let (folder, settings) = (self.new_chat_folder, self.new_chat_settings);
        folder.set(read(self, "folder").and_then(|id| id.parse().ok()));
        settings.set(
            read(self, "settings").and_then(|text| json::parse(&text).ok()).unwrap_or_default(),
        );
        Effect::new(move || {
            write(self, "folder", folder.read().as_ref().map_or("", FolderId::as_str));
            let own = Some(settings.get()).filter(|own| !own.is_default());
            write(
                self,
                "settings",
                &own.and_then(|own| serde_json::to_string(&own).ok()).unwrap_or_default(),
            );
        });
        self.models.preset.set(read(self, "model"));
        Effect::new(move || {
            write(self, "model", self.models.preset.read().as_deref().unwrap_or_default())
        });
        let on = self.new_chat_is_temporary;
        on.set(read(self, "temporary").is_some());
        Effect::new(move || write(self, "temporary", if on.get() { "on" } else { "" }));
    }

    pub fn draft(self, chat: Option<&ChatId>) -> String {
        read(self, &draft_name(chat)).unwrap_or_default()
    }

    /// What the user has typed into an assistant's form, and not saved. `form` says which.
    pub fn assistant_draft(self, form: &str) -> Option<Assistant> {
        json::parse(&read(self, &format!("assistant:{form}"))?).ok()
    }

    pub fn save_assistant_draft(self, form: &str, draft: Option<&Assistant>) {
        let json = draft.and_then(|draft| serde_json::to_string(draft).ok());
        write(self, &format!("assistant:{form}"), &json.unwrap_or_default());
    }

    /// What the user has typed into an artifact, and not saved.
    pub fn artifact_draft(self, chat: &ChatId, id: &str) -> Option<String> {
        read(self, &format!("artifact:{chat}:{id}"))
    }

    pub fn save_artifact_draft(self, chat: &ChatId, id: &str, text: &str) {
        write(self, &format!("artifact:{chat}:{id}"), text);
    }

    pub fn save_draft(self, chat: Option<&ChatId>, text: &str) {
        write(self, &draft_name(chat), text);
    }
}

fn draft_name(chat: Option<&ChatId>) -> String {
    format!("draft:{}", chat.map_or("", ChatId::as_str))
}
