//! The sidebar beside the chat on a desktop, and over it on a phone.

use super::{
    banner::Banner,
    chat::ChatScreen,
    commands::Commands,
    composer::ComposerHandle,
    icon::{icon, icon_button},
    panels::{Panel, Panels},
    sidebar::Sidebar,
    site::{Site, page_title},
    top_bar::{ChatButtons, ModelButton, SettingsButton},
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
    let title = Memo::new(move |_| Some(client.store.chat(&chat.get()?)?.title));
    Effect::new(move || document().set_title(&page_title(title.read().as_deref())));

    Effect::new(move || {
        // The address changes just before another screen takes this one's place.
        if chat.read().is_some() || path.read().trim_end_matches('/') == site.url("") {
            let left = std::mem::replace(&mut *site.last_chat.write_value(), chat.get());
            if let Some(left) = left.filter(|left| Some(left) != chat.read().as_ref()) {
                client.leave(left);
            }
        }
    });

    let panels = Panels::new(chat);
    provide_context(panels);
    let composer = ComposerHandle::new(chat);
    provide_context(composer);
    super::launch::follow_query();

    let (drawer_open, collapsed) = (RwSignal::new(false), RwSignal::new(false));
    let toggle = Callback::new(move |()| {
        let narrow = browser::matches_media(NARROW);
        let state = if narrow { drawer_open } else { collapsed };
        state.update(|on| *on = !*on);
        // The button that was pressed is out of sight now.
        if browser::find("textarea:focus").is_none() || narrow {
            let next = if state.get_untracked() == narrow { "Close" } else { "Open" };
            browser::focus_soon(format!("[aria-label='{next} sidebar']"));
        }
    });
    provide_context(Commands::new(toggle));
    Effect::watch(move || chat.get(), move |_, _, _| drawer_open.set(false), false);
    Effect::new(move || {
        let widened = move |_| drawer_open.update(|open| *open &= browser::matches_media(NARROW));
        let listener = window_event_listener(ev::resize, widened);
        on_cleanup(move || {
            listener.remove();
            // Any other step needs this screen.
            client.keep_only_undos();
        });
    });
    let close_after_link = move |event: ev::MouseEvent| {
        let target = event.target().and_then(|target| target.dyn_into::<web_sys::Element>().ok());
        if target.is_some_and(|target| matches!(target.closest(".sidebar a, .scrim"), Ok(Some(_))))
        {
            drawer_open.set(false);
        }
    };
    let close_on_escape = move |event: ev::KeyboardEvent| {
        if drawer_open.get_untracked()
            && event.key() == "Escape"
            && browser::find("dialog[open]").is_none()
        {
            toggle.run(());
        }
    };
    let dragged = move |event| composer.dragged(event);
    view! {
        <div
            class="layout"
            data-drawer-open=drawer_open
            data-collapsed=collapsed
            on:click=close_after_link
            on:keydown=close_on_escape
            on:dragover=dragged
            on:dragleave=dragged
            on:drop=dragged
        >
            <Sidebar open_chat=chat />
            <div class="scrim"></div>
            <main inert=drawer_open>
                <header class="top-bar">
                    <span class="without-sidebar">
                        {icon_button(LuPanelLeft, "Open sidebar", move |_| toggle.run(()))}
                    </span>
                    <ModelButton chat />
                    <SettingsButton chat />
                    <ChatButtons chat />
                    <span class="without-sidebar">
                        <a class="icon-button" href=site.url("/") aria-label="New chat" title="New chat">
                            {icon(LuSquarePen)}
                        </a>
                    </span>
                </header>
                <Banner />
                <ChatScreen />
            </main>
            {panels.once_needed(Panel::Artifact, Box::new(move || panels.artifact.read().is_some()))}
            {panels.view()}
        </div>
    }
}
