//! The parts of the chat screen that are empty at first. Their code comes with the Markdown
//! renderer, once the page is interactive.

use super::{composer, editor, forecast, voice};
use crate::{
    client::Client,
    model::{Message, MessageId},
};
use leptos::{
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};

/// Takes whether a reply is running.
type Draw = fn(Memo<bool>) -> AnyView;

#[derive(Clone, Copy)]
pub struct Kit {
    pub above_composer: Draw,
    pub below_composer: Draw,
    pub editor: fn(StoredValue<MessageId>, editor::Save) -> AnyView,
    pub follow_ups: Draw,
    pub voice_buttons: Draw,
    pub read_aloud: fn(RwSignal<Message>) -> AnyView,
}

#[wasm_split(markdown, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<Kit, SplitLoaderError> {
    Ok(Kit {
        above_composer: composer::above,
        below_composer: forecast::below_composer,
        editor: editor::form,
        follow_ups: super::follow_ups::list,
        voice_buttons: voice::buttons,
        read_aloud: voice::read_aloud,
    })
}

#[derive(Clone, Copy)]
pub struct Later(RwSignal<Option<Kit>>);

impl Later {
    pub fn new(client: Client) -> Self {
        let kit = RwSignal::new(None);
        Effect::new(move || {
            // Again when the server is back, in case the last try failed.
            client.online.track();
            spawn_local(async move {
                if let Ok(loaded) = load().await
                    && kit.read_untracked().is_none()
                {
                    kit.set(Some(loaded));
                }
            });
        });
        Self(kit)
    }

    pub fn kit(self) -> Option<Kit> {
        self.0.get()
    }
}

pub fn later(part: fn(Kit) -> Draw, running: Memo<bool>) -> AnyView {
    let later: Later = expect_context();
    (move || later.kit().map(|kit| untrack(|| part(kit)(running)))).into_any()
}
