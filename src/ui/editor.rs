//! Rewrites a message in its place.

use super::{
    composer::{ComposerHandle, pastes, sends},
    later::Later,
    notice::text_button,
};
use crate::dom::browser::is_composing;
use crate::{
    client::{Client, browser},
    model::{MessageId, Result},
};
use leptos::{ev, html::Textarea, prelude::*};
use std::sync::Arc;

pub type Save = Arc<dyn Fn(String) -> Result<()> + Send + Sync>;

/// Shows while the message is being reworded.
pub fn editor(id: StoredValue<MessageId>, save: Save) -> AnyView {
    let (client, later) = (expect_context::<Client>(), expect_context::<Later>());
    let open = Memo::new(move |_| client.is_rewording(&id.read_value()));
    (move || open.get().then(|| later.kit()).flatten().map(|kit| (kit.editor)(id, save.clone())))
        .into_any()
}

pub fn form(id: StoredValue<MessageId>, save: Save) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let input = NodeRef::<Textarea>::new();
    Effect::new(move |_| {
        let input = input.get()?;
        let first = client.with_rewording(&id.read_value(), |rewording| {
            input.set_value(pastes::fold(&rewording.text).as_ref().unwrap_or(&rewording.text));
            !std::mem::replace(&mut rewording.shown, true)
        });
        first?.then(|| browser::report(input.focus()))
    });
    let close = move || {
        client.end_rewording(&id.read_value());
        composer.focus();
    };
    let submit = move || match untrack(|| {
        save(input.get().map(|input| pastes::unfold(input.value())).unwrap_or_default())
    }) {
        Ok(()) => {
            client.failure.set(None);
            close();
        }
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
        client.with_rewording(&id.read_value(), |rewording| {
            rewording.text = event_target_value(&event)
        });
    };
    view! {
        <div class="editor">
            <textarea node_ref=input dir="auto" aria-label="New wording" on:keydown=keydown on:beforeinput=pastes::fold_paste on:input=typed></textarea>
            <div class="buttons">{text_button("Cancel", close)}{text_button("Save", submit)}</div>
        </div>
    }
    .into_any()
}
