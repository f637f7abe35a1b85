//! Edits of sent and queued messages that are under way. They outlive their editors, which leave the
//! page when the user scrolls on or opens another chat.

use super::Client;
use crate::model::MessageId;
use leptos::prelude::*;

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
        self.rewordings
            .write_untracked()
            .iter_mut()
            .find(|rewording| rewording.id == *id)
            .map(change)
    }

    pub fn end_rewording(self, id: &MessageId) {
        self.rewordings.write().retain(|rewording| rewording.id != *id);
    }
}
