//! Rewrites a message in its place.

use super::{
    composer::{ComposerHandle, sends},
    form::is_composing,
    notice::text_button,
};
use crate::{
    client::{Client, browser},
    model::Result,
};
use leptos::{ev, html::Textarea, prelude::*};

/// For the message that `Client::editing` names. It holds the text, so scrolling away loses nothing.
pub fn editor(save: Box<dyn Fn(String) -> Result<()>>) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let (input, save) = (NodeRef::<Textarea>::new(), std::rc::Rc::<dyn Fn(_) -> _>::from(save));
    let text = move || client.editing.get_untracked().map(|(_, text)| text).unwrap_or_default();
    Effect::new(move |_| {
        let input = input.get()?;
        input.set_value(&text());
        browser::report(input.focus());
        Some(())
    });
    let close = move || {
        client.editing.set(None);
        composer.focus();
    };
    let submit = move || match untrack(|| save(text())) {
        Ok(()) => close(),
        Err(error) => client.failure.set(Some(error)),
    };
    let by_key = submit.clone();
    let keydown = move |event: ev::KeyboardEvent| {
        if sends(&event) {
            event.prevent_default();
            by_key();
        } else if event.key() == "Escape" && !is_composing(&event) {
            close();
        }
    };
    let typed = move |event| {
        if let Some((_, text)) = &mut *client.editing.write_untracked() {
            *text = event_target_value(&event);
        }
    };
    view! {
        <div class="editor">
            <textarea node_ref=input dir="auto" aria-label="New wording" on:keydown=keydown on:input=typed></textarea>
            <div class="buttons">{text_button("Cancel", close)}{text_button("Save", submit)}</div>
        </div>
    }
    .into_any()
}
