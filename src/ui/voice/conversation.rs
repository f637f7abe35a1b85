//! The overlay of a spoken conversation. It takes the message box's place, so the chat stays in view and in reach.

use super::{
    opening::{hold, leave},
    options::options,
};
use crate::{
    client::{
        Client, browser,
        voice::{Choices, Conversation, Manner, Phase},
    },
    model::{ChatId, Status, voice::Setup},
    ui::{
        composer::{ComposerHandle, joined},
        icon::{icon, icon_button},
        notice::{error_notice, text_button},
    },
};
use icondata_lu::{LuMic, LuMicOff, LuX};
use leptos::{ev::KeyboardEvent, prelude::*};

pub fn overlay(setup: Setup, choices: RwSignal<Choices>) -> AnyView {
    let (client, composer, leave) =
        (expect_context::<Client>(), expect_context::<ComposerHandle>(), leave());
    let talk =
        hold(Conversation::start(client, composer.chat.get_untracked(), setup, choices.into()));
    let own = talk.get_value();
    let (signs, phase, words, failure) = (
        own.ear.signs.clone(),
        RwSignal::from(own.phase.clone()),
        RwSignal::from(own.words.clone()),
        own.failure.clone(),
    );
    let (is_paused, draft) = (own.speaker.is_paused.clone(), RwSignal::from(signs.draft));
    let (is_muted, is_held) = (RwSignal::new(false), RwSignal::new(false));
    let pushes = Memo::new(move |_| choices.read().push_to_talk);
    Effect::new(move || {
        let manner = match (pushes.get(), is_held.get(), is_muted.get()) {
            (true, true, _) => Manner::Always,
            (false, _, false) => Manner::ByVoice,
            _ => Manner::Never,
        };
        untrack(|| talk.get_value().ear.set_manner(manner));
    });
    let (home, is_answering) = (RwSignal::from(own.chat.clone()), own.is_answering.clone());
    let end = move || {
        let unsent = format!("{} {}", words.get_untracked(), draft.get_untracked());
        match (unsent.trim(), home.get_untracked()) {
            ("", _) => {}
            (unsent, home) if home == composer.chat.get_untracked() => composer.append(unsent),
            (unsent, home) => {
                client.save_draft(home.as_ref(), &joined(&client.draft(home.as_ref()), unsent))
            }
        }
        leave();
    };
    let sent = move |chat: &Option<ChatId>, _: Option<&_>, _| {
        composer.scroll.follow();
        chat.iter().for_each(|chat| composer.show(chat.clone()));
    };
    Effect::watch(move || home.get(), sent, false);
    // It belongs to one chat.
    let moved =
        move |open: &Option<ChatId>, _: Option<&_>, _| (*open != home.get_untracked()).then(end);
    Effect::watch(move || composer.chat.get(), moved, false);

    let asks = move || {
        composer
            .chat
            .get()
            .and_then(|chat| client.store.last(&chat))
            .is_some_and(|last| last.read().status == Status::Waiting)
    };
    let deafness = RwSignal::from(signs.failure);
    let status = Memo::new(move |_| match phase.get() {
        _ if signs.is_offline.get() => "Reconnecting… What you say is kept.",
        _ if !signs.is_open.get() && deafness.read().is_some() => "The microphone is off",
        _ if !signs.is_open.get() => "Waiting for the microphone…",
        Phase::Thinking | Phase::Speaking if asks() => "A tool needs your approval",
        Phase::Thinking => "Thinking",
        Phase::Speaking => "Speaking",
        Phase::Listening if pushes.get() => "Hold the button, and speak",
        Phase::Listening if is_muted.get() => "Muted",
        Phase::Listening | Phase::Hearing => "Listening",
    });
    let trouble = move || {
        let deaf = deafness.get().map(|error| {
            error_notice(error, text_button("Retry", move || talk.get_value().ear.start(true)))
        });
        deaf.or_else(|| failure.get().map(|error| error_notice(error, ().into_any())))
    };
    let hold_key = move |holds| {
        move |event: KeyboardEvent| {
            if [" ", "Enter"].contains(&event.key().as_str()) {
                is_held.set(holds);
            }
        }
    };
    let main_button = move || {
        match pushes.get() {
        true => view! {
            <button type="button" class="button primary hold" on:pointerdown=move |_| is_held.set(true) on:pointerup=move |_| is_held.set(false)
                on:pointerleave=move |_| is_held.set(false) on:blur=move |_| is_held.set(false) on:keydown=hold_key(true) on:keyup=hold_key(false)
                on:contextmenu=|event| event.prevent_default()>"Hold to talk"</button>
        }.into_any(),
        false => view! {
            <button type="button" class="icon-button" aria-label="Mute" title="Mute" aria-pressed=move || is_muted.get().to_string()
                on:click=move |_| is_muted.update(|muted| *muted = !*muted)>{move || icon(if is_muted.get() { LuMicOff } else { LuMic })}</button>
        }.into_any(),
    }
    };
    // A browser may refuse to play until something is pressed.
    let is_blocked = move || is_paused.get() && phase.get() == Phase::Speaking;
    browser::focus_soon(".talk".into());
    view! {
        <section class="talk" aria-label="Voice conversation" tabindex="-1" data-phase=move || ["listening", "hearing", "thinking", "speaking"][phase.get() as usize]
            on:keydown=move |event| if event.key() == "Escape" { end() }>
            {trouble}
            <div class="orb" aria-hidden="true" style=("--level", move || signs.level.get().to_string())></div>
            <strong role="status">{status}</strong>
            <p dir="auto">{move || format!("{} {}", words.read(), draft.read())}</p>
            <div class="buttons">
                {main_button}
                <button type="button" class="button" disabled=move || !is_answering.get() on:click=move |_| talk.get_value().interrupt()>"Interrupt"</button>
                <button type="button" class="button" hidden=move || !is_blocked() on:click=move |_| talk.get_value().speaker.pause(false)>"Play"</button>
                {icon_button(LuX, "End voice mode", move |_| end())}
            </div>
            <div class="buttons">
                <label><input type="checkbox" prop:checked=pushes on:change=move |event| choices.write().push_to_talk = event_target_checked(&event) />"Push to talk"</label>
                {options(setup.speaks, choices)}
            </div>
        </section>
    }
    .into_any()
}
