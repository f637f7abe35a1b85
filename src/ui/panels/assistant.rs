//! Choosing a chat's assistant, and its greeting.

use super::{Panels, outfit, sheet};
use crate::{
    client::{self, Client},
    model::{AssistantCard, ChatId},
    ui::{
        composer::ComposerHandle, dialog, form::Attempt, icon::icon, portrait::portrait, site::Site,
    },
};
use icondata_lu::LuCheck;
use leptos::prelude::*;

pub fn choose(chat: Option<ChatId>) -> AnyView {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let (attempt, all, chat) =
        (Attempt::new(None), RwSignal::new(Vec::new()), StoredValue::new(chat));
    let (current, settings) = (StoredValue::new(None), client.chat_settings(chat.get_value()));
    attempt.run(
        futures::future::try_join(client::list_assistants(), settings),
        move |(found, settings)| {
            current.set_value(settings.assistant);
            all.set(Vec::from_iter(found.into_iter().map(Some).chain([None])));
        },
    );
    let take = move |card: Option<AssistantCard>| {
        let Some(chat) = chat.get_value() else {
            client.choose_assistant(card.as_ref());
            return dialog::close();
        };
        let (id, model) = card.map(|card| (card.id, card.model)).unzip();
        let save = client.change_chat_settings(
            Some(chat.clone()),
            Box::new(|own| (own.assistant, own.tools) = (id, None)),
        );
        attempt.run(save, move |()| {
            model.flatten().into_iter().for_each(|model| client.models.prefer(chat.clone(), model));
            panels.chosen.notify();
            dialog::close();
        });
    };
    let row = move |card: Option<AssistantCard>| {
        let is_current = card.as_ref().map(|card| card.id.clone()) == current.get_value();
        let (picture, name, about) = match card.clone() {
            Some(card) => (card.picture, card.name, card.about),
            None => ("–".into(), "No assistant".into(), "The model by itself.".into()),
        };
        view! {
            <button type="button" class="row" aria-current=is_current.then_some("true") on:click=move |_| take(card.clone())>
                {portrait(&picture, &name)}<span dir="auto">{name.clone()}<small class="about">{about}</small></span>{is_current.then(|| icon(LuCheck))}
            </button>
        }
    };
    let content = view! {
        {attempt.spinner()}
        <div class="choices">{move || all.get().into_iter().map(row).collect_view()}</div>
        {attempt.notice()}
        <p><a href=Site::current().url("/assistants")>"Make and manage assistants"</a></p>
    };
    sheet("Assistant", content.into_any())
}

pub fn welcome() -> AnyView {
    let (client, composer, outfit) =
        (expect_context::<Client>(), expect_context::<ComposerHandle>(), outfit::watch());
    let starter = move |text: String| {
        let label = text.clone();
        let ask = move |_| {
            composer.focus();
            client.failure.set(composer.send(text.clone(), Vec::new()).err());
        };
        view! { <button class="button" dir="auto" on:click=ask>{label}</button> }
    };
    let content = move || {
        let AssistantCard { name, about, picture, starters, owner, .. } = outfit.get().assistant?;
        Some(view! {
            <div class="welcome">
                {portrait(&picture, &name)}
                <h1 dir="auto">{name.clone()}</h1>
                <p dir="auto">{about}</p>
                {owner.map(|owner| view! { <small>{format!("Shared by {owner}")}</small> })}
                <div class="buttons">{starters.into_iter().map(starter).collect_view()}</div>
            </div>
        })
    };
    content.into_any()
}
