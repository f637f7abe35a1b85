//! Offers saved prompts while the composer holds `/` and the start of a name.

use super::{Panel, Panels, saved_prompts::use_prompt};
use crate::{
    client::{self, Client, browser},
    dom::browser::is_composing,
    model::SavedPrompt,
    ui::composer::ComposerHandle,
};
use leptos::{ev, prelude::*};
use wasm_bindgen::{JsCast, closure::Closure};

const SHOWN: usize = 7;

/// Hears the composer's keys before the composer does.
pub fn on_key(composer: ComposerHandle, handler: impl Fn(&ev::KeyboardEvent) + 'static) {
    let Some(input) = composer.input.get_untracked() else { return };
    let listener = Closure::<dyn Fn(_)>::new(move |event: ev::KeyboardEvent| {
        if !is_composing(&event) && !event.default_prevented() {
            untrack(|| handler(&event));
        }
    });
    // The listener goes with the text box, and the closure with the screen.
    browser::report(
        input.add_event_listener_with_callback("keydown", listener.as_ref().unchecked_ref()),
    );
    StoredValue::new_local(listener);
}

pub fn list() -> AnyView {
    let (client, composer, panels) = (
        expect_context::<Client>(),
        expect_context::<ComposerHandle>(),
        expect_context::<Panels>(),
    );
    let (all, place, dismissed) =
        (RwSignal::new(None::<Vec<SavedPrompt>>), RwSignal::new(0), RwSignal::new(false));
    let typed = Memo::new(move |_| {
        composer.edits.track();
        let text = composer.text();
        text.strip_prefix('/')
            .filter(|name| !name.contains(char::is_whitespace))
            .map(str::to_lowercase)
    });
    // Afresh each time, since another device or the dialog may have changed them.
    let wanted = Memo::new(move |_| typed.read().is_some() && panels.open.read().is_none());
    Effect::new(move || {
        if wanted.get() {
            client.act(async move {
                client::list_saved_prompts().await.map(|prompts| drop(all.try_set(Some(prompts))))
            });
        }
    });
    Effect::watch(move || typed.get(), move |_, _, _| (place.set(0), dismissed.set(false)), false);
    // `None` is the way to the dialog.
    let options = Memo::new(move |_| {
        let (typed, all) = (typed.get().filter(|_| wanted.get() && !dismissed.get())?, all.read());
        let (first, rest): (Vec<_>, Vec<_>) = all
            .as_ref()?
            .iter()
            .filter(|p| p.name.contains(&typed))
            .partition(|p| p.name.starts_with(&typed));
        let found = first.into_iter().chain(rest).take(SHOWN).cloned().map(Some);
        Some(Vec::from_iter(found.chain(typed.is_empty().then_some(None))))
            .filter(|found| !found.is_empty())
    });
    let take = move |option: Option<SavedPrompt>| match option {
        Some(prompt) => use_prompt(prompt, composer, panels),
        None => panels.open(Panel::SavedPrompts),
    };
    on_key(composer, move |event| {
        let Some(mut options) = options.get() else { return };
        let (at, count) = (place.get().min(options.len() - 1), options.len());
        match event.key().as_str() {
            "ArrowDown" => place.set((at + 1) % count),
            "ArrowUp" => place.set((at + count - 1) % count),
            "Enter" | "Tab" if !event.shift_key() => take(options.remove(at)),
            "Escape" => dismissed.set(true),
            _ => return,
        }
        event.prevent_default();
    });
    Effect::new(move |_| {
        let input = composer.input.get()?;
        browser::report(match options.read().is_some() {
            true => {
                input.set_attribute("aria-activedescendant", &format!("prompt-{}", place.get()))
            }
            false => input.remove_attribute("aria-activedescendant"),
        });
        Some(())
    });
    let option = move |(at, option): (usize, Option<SavedPrompt>)| {
        let (name, start) = match &option {
            Some(prompt) => (format!("/{}", prompt.name), prompt.text.chars().take(100).collect()),
            None => ("Add or edit prompts".into(), String::new()),
        };
        view! {
            <div
                class="row"
                role="option"
                id=format!("prompt-{at}")
                aria-selected=move || (place.get() == at).to_string()
                on:mousedown=|event: ev::MouseEvent| event.prevent_default()
                on:click=move |_| take(option.clone())
            >
                <span>{name}" "<small>{start}</small></span>
            </div>
        }
    };
    let list = move || {
        let rows = options.get()?.into_iter().enumerate().map(option).collect_view();
        Some(view! { <div class="slash" role="listbox" aria-label="Saved prompts">{rows}</div> })
    };
    list.into_any()
}
