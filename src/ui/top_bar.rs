//! The chat's model and its settings.

use super::{
    icon::{icon, icon_button},
    panels::{Panel, Panels},
};
use crate::{client::Client, model::ChatId};
use icondata_lu::{LuChevronDown, LuEllipsis, LuMessageCircleDashed, LuShare, LuSlidersHorizontal};
use leptos::prelude::*;

#[component]
pub fn ModelButton(chat: Memo<Option<ChatId>>) -> impl IntoView {
    let (models, panels) = (expect_context::<Client>().models, expect_context::<Panels>());
    let in_use = Memo::new(move |_| models.in_use(chat.read().as_ref()));
    // The provider had not answered yet when the page was drawn.
    Effect::new(move || {
        if in_use.get_untracked().is_none() {
            models.refresh_lazily();
        }
    });
    let show = move |_| panels.open(Panel::Models);
    let name = move || {
        let rivals = models.rivals(chat.read().as_ref()).len();
        let name = in_use.read().as_deref().map_or("Choose a model".into(), |id| models.name(id));
        match rivals {
            0 => name,
            more => format!("{name} + {more}"),
        }
    };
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

#[component]
pub fn ChatButtons(chat: Memo<Option<ChatId>>) -> impl IntoView {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let temporary = client.new_chat_is_temporary;
    let held = move || client.store.chat(chat.read().as_ref()?);
    let shares = Memo::new(move |_| held().map(|chat| !chat.is_temporary()));
    let share =
        move |_| untrack(held).into_iter().for_each(|chat| panels.open(Panel::Share(chat.id)));
    let menu = move |event| {
        untrack(held).into_iter().for_each(|chat| panels.open_at(&event, Panel::ChatMenu(chat)))
    };
    view! {
        <button
            class="icon-button"
            aria-label="Temporary chat"
            title="Temporary chat"
            hidden=move || chat.read().is_some()
            aria-pressed=move || temporary.get().to_string()
            on:click=move |_| temporary.update(|on| *on = !*on)
        >
            {icon(LuMessageCircleDashed)}
        </button>
        <span class="wide-only" hidden=move || shares.get() != Some(true)>{icon_button(LuShare, "Share", share)}</span>
        <span hidden=move || shares.get().is_none()>{icon_button(LuEllipsis, "This chat", menu)}</span>
    }
}
