//! Edits of sent and queued messages that are under way. They outlive their editors, which leave the
//! page when the user scrolls on or opens another chat, and like drafts they outlive a reload.

use super::{Client, drafts};
use crate::client::json;
use crate::model::MessageId;
use leptos::prelude::*;

const SAVED: &str = "rewordings";

pub struct Rewording {
    id: MessageId,
    pub text: String,
    /// Its editor has had the focus.
    pub shown: bool,
}

impl Client {
    pub fn begin_rewording(self, id: MessageId, text: String) {
        if !untrack(|| self.is_rewording(&id)) {
            self.rewordings.write().push(Rewording { id, text, shown: false });
        }
    }

    pub fn is_rewording(self, id: &MessageId) -> bool {
        self.rewordings.read().iter().any(|rewording| rewording.id == *id)
    }

    pub fn with_rewording<T>(
        self,
        id: &MessageId,
        change: impl FnOnce(&mut Rewording) -> T,
    ) -> Option<T> {
        let mut all = self.rewordings.write_untracked();
        let changed = all.iter_mut().find(|rewording| rewording.id == *id).map(change);
        self.save_rewordings(&all);
        changed
    }

    pub(super) fn keep_rewordings(self) {
        let saved: Vec<(MessageId, String)> =
            drafts::read(self, SAVED).and_then(|json| json::parse(&json).ok()).unwrap_or_default();
        self.rewordings.write().extend(saved.into_iter().map(|(id, text)| Rewording {
            id,
            text,
            shown: false,
        }));
        Effect::new(move || self.save_rewordings(&self.rewordings.read()));
    }

    fn save_rewordings(self, all: &[Rewording]) {
        let texts = Vec::from_iter(all.iter().map(|rewording| (&rewording.id, &rewording.text)));
        let json = serde_json::to_string(&texts).ok().filter(|_| !all.is_empty());
        drafts::write(self, SAVED, &json.unwrap_or_default());
    }

    pub fn end_rewording(self, id: &MessageId) {
        self.rewordings.write().retain(|rewording| rewording.id != *id);
    }
}
