//! The buttons for voice, and the place above the message box where it shows. The rest is fetched when one is pressed.

mod conversation;
mod dictation;
mod opening;
mod options;
mod reading;

use super::{icon::icon, panels::unloaded};
use crate::{
    client::Client,
    model::{ChatId, Message, MessageId},
};
use icondata_core::Icon;
use icondata_lu::{LuAudioLines, LuMic, LuVolume2};
use leptos::{
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};

/// Drawing its button would otherwise compete with a reply's first token.
const READABLE_BYTES: usize = 30;

#[derive(Clone, PartialEq)]
enum Wish {
    Dictate,
    Converse,
    Read(ChatId, MessageId),
}

type Draw = fn(Wish) -> AnyView;

thread_local! {
    /// One at a time. Only the browser runs this module, and a context would put it into the first load.
    static WISH: ArcRwSignal<Option<Wish>> = ArcRwSignal::default();
}

fn wish() -> ArcRwSignal<Option<Wish>> {
    WISH.with(Clone::clone)
}

fn close() {
    wish().maybe_update(|wish| wish.take().is_some());
}

#[wasm_split(voice, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<Draw, SplitLoaderError> {
    Ok(opening::open)
}

pub fn bar() -> AnyView {
    let (client, loaded) = (expect_context::<Client>(), RwSignal::new(None::<Draw>));
    Effect::new(move || {
        client.aloud.set(wish().read().is_some());
        if wish().read().is_some() && loaded.read_untracked().is_none() {
            spawn_local(async move {
                match load().await {
                    Ok(draw) => {
                        _ = loaded.try_maybe_update(|held| (held.replace(draw).is_none(), ()))
                    }
                    Err(_) => {
                        close();
                        client.failure.set(Some(unloaded(client)));
                    }
                }
            });
        }
    });
    on_cleanup(move || {
        close();
        client.aloud.try_set(false);
    });
    // Its cleanup wakes it once more.
    (move || {
        loaded.try_get().flatten().zip(wish().get()).map(|(draw, wish)| untrack(|| draw(wish)))
    })
    .into_any()
}

/// Pressing it again ends the reading. Nothing takes the place of a microphone, whose sound would be lost.
fn button(picture: Icon, label: &'static str, own: Wish) -> AnyView {
    let is_listening = || matches!(*wish().read(), Some(Wish::Dictate | Wish::Converse));
    let (own, same) = (Some(own.clone()), Some(own));
    let is_on = move || *wish().read() == same;
    let press = move |_| wish().update(|wish| *wish = own.clone().filter(|_| *wish != own));
    view! {
        <button type="button" class="icon-button" aria-label=label title=label aria-pressed=move || is_on().then_some("true") disabled=is_listening on:click=press>
            {icon(picture)}
        </button>
    }
    .into_any()
}

pub fn buttons(_running: Memo<bool>) -> AnyView {
    view! { <span class="speak">{button(LuMic, "Dictate", Wish::Dictate)}<span class="converse">{button(LuAudioLines, "Voice mode", Wish::Converse)}</span></span> }.into_any()
}

pub fn read_aloud(reply: RwSignal<Message>) -> AnyView {
    let is_readable = Memo::new(move |_| {
        reply.with(|reply| {
            reply.has_text()
                && (!reply.status.is_running() || reply.prose_bytes() >= READABLE_BYTES)
        })
    });
    let own =
        move || reply.with_untracked(|reply| Wish::Read(reply.chat.clone(), reply.id.clone()));
    (move || is_readable.get().then(|| button(LuVolume2, "Read aloud", own()))).into_any()
}
