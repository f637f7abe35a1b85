//! Suggests how the draft goes on, once the user pauses at its end.

use super::slash::on_key;
use crate::{
    client::{self, Client},
    ui::composer::ComposerHandle,
};
use gloo_timers::future::TimeoutFuture;
use leptos::{ev, prelude::*, task::spawn_local};

const PAUSE_MS: u32 = 700;
/// A shorter draft says too little, and a longer one may scroll.
const DRAFT_BYTES: std::ops::Range<usize> = 8..400;

pub fn text() -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let draft = Memo::new(move |_| {
        composer.edits.track();
        Some(composer.text())
            .filter(|text| DRAFT_BYTES.contains(&text.len()) && !text.starts_with('/'))
    });
    // The whole of the suggested draft, so that typing along with it keeps the rest.
    let whole = RwSignal::new(String::new());
    let rest = Memo::new(move |_| {
        let rest = whole.read().strip_prefix(draft.read().as_ref()?)?.to_owned();
        (!rest.is_empty()).then_some(rest)
    });
    let at_end = move || {
        let input =
            composer.input.get_untracked().filter(|input| input.matches(":focus") == Ok(true))?;
        (input.selection_start().ok()?? == input.text_length()).then_some(())
    };
    let suggest = move |typed: String| async move {
        let is_current =
            || draft.try_get_untracked().flatten().as_ref() == Some(&typed) && at_end().is_some();
        TimeoutFuture::new(PAUSE_MS).await;
        if is_current() {
            let model = untrack(|| client.models.chosen(composer.chat.read().as_ref()));
            match client::complete_draft(model, typed.clone()).await {
                Ok(rest) if is_current() => whole.set(format!("{typed}{rest}")),
                Ok(_) => {}
                Err(error) => leptos::logging::warn!("no suggestion: {error}"),
            }
        }
    };
    let changed = move |typed: &Option<String>, _: Option<&_>, _| {
        let wanted = client.store.profile.read_untracked().preferences.ghost_text;
        match typed.clone().filter(|_| wanted) {
            Some(typed) if !whole.read_untracked().starts_with(&typed) => {
                spawn_local(suggest(typed))
            }
            Some(_) => {}
            None => whole.set(String::new()),
        }
    };
    Effect::watch(move || draft.get(), changed, true);
    let take = move || composer.write(&whole.get_untracked());
    on_key(composer, move |event| {
        match event.key().as_str() {
            _ if rest.read().is_none() => return,
            "Tab" if !event.shift_key() && at_end().is_some() => take(),
            "Escape" => whole.set(draft.get().unwrap_or_default()),
            _ => return,
        }
        event.prevent_default();
    });
    let shown = move || {
        let rest = rest.get()?;
        Some(view! {
            <div class="ghost" dir="auto" aria-hidden="true">
                {draft.get()}
                <span on:mousedown=|event: ev::MouseEvent| event.prevent_default() on:click=move |_| take()>{rest}</span>
            </div>
        })
    };
    let spoken = move || rest.get().map(|rest| format!("Tab adds: {rest}"));
    view! { {shown}<p class="unseen" role="status">{spoken}</p> }.into_any()
}
