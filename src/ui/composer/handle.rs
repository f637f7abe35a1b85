use super::pastes;
use crate::{
    client::{Client, browser},
    model::{ChatId, Part},
    ui::{scroll::Scroll, site::Site},
};
use leptos::{html::Textarea, prelude::*};
use web_sys::{HtmlElement, HtmlTextAreaElement};

/// Lets the rest of the screen put text into the composer.
#[derive(Clone, Copy)]
pub struct ComposerHandle {
    pub(super) client: Client,
    pub chat: Memo<Option<ChatId>>,
    pub go_to: Callback<Option<ChatId>>,
    pub scroll: Scroll,
    pub input: NodeRef<Textarea>,
    pub edits: Trigger,
}

impl ComposerHandle {
    pub fn new(chat: Memo<Option<ChatId>>) -> Self {
        let (go_to, scroll) = (Site::current().navigator(), Scroll::new());
        Self {
            client: expect_context(),
            chat,
            go_to,
            scroll,
            input: NodeRef::new(),
            edits: Trigger::new(),
        }
    }

    pub fn text(self) -> String {
        self.input.get_untracked().map(|input| pastes::unfold(input.value())).unwrap_or_default()
    }

    /// Replaces the text, and lets the user type on at its end.
    pub fn write(self, text: &str) {
        if let Some(input) = self.input.get_untracked() {
            self.set(&input, text);
            browser::report(input.focus());
            input.set_scroll_top(input.scroll_height());
        }
    }

    /// Adds words at the end, and leaves the focus where it is.
    pub fn append(self, words: &str) {
        let text = self.text();
        let space = if text.is_empty() || text.ends_with(char::is_whitespace) { "" } else { " " };
        if let Some(input) = self.input.get_untracked() {
            self.set(&input, &format!("{text}{space}{words}"));
            input.set_scroll_top(input.scroll_height());
        }
    }

    /// Sends, or queues, and shows the result.
    pub fn send(self, text: String, attached: Vec<Part>) -> crate::model::Result<()> {
        let sent_to = untrack(|| self.client.send(self.chat.get(), text, attached))?;
        self.scroll.follow();
        self.show(sent_to);
        Ok(())
    }

    pub fn show(self, chat: ChatId) {
        if self.chat.get_untracked().as_ref() != Some(&chat) {
            self.go_to.run(Some(chat));
        }
    }

    /// For after a button that goes away when it is pressed.
    pub fn focus(self) {
        if let Some(input) = self.input.get_untracked().filter(|_| !browser::is_touch()) {
            browser::report(input.focus());
        }
    }

    /// Moves the chat's unsent prompt back into the composer, ahead of what is there.
    pub fn take_back(self, chat: &ChatId) {
        let (client, Some(input)) = (self.client, self.input.get_untracked()) else { return };
        let text = joined(&client.take_back(chat), &self.text());
        if untrack(|| client.store.chat(chat)).is_some() {
            self.set(&input, &text);
            browser::report(input.focus());
        } else {
            // The prompt was all that the chat had, so it starts a new one again.
            client.save_draft(Some(chat), "");
            client.save_draft(None, &joined(&text, &client.draft(None)));
            client.new_chat_is_temporary.set(client.store.thread(chat).read_untracked().temporary);
            self.go_to.run(None);
        }
    }

    pub(super) fn set(self, input: &HtmlTextAreaElement, text: &str) {
        let folded = pastes::fold(text);
        let text = folded.as_deref().unwrap_or(text);
        if input.value() != text {
            input.set_value(text);
        }
        self.changed(input);
    }

    pub(super) fn changed(self, input: &HtmlTextAreaElement) {
        self.client.save_draft(self.chat.get_untracked().as_ref(), &self.text());
        self.edits.notify();
        // Measuring costs a layout, so it is only for browsers that cannot size the box themselves.
        let style = HtmlElement::style(input);
        if !js_sys::Reflect::has(&style, &"fieldSizing".into()).unwrap_or_default() {
            browser::report(style.set_property("height", "auto"));
            browser::report(style.set_property("height", &format!("{}px", input.scroll_height())));
        }
    }
}

pub fn joined(first: &str, second: &str) -> String {
    // A browser may itself have restored the text on a reload.
    match first.is_empty() || second.is_empty() || first == second {
        true => if second.is_empty() { first } else { second }.to_owned(),
        false => format!("{first}\n\n{second}"),
    }
}
