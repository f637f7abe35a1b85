//! The messages that wait for this chat's reply to end.

use super::ComposerHandle;
use crate::{
    client::Client,
    model::ErrandId,
    ui::{editor::editor, icon::icon_button},
};
use icondata_lu::{LuArrowUp, LuPencil, LuX};
use leptos::prelude::*;
use std::sync::Arc;

#[component]
pub fn Queue(running: Memo<bool>) -> impl IntoView {
    let (client, chat) = (expect_context::<Client>(), expect_context::<ComposerHandle>().chat);
    let waiting =
        Memo::new(move |_| chat.read().as_ref().map(|chat| client.queue(chat)).unwrap_or_default());
    let paused = Memo::new(move |_| {
        !waiting.read().is_empty()
            && chat.read().as_ref().is_some_and(|chat| client.is_paused(chat))
    });
    let refusal = move || client.outbox.item(waiting.read().first()?)?.refusal;
    let state = move || match (waiting.with(Vec::is_empty), paused.get()) {
        (true, _) => String::new(),
        (_, true) => refusal()
            .map_or("On hold: the reply did not finish".into(), |why| format!("On hold. {why}")),
        _ if client.outbox.is_stalled() => "Will be sent when you are back online".into(),
        _ if !running.get() => "Waits for the message above".into(),
        _ => "Will be sent when the reply ends".into(),
    };
    view! {
        <div class="queue">
            <p class="hint" role="status">{state}</p>
            <ol aria-label="Queue"><For each=move || waiting.get() key=ErrandId::clone let:id>{item(id, paused)}</For></ol>
        </div>
    }
}

fn item(id: ErrandId, paused: Memo<bool>) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    // New words make a new item.
    let Some(prompt) =
        untrack(|| client.outbox.item(&id)).and_then(|item| item.errand.prompt().cloned())
    else {
        return ().into_any();
    };
    let start: String = prompt.message().subject().chars().take(200).collect();
    let (id, message, text) = (StoredValue::new(id), StoredValue::new(prompt.id), prompt.text);
    let save = move |text| client.reword_waiting(&id.get_value(), text);
    let send = move |_| {
        composer.focus();
        untrack(|| client.go_ahead(&id.get_value()))
            .into_iter()
            .for_each(|chat| composer.show(chat));
    };
    let remove = move |_| {
        composer.focus();
        client.outbox.remove(&id.get_value());
    };
    view! {
        <li>
            {editor(message, Arc::new(save))}
            <span dir="auto">{start}</span>
            {move || paused.get().then(|| icon_button(LuArrowUp, "Go ahead", send))}
            {icon_button(LuPencil, "Edit in queue", move |_| client.begin_rewording(message.get_value(), text.clone()))}
            {icon_button(LuX, "Remove from queue", remove)}
        </li>
    }
    .into_any()
}
