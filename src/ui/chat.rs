//! A chat's messages, or the greeting of a new one, above the composer.

use super::{
    composer::{Composer, ComposerHandle},
    icon::icon,
    scroll::Scroll,
    site::Site,
    transcript::Transcript,
};
use crate::{client::Client, model::ChatId};
use icondata_lu::LuArrowDown;
use leptos::prelude::*;

#[component]
pub fn ChatScreen(chat: Memo<Option<ChatId>>) -> impl IntoView {
    let scroll = Scroll::new();
    Effect::watch(move || chat.get(), move |_, _, _| scroll.follow(), false);
    provide_context(ComposerHandle::new(chat));
    let content = move || match chat.get() {
        Some(id) => view! { <Transcript id scroll /> }.into_any(),
        None => view! { <Greeting /> }.into_any(),
    };
    view! {
        <div class="chat" data-new=move || chat.read().is_none()>
            <div class="scroller" node_ref=scroll.viewport on:scroll=move |_| scroll.on_scroll()>
                <div class="column" node_ref=scroll.content>{content}</div>
            </div>
            <div class="dock">
                <button
                    class="icon-button jump"
                    aria-label="Jump to latest"
                    title="Jump to latest"
                    hidden=move || scroll.following.get()
                    on:click=move |_| scroll.follow()
                >
                    {icon(LuArrowDown)}
                </button>
                <Composer chat scroll />
            </div>
        </div>
    }
}

#[component]
fn Greeting() -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let unconnected = move || {
        client.models.lineup.read().connections.is_empty().then(|| match client.account.read_value().admin {
            true => view! { <a class="button primary" href=site.url("/connect")>"Connect a model"</a> }
                .into_any(),
            false => view! { <p>"No model is connected yet. Ask your admin to connect one."</p> }
                .into_any(),
        })
    };
    view! {
        <div class="greeting">
            <h1>"What’s on your mind?"</h1>
            {unconnected}
        </div>
    }
}
