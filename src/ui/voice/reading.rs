//! The bar of a reply that is being read aloud.

use super::{
    close,
    opening::{hold, leave},
    options::options,
};
use crate::{
    client::{
        Client,
        voice::{Choices, Speaker, Task},
    },
    model::{ChatId, Error, MessageId, voice::Setup},
    ui::icon::{icon, icon_button},
};
use icondata_lu::{LuPause, LuPlay, LuX};
use leptos::prelude::*;

pub fn bar(setup: Setup, choices: RwSignal<Choices>, chat: ChatId, reply: MessageId) -> AnyView {
    let (client, leave, speaker) =
        (expect_context::<Client>(), leave(), Speaker::new(setup.speaks, choices.into()));
    let (is_paused, is_speaking, held) = (
        RwSignal::from(speaker.is_paused.clone()),
        speaker.is_speaking.clone(),
        hold(speaker.clone()),
    );
    hold(Task::spawn(async move {
        let outcome = speaker.read(client, chat, reply).await;
        let wordless =
            speaker.heard().is_empty().then(|| Error::invalid("This reply has no words to read."));
        client.failure.set(outcome.err().or(wordless));
        close();
    }));
    let has_begun = Memo::new(move |before| before == Some(&true) || is_speaking.get());
    let label = move || if is_paused.get() { "Resume" } else { "Pause" };
    let status = move || match (is_paused.get(), has_begun.get()) {
        (true, _) => "Paused",
        (_, true) => "Reading aloud",
        _ => "Preparing…",
    };
    view! {
        <div class="voice" role="group" aria-label="Reading">
            <button type="button" class="icon-button" aria-label=label title=label on:click=move |_| held.read_value().pause(!is_paused.get_untracked())>
                {move || icon(if is_paused.get() { LuPlay } else { LuPause })}
            </button>
            <p role="status">{status}</p>
            {options(setup.speaks, choices)}
            {icon_button(LuX, "End reading", move |_| leave())}
        </div>
    }
    .into_any()
}
