//! The chat's model and its settings.

use super::{
    icon::icon,
    panels::{Panel, Panels},
};
use crate::{client::Client, model::ChatId};
use icondata_lu::{LuChevronDown, LuSlidersHorizontal};
use leptos::prelude::*;

#[component]
pub fn ModelButton(chat: Memo<Option<ChatId>>) -> impl IntoView {
    let (models, panels) = (expect_context::<Client>().models, expect_context::<Panels>());
    let in_use = Memo::new(move |_| models.in_use(chat.read().as_ref()));
    // The provider had not answered yet when the page was drawn.
    Effect::new(move || {
        if in_use.get_untracked().is_none() {
            models.refresh();
        }
    });
    let show = move |_| {
        models.refresh();
        panels.open(Panel::Models);
    };
    let name =
        move || in_use.read().as_deref().map_or("Choose a model".into(), |id| models.name(id));
    view! {
        <button class="model-button" aria-haspopup="dialog" aria-label=move || format!("Model: {}", name()) on:click=show>
            <span>{name}</span>
            {icon(LuChevronDown)}
        </button>
    }
}

#[component]
pub fn SettingsButton(chat: Memo<Option<ChatId>>) -> impl IntoView {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let changed = Memo::new(move |_| match chat.get() {
        Some(id) => client.store.chat(&id).is_some_and(|chat| chat.has_settings),
        None => !client.new_chat_settings.read().is_default(),
    });
    view! {
        <button
            class="icon-button end"
            aria-haspopup="dialog"
            aria-label="Chat settings"
            title=move || if changed.get() { "This chat has settings of its own" } else { "Chat settings" }
            data-changed=changed
            on:click=move |_| panels.open(Panel::ChatSettings)
        >
            {icon(LuSlidersHorizontal)}
        </button>
    }
}
