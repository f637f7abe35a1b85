//! The messages that wait for this chat's reply to end.

use super::ComposerHandle;
use crate::{
    client::Client,
    model::MessageId,
    ui::{editor::editor, icon::icon_button},
};
use icondata_lu::{LuArrowUp, LuPencil, LuX};
use leptos::prelude::*;
use std::sync::Arc;

#[component]
pub fn Queue() -> impl IntoView {
    let (client, chat) = (expect_context::<Client>(), expect_context::<ComposerHandle>().chat);
    let waiting = Memo::new(move |_| {
        let (chat, queue) = (chat.read(), client.queue.read());
        Vec::from_iter(
            queue.iter().filter(|p| Some(&p.chat) == chat.as_ref()).map(|p| p.id.clone()),
        )
    });
    let paused = Memo::new(move |_| {
        !waiting.read().is_empty()
            && chat.read().as_ref().is_some_and(|chat| client.is_paused(chat))
    });
    let state = move || match (waiting.with(Vec::is_empty), paused.get()) {
        (true, _) => "",
        (_, true) => "On hold: the reply did not finish",
        (_, false) => "Will be sent when the reply ends",
    };
    view! {
        <div class="queue">
            <p class="hint" role="status">{state}</p>
            <ol aria-label="Queue"><For each=move || waiting.get() key=MessageId::clone let:id>{item(id, paused)}</For></ol>
        </div>
    }
}

fn item(id: MessageId, paused: Memo<bool>) -> AnyView {
    let (client, composer, id) =
        (expect_context::<Client>(), expect_context::<ComposerHandle>(), StoredValue::new(id));
    let text = move || {
        let queue = client.queue.read();
        queue
            .iter()
            .find(|waiting| waiting.id == *id.read_value())
            .map(|p| p.text.clone())
            .unwrap_or_default()
    };
    let save = move |text| client.rewrite_queued(&id.get_value(), text);
    let send = move |_| {
        composer.focus();
        untrack(|| client.send_queued(&id.get_value()))
            .into_iter()
            .for_each(|chat| composer.show(chat));
    };
    let remove = move |_| {
        composer.focus();
        client.unqueue(&id.get_value());
    };
    view! {
        <li>
            {editor(id, Arc::new(save))}
            <span dir="auto">{move || text().chars().take(200).collect::<String>()}</span>
            {move || paused.get().then(|| icon_button(LuArrowUp, "Go ahead", send))}
            {icon_button(LuPencil, "Edit in queue", move |_| client.begin_rewording(id.get_value(), untrack(text)))}
            {icon_button(LuX, "Remove from queue", remove)}
        </li>
    }
    .into_any()
}
