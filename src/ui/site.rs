//! The site's addresses, which all start with its sub-path.

use crate::model::ChatId;
use leptos::prelude::*;
use leptos_router::{NavigateOptions, hooks::use_navigate};

#[derive(Clone, Copy)]
pub struct Site {
    base: StoredValue<String>,
    /// Where "Back to chats" leads.
    pub last_chat: StoredValue<Option<ChatId>>,
}

impl Site {
    pub fn new(base: String) -> Self {
        Self { base: StoredValue::new(base), last_chat: StoredValue::new(None) }
    }

    pub fn current() -> Self {
        expect_context()
    }

    pub fn url(self, path: &str) -> String {
        format!("{}{path}", *self.base.read_value())
    }

    /// Without a chat, the screen for a new one.
    pub fn chat_url(self, chat: Option<&ChatId>) -> String {
        self.url(&chat.map_or("/".into(), |id| format!("/c/{id}")))
    }

    pub fn back_url(self) -> String {
        self.chat_url(self.last_chat.read_value().as_ref())
    }

    pub fn chat_in(self, path: &str) -> Option<ChatId> {
        path.strip_prefix(&self.url("/c/"))?.parse().ok()
    }

    /// Call it while a component is built; the result works at any time.
    pub fn navigator(self) -> Callback<Option<ChatId>> {
        let navigate = use_navigate();
        Callback::new(move |chat: Option<ChatId>| {
            navigate(&self.chat_url(chat.as_ref()), Self::as_given());
        })
    }

    /// For going to an address that has the sub-path already.
    pub fn as_given() -> NavigateOptions {
        NavigateOptions { resolve: false, scroll: false, ..Default::default() }
    }
}

pub fn page_title(subject: Option<&str>) -> String {
    subject.map_or("Natter".into(), |subject| format!("{subject} · Natter"))
}
