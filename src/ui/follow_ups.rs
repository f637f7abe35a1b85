//! What the user might ask next, under the last reply.

use super::{composer::ComposerHandle, icon::icon};
use crate::client::Client;
use icondata_lu::LuCornerDownRight;
use leptos::prelude::*;

pub fn list(running: Memo<bool>) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let questions = Memo::new(move |_| {
        let wanted = client.store.profile.read().preferences.follow_ups && !running.get();
        let last = composer
            .chat
            .read()
            .as_ref()
            .filter(|_| wanted)
            .and_then(|chat| client.store.last(chat));
        last.map(|reply| reply.read().details.follow_ups.clone()).unwrap_or_default()
    });
    let button = move |question: String| {
        let label = question.clone();
        let ask = move |_| {
            composer.focus();
            client.failure.set(composer.send(question.clone(), Vec::new()).err());
        };
        view! { <button class="row" on:click=ask>{icon(LuCornerDownRight)}<span dir="auto">{label}</span></button> }
    };
    view! { <div class="follow-ups">{move || questions.get().into_iter().map(button).collect_view()}</div> }.into_any()
}
