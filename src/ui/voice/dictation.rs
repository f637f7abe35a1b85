//! The bar that shows while the user dictates. The words go into the message box.

use super::opening::{hold, leave};
use crate::{
    client::{
        Client, browser,
        voice::{Ear, Heard, Manner},
    },
    model::{Error, voice::Setup},
    ui::{
        composer::ComposerHandle,
        download::download_blob,
        icon::{icon, icon_button},
        notice::{error_notice, text_button},
    },
};
use icondata_lu::{LuCheck, LuX};
use js_sys::{Array, Uint8Array};
use leptos::{prelude::*, task::spawn_local};
use std::rc::Rc;

pub fn bar(setup: Setup) -> AnyView {
    let (client, composer, leave) =
        (expect_context::<Client>(), expect_context::<ComposerHandle>(), leave());
    let (is_over, is_settled, has_words) =
        (RwSignal::new(false), RwSignal::new(false), StoredValue::new(false));
    let hear = move |heard| match heard {
        Heard::Words(words) if !words.is_empty() => {
            has_words.set_value(true);
            composer.append(&words);
        }
        Heard::Ended => is_over.set(true),
        Heard::Settled => is_settled.set(true),
        _ => {}
    };
    let ear = hold(Ear::open(setup.transcribes, Manner::Always, Rc::new(hear)));
    let signs = ear.read_value().signs.clone();
    let (failure, is_offline, is_open) =
        (RwSignal::from(signs.failure), RwSignal::from(signs.is_offline), signs.is_open);
    Effect::new(move || {
        if is_settled.get() {
            let wordless = (!has_words.get_value()).then(|| {
                Error::invalid("No words were heard. Check that the right microphone is on.")
            });
            client.failure.set(failure.get_untracked().or(wordless));
            leave();
        }
    });
    let finish = move |_| {
        let ear = ear.get_value();
        ear.close();
        is_over.set(true);
        is_settled.set(!ear.is_busy());
    };
    let status = move || match (is_offline.get(), is_over.get(), is_open.get()) {
        (true, ..) => "No connection. The recording is kept until it is back.",
        (_, true, _) => "Transcribing…",
        (_, _, true) => "Listening…",
        _ => "Waiting for the microphone…",
    };
    let trouble = move || {
        let error = failure.get()?;
        let retry = text_button("Retry", move || ear.get_value().start(!is_over.get_untracked()));
        let save = ear
            .read_value()
            .is_busy()
            .then(|| text_button("Download the recording", move || save(&ear.read_value())));
        Some(error_notice(error, view! { <div class="buttons">{save}{retry}</div> }.into_any()))
    };
    browser::focus_soon(".voice .finish".into());
    view! {
        {trouble}
        <div class="voice" role="group" aria-label="Dictation" on:keydown=move |event| if event.key() == "Escape" { leave() }>
            {icon_button(LuX, "Cancel dictation", move |_| leave())}
            <meter aria-label="Microphone level" value=signs.level hidden=!setup.transcribes></meter>
            <p>
                <small role="status">{move || if failure.read().is_some() { "Not transcribed" } else { status() }}</small>
                <span dir="auto">{signs.draft}</span>
            </p>
            <button type="button" class="icon-button finish" aria-label="Finish dictation" title="Finish dictation" disabled=is_over on:click=finish>{icon(LuCheck)}</button>
        </div>
    }
    .into_any()
}

fn save(ear: &Ear) {
    let Some(wav) = ear.kept() else { return };
    let blob = web_sys::Blob::new_with_u8_array_sequence(&Array::of1(&Uint8Array::from(&wav[..])));
    spawn_local(async move {
        browser::report(async { download_blob("dictation.wav", blob?).await }.await)
    });
}
