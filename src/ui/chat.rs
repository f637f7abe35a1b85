//! A chat's messages, or the greeting of a new one, above the composer.

use super::{
    composer::{Composer, ComposerHandle},
    icon::icon,
    later::later,
    panels::{Panel, Panels},
    site::Site,
    transcript::Transcript,
};
use crate::{
    client::{Client, Load},
    model::{ChatId, Status},
};
use icondata_lu::LuArrowDown;
use leptos::prelude::*;
use std::time::Duration;

/// The head start of a short reply's sound, which is asked for just when the reply ends.
const FIRST_SOUND: Duration = Duration::from_millis(300);

#[component]
pub fn ChatScreen() -> impl IntoView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let ComposerHandle { chat, scroll, .. } = composer;
    let thread = move || chat.read().as_ref().map(|id| client.store.thread(id));
    let running = Memo::new(move |_| thread().is_some_and(|thread| thread.read().is_running()));
    Effect::watch(move || chat.get(), move |_, _, _| scroll.follow(), false);

    let seen = Memo::new(move |_| {
        let chat = client.store.chat(chat.read().as_ref()?).filter(|chat| chat.unread)?;
        let shown =
            thread()?.read().load == Load::Loaded && client.visible.get() && client.online.get();
        (shown && !running.get()).then_some((chat.id, chat.rev))
    });
    Effect::new(move |_| {
        seen.get().map(|(chat, _)| match client.aloud.get_untracked() {
            true => set_timeout(move || client.mark_read(chat), FIRST_SOUND),
            false => client.mark_read(chat),
        })
    });

    let content = move || match chat.get() {
        Some(id) => view! { <Transcript id scroll /> }.into_any(),
        None => view! { <Greeting /> }.into_any(),
    };
    let temporary = Memo::new(move |_| {
        chat.read()
            .as_ref()
            .and_then(|id| client.store.chat(id))
            .is_some_and(|chat| chat.is_temporary())
    });
    view! {
        <div class="chat" data-new=move || chat.read().is_none()>
            {move || chat.read().is_some().then(|| view! { <h1 class="unseen">"Chat"</h1> })}
            {move || temporary.get().then(|| view! { <p class="hint banner">"Temporary chat: it is deleted when you leave it."</p> })}
            <div class="scroller" node_ref=scroll.viewport on:scroll=move |_| scroll.settle(true)>
                <div class="column" node_ref=scroll.content>{content}{later(|kit| kit.follow_ups, running)}</div>
            </div>
            <div class="dock">
                <button
                    class="icon-button jump"
                    aria-label="Jump to latest"
                    title="Jump to latest"
                    hidden=move || scroll.following.get()
                    on:click=move |_| {
                        scroll.follow();
                        composer.focus();
                    }
                >
                    {icon(LuArrowDown)}
                </button>
                <Composer running />
            </div>
            <p class="unseen" role="status">{announcement(chat, running)}</p>
        </div>
    }
}

/// Tells a screen reader that a reply has ended, and asks for follow-ups then.
fn announcement(chat: Memo<Option<ChatId>>, running: Memo<bool>) -> RwSignal<&'static str> {
    let (client, words) = (expect_context::<Client>(), RwSignal::new(""));
    let changed = move |now: &(Option<ChatId>, bool),
                        before: Option<&(Option<ChatId>, bool)>,
                        _| {
        words.set("");
        let chat = now.0.clone().filter(|_| !now.1 && before == Some(&(now.0.clone(), true)))?;
        let reply = client.store.last(&chat)?;
        let reply = reply.read_untracked();
        words.set(match reply.status {
            Status::Done => "The reply is complete.",
            Status::Waiting => "The reply needs your approval.",
            _ => "The reply has ended early.",
        });
        let wanted = client.store.profile.read_untracked().preferences.follow_ups;
        if wanted && reply.status == Status::Done && untrack(|| client.queue(&chat)).is_empty() {
            client.suggest_follow_ups(chat, reply.id.clone());
        }
        Some(())
    };
    Effect::watch(move || (chat.get(), running.get()), changed, false);
    words
}

#[component]
fn Greeting() -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let temporary = client.new_chat_is_temporary;
    let unconnected = move || {
        client.models.lineup.read().connections.is_empty().then(|| match client.account.read_value().admin {
            true => view! { <a class="button primary" href=site.url("/connect")>"Connect a model"</a> }
                .into_any(),
            false => view! { <p>"No model is connected yet. Ask your admin to connect one."</p> }
                .into_any(),
        })
    };
    view! {
        <div class="greeting">
            {expect_context::<Panels>().once_needed(Panel::Welcome, Box::new(move || client.new_chat_settings.read().assistant.is_some()))}
            <h1>{move || if temporary.get() { "Temporary chat" } else { "What’s on your mind?" }}</h1>
            <p hidden=move || !temporary.get()>"It stays out of your history, and is deleted when you leave it."</p>
            {unconnected}
            {super::install::hint()}
        </div>
    }
}
