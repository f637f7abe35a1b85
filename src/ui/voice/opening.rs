//! What comes before any use of voice: its styles, what the site has set up, and the user's consent.

use super::{Wish, close, conversation, dictation, reading};
use crate::{
    client::{
        Client, browser,
        voice::{Choices, Consent, Task, check_can_listen, load_voice},
    },
    model::voice::Setup,
    ui::{
        composer::ComposerHandle,
        notice::{error_notice, text_button},
    },
};
use leptos::prelude::*;
use wasm_bindgen::JsValue;

const STYLES: &str = include_str!("../../../style/voice.css");

/// Keeps something for as long as the view that is being drawn is there.
pub fn hold<T: 'static>(value: T) -> StoredValue<T, LocalStorage> {
    StoredValue::new_local(value)
}

/// For a button that goes away with the bar.
pub fn leave() -> impl Fn() + Copy {
    let composer: ComposerHandle = expect_context();
    move || {
        close();
        request_animation_frame(move || {
            _ = composer.input.try_get_untracked().map(|_| composer.focus())
        });
    }
}

fn add_styles() -> Result<(), JsValue> {
    let Some(own) = browser::find("style").filter(|_| browser::find("#voice-styles").is_none())
    else {
        return Ok(());
    };
    // A copy has the page's nonce.
    let added: web_sys::Element = wasm_bindgen::JsCast::unchecked_into(own.clone_node()?);
    added.set_attribute("id", "voice-styles")?;
    added.set_text_content(Some(STYLES));
    own.after_with_node_1(&added)
}

pub fn open(wish: Wish) -> AnyView {
    browser::report(add_styles());
    let (client, leave) = (expect_context::<Client>(), leave());
    let (known, choices) = (RwSignal::new(None), RwSignal::new(Choices::load()));
    let (listens, speaks) = (!matches!(wish, Wish::Read(..)), wish != Wish::Dictate);
    hold(Task::spawn(async move {
        let setup = async {
            listens.then(check_can_listen).transpose()?;
            // Offline, the browser can still read.
            if listens || client.online.get_untracked() {
                load_voice().await
            } else {
                Ok(Setup::default())
            }
        };
        known.set(Some(setup.await));
    }));
    Effect::watch(move || choices.get(), |choices, _, _| choices.save(), false);
    let needs = move |setup: Setup| match (listens && !setup.transcribes, speaks && !setup.speaks) {
        (true, _) => Consent::Audio,
        (_, true) => Consent::Text,
        _ => Consent::Nothing,
    };
    let consent = Memo::new(move |_| choices.read().consent);
    let view = move || match known.get() {
        None => ().into_any(),
        Some(Err(error)) => error_notice(error, text_button("Close", leave)),
        Some(Ok(setup)) if needs(setup) > consent.get() => {
            let words = match needs(setup) {
                Consent::Audio => {
                    "Natter has no transcription model set up, but your browser can listen. It may send your audio to its maker, such as Google or Apple, and likewise what it reads aloud. An admin can pick a model in Settings, under Models."
                }
                _ => {
                    "Natter has no speech model to use, but your browser can read aloud. It may send the text to its maker, such as Google or Microsoft. An admin can pick a model in Settings, under Models."
                }
            };
            let agree =
                text_button("Use the browser", move || choices.write().consent = needs(setup));
            browser::focus_soon(".consent button".into());
            view! { <div class="notice consent" role="status"><p>{words}</p><div class="buttons">{text_button("Cancel", leave)}{agree}</div></div> }.into_any()
        }
        Some(Ok(setup)) => untrack(|| match wish.clone() {
            Wish::Dictate => dictation::bar(setup),
            Wish::Converse => conversation::overlay(setup, choices),
            Wish::Read(chat, reply) => reading::bar(setup, choices, chat, reply),
        }),
    };
    view.into_any()
}
