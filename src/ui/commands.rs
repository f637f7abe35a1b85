//! What the keyboard and the palette can do from anywhere in the chat screen.

use super::{
    composer::ComposerHandle,
    panels::{Panel, Panels},
    site::Site,
};
use crate::client::{Client, browser};
use crate::dom::{browser::is_composing, untyped};
use leptos::{ev, prelude::*};

#[derive(Clone, Copy)]
pub struct Commands {
    client: Client,
    composer: ComposerHandle,
    panels: Panels,
    site: Site,
    pub toggle_sidebar: Callback<()>,
}

impl Commands {
    /// Listens for as long as the screen is shown.
    pub fn new(toggle_sidebar: Callback<()>) -> Self {
        let this = Self {
            client: expect_context(),
            composer: expect_context(),
            panels: expect_context(),
            site: Site::current(),
            toggle_sidebar,
        };
        Effect::new(move || {
            let listener = window_event_listener(ev::keydown, move |event| {
                let free = !event.default_prevented()
                    && !is_composing(&event)
                    && browser::find("dialog[open]").is_none();
                if free && untrack(|| this.key(&event)).is_some() {
                    event.prevent_default();
                }
            });
            on_cleanup(move || listener.remove());
        });
        this
    }

    pub fn new_chat(self, temporary: bool) {
        self.client.new_chat_is_temporary.set(temporary);
        self.composer.go_to.run(None);
        self.composer.focus();
    }

    /// `panels/shortcuts.rs` lists these for the user.
    fn key(self, event: &ev::KeyboardEvent) -> Option<()> {
        let Self { client, composer, panels, .. } = self;
        let (control, shift, alt) =
            (event.ctrl_key() || event.meta_key(), event.shift_key(), event.alt_key());
        // A browser's autofill sends keys without a name.
        let mut key = untyped::get(event, "key").as_string()?.to_ascii_lowercase();
        if !key.is_ascii() {
            key = event.code().trim_start_matches("Key").to_ascii_lowercase();
        }
        let is_writing =
            || browser::find(":is(textarea, input):focus:not(:placeholder-shown)").is_some();
        match (control && !alt, shift, key.as_str()) {
            (true, false, "k") => panels.open(Panel::Palette),
            // The page holds only a part of a long chat.
            (true, false, "p") => {
                let chat = composer.chat.get()?;
                browser::report(
                    window().open_with_url(&format!("{}/print", self.site.chat_url(Some(&chat)))),
                );
            }
            (true, _, "/") => panels.open(Panel::Shortcuts),
            (true, true, "o") => self.new_chat(false),
            (true, true, "s") => self.toggle_sidebar.run(()),
            (true, true, "l") => composer.quote_selection(),
            (true, false, ".") => client.stop(composer.chat.get()?),
            (true, false, "z") if !is_writing() => {
                client.keep_only_undos();
                client.take_offer()?;
            }
            (false, true, "escape") => browser::report(composer.input.get()?.focus()),
            (false, false, way @ ("arrowup" | "arrowdown")) if alt && !is_writing() => {
                self.step(way == "arrowdown")?;
            }
            _ => return None,
        }
        Some(())
    }

    /// To the next chat in the sidebar.
    fn step(self, down: bool) -> Option<()> {
        use wasm_bindgen::JsCast;
        let links = document().query_selector_all(".sidebar nav a").ok()?;
        let current = browser::find(".sidebar nav a[aria-current]").map(web_sys::Node::from);
        let place = (0..links.length()).find(|at| links.get(*at) == current);
        let next =
            place.map_or(Some(0), |at| if down { Some(at + 1) } else { at.checked_sub(1) })?;
        links.get(next)?.unchecked_into::<web_sys::HtmlElement>().click();
        Some(())
    }
}
