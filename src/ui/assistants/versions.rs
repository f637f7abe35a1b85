//! What each version of an assistant has changed, and the way back to one.

use crate::{
    client,
    model::{AssistantId, Version},
    ui::{form::Attempt, notice::text_button},
};
use leptos::prelude::*;

/// `again` has the page loaded anew.
pub fn section(id: AssistantId, versions: Vec<Version>, again: Trigger) -> AnyView {
    let (id, newest) = (StoredValue::new(id), versions.first().map(|newest| newest.number));
    let row = move |Version { number, saved }| {
        let (attempt, lines) = (Attempt::new(None), RwSignal::new(None::<Vec<String>>));
        let compare = move || match lines.get_untracked() {
            Some(_) => lines.set(None),
            None => attempt.run(client::compare_assistant(id.get_value(), number), move |found| {
                lines.set(Some(found))
            }),
        };
        let restore = move || {
            attempt.run(client::restore_assistant(id.get_value(), number), move |()| again.notify())
        };
        let line = |line: String| view! { <div data-sign=String::from_iter(line.chars().take(1))>{line.clone()}</div> };
        let is_newest = Some(number) == newest;
        view! {
            <li>
                <span>{format!("Version {number}{}", if is_newest { ", in use" } else { "" })}<small>{saved}</small></span>
                {text_button("Changes", compare)}
                {(!is_newest).then(|| text_button("Restore", restore))}
                {attempt.notice()}
                {move || lines.get().map(|lines| view! { <div class="diff" tabindex="0">{lines.into_iter().map(line).collect_view()}</div> })}
            </li>
        }
    };
    view! {
        <section>
            <h2>"Versions"</h2>
            <p class="hint">"Restoring saves an old version as a new one, in the place of what is typed above. A reply’s details name the one that it used."</p>
            <ul class="list" aria-label="Versions">{versions.into_iter().map(row).collect_view()}</ul>
        </section>
    }
    .into_any()
}
