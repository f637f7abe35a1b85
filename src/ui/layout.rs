//! The sidebar beside the chat on a desktop, and over it on a phone.

use super::{
    chat::ChatScreen,
    icon::{icon, icon_button},
    panels::Panels,
    sidebar::Sidebar,
    site::{Site, page_title},
    top_bar::{ModelButton, SettingsButton},
};
use crate::client::{Client, browser};
use icondata_lu::{LuPanelLeft, LuSquarePen};
use leptos::{ev, prelude::*};
use leptos_router::hooks::use_location;
use wasm_bindgen::JsCast;

/// The same width as in `style/layout.css`.
const NARROW: &str = "(width < 48rem)";

#[component]
pub fn Layout() -> impl IntoView {
    let (client, site, path) =
        (expect_context::<Client>(), Site::current(), use_location().pathname);
    let chat = Memo::new(move |_| site.chat_in(&path.read()));
    Effect::new(move || {
        let title = chat.get().and_then(|id| client.store.chat(&id)).map(|chat| chat.title);
        document().set_title(&page_title(title.as_deref()));
    });

    Effect::new(move || {
        // The address changes just before another screen takes this one's place.
        if chat.read().is_some() || path.read().trim_end_matches('/') == site.url("") {
            site.last_chat.set_value(chat.get());
        }
    });

    let panels = Panels::new(chat);
    provide_context(panels);

    let (drawer_open, collapsed) = (RwSignal::new(false), RwSignal::new(false));
    let toggle = Callback::new(move |()| {
        let state = if browser::matches_media(NARROW) { drawer_open } else { collapsed };
        state.update(|on| *on = !*on);
    });
    let close_after_link = move |event: ev::MouseEvent| {
        let target = event.target().and_then(|target| target.dyn_into::<web_sys::Element>().ok());
        if target.is_some_and(|target| matches!(target.closest("a, .scrim"), Ok(Some(_)))) {
            drawer_open.set(false);
        }
    };
    let close_on_escape = move |event: ev::KeyboardEvent| {
        if event.key() == "Escape" {
            drawer_open.set(false);
        }
    };
    view! {
        <div
            class="layout"
            data-drawer-open=drawer_open
            data-collapsed=collapsed
            on:click=close_after_link
            on:keydown=close_on_escape
        >
            <Sidebar open_chat=chat toggle />
            <div class="scrim"></div>
            <main>
                <header class="top-bar">
                    <span class="without-sidebar">
                        {icon_button(LuPanelLeft, "Open sidebar", move |_| toggle.run(()))}
                    </span>
                    <ModelButton chat />
                    <SettingsButton chat />
                    <span class="without-sidebar">
                        <a class="icon-button" href=site.url("/") aria-label="New chat" title="New chat">
                            {icon(LuSquarePen)}
                        </a>
                    </span>
                </header>
                <ChatScreen chat />
                {panels.view()}
            </main>
        </div>
    }
}
