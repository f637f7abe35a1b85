//! The assistant and the tools that a chat works with.

use super::{Panel, Panels, form};
use crate::{
    client::{self, Client},
    model::{ChatId, Outfit, Result, Toolset},
    ui::{
        composer::ComposerHandle,
        dialog,
        form::{Attempt, submitted, tick},
        icon::icon,
        portrait::portrait,
        site::Site,
    },
};
use icondata_lu::LuWrench;
use leptos::{logging, prelude::*, task::spawn_local};

async fn load(client: Client, chat: Option<ChatId>) -> Result<Outfit> {
    client::load_outfit(chat, client.new_chat_settings.get_untracked()).await
}

/// That of the open chat, if it may have any.
pub fn watch() -> RwSignal<Outfit> {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let (outfit, asked) = (RwSignal::new(Outfit::default()), StoredValue::new(0));
    let basis = Memo::new(move |_| {
        let has_tools = client.store.profile.read().has_tools;
        match panels.chat.get() {
            Some(id) => client
                .store
                .chat(&id)
                .filter(|held| held.rev > 0 && (held.has_settings || has_tools))
                .map(|_| (Some(id), None)),
            None => Some(client.new_chat_settings.get())
                .filter(|own| has_tools || own.assistant.is_some() || own.tools.is_some())
                .map(|own| (None, Some(own))),
        }
    });
    Effect::new(move |before: Option<Option<_>>| {
        panels.chosen.track();
        let (turn, now) = (asked.get_value() + 1, basis.get());
        asked.set_value(turn);
        // Without a connection, what is known stays.
        if before.flatten() != now {
            outfit.set(Outfit::default());
        }
        let Some((chat, _)) = now.clone().filter(|_| client.online.get()) else { return now };
        spawn_local(async move {
            match load(client, chat).await {
                Ok(found) if asked.try_get_value() == Some(turn) => outfit.set(found),
                Ok(_) => {}
                Err(error) => logging::warn!("{error}"),
            }
        });
        now
    });
    outfit
}

/// For the composer.
pub fn chips() -> AnyView {
    let (panels, outfit) = (expect_context::<Panels>(), watch());
    let chip = move |picture: AnyView, label: String, title: &'static str, panel: Panel| {
        view! { <button type="button" class="chip on" title=title on:click=move |_| panels.open(panel.clone())>{picture}<span dir="auto">{label}</span></button> }
    };
    let all = move || {
        let Outfit { assistant, lost_assistant, toolsets, on } = outfit.get();
        let lost = lost_assistant.then(|| ("?".into(), "The assistant is gone".into()));
        let assistant = assistant.map(|card| (card.picture, card.name)).or(lost);
        let tools = match &Vec::from_iter(
            toolsets.into_iter().filter(|one| on.contains(&one.id)).map(|one| one.name),
        )[..]
        {
            [] => None,
            few @ ([_] | [_, _]) => Some(few.join(", ")),
            [first, rest @ ..] => Some(format!("{first} + {}", rest.len())),
        };
        let assistant = assistant.map(|(picture, name)| {
            chip(portrait(&picture, &name), name, "This chat’s assistant", Panel::Assistants)
        });
        (
            assistant,
            tools.map(|names| chip(icon(LuWrench), names, "This chat’s tools", Panel::Tools)),
        )
    };
    all.into_any()
}

pub fn choose_tools(chat: Option<ChatId>) -> AnyView {
    let (client, panels, composer) = (
        expect_context::<Client>(),
        expect_context::<Panels>(),
        expect_context::<ComposerHandle>(),
    );
    let (attempt, shown) = (Attempt::new(None), RwSignal::new(None::<Outfit>));
    attempt.run(load(client, chat.clone()), move |found| shown.set(Some(found)));
    client.models.refresh();
    let submit = move |event| {
        let (ticked, Some(Outfit { toolsets, .. })) = (submitted(&event), shown.get_untracked())
        else {
            return;
        };
        let tools = Vec::from_iter(
            toolsets.into_iter().map(|one| one.id).filter(|id| !ticked(id).is_empty()),
        );
        let (chat, usual) = (chat.clone(), !ticked("usual").is_empty());
        let save = async move {
            if usual {
                client::save_usual_tools(tools.clone()).await?;
            }
            client.change_chat_settings(chat, Box::new(|own| own.tools = Some(tools))).await
        };
        attempt.run(save, move |()| {
            panels.chosen.notify();
            dialog::close();
        });
    };
    let rows = move || {
        let Outfit { toolsets, on, .. } = shown.get()?;
        let row = |Toolset { id, name, about, everywhere }| {
            let (ticked, about) = (
                on.contains(&id),
                if everywhere { format!("On in every chat. {about}") } else { about },
            );
            tick(id, name, about, ticked, everywhere)
        };
        let usual = tick(
            "usual".into(),
            "Use these in my other chats too".into(),
            "Unless they have tools or an assistant of their own.".into(),
            false,
            false,
        );
        Some(
            view! { <ul class="list toolsets">{toolsets.into_iter().map(row).collect_view()}</ul><ul class="list">{usual}</ul> },
        )
    };
    let lead = move || match client
        .models
        .facts(composer.chat.read().as_ref())
        .and_then(|facts| facts.tools)
    {
        Some(false) => "This chat’s model cannot use tools. Pick another to use them.",
        _ => {
            "The model calls these when it needs them. One that can change something asks you first."
        }
    };
    let more = client.account.read_value().admin.then(|| view! { <p><a href=Site::current().url("/tools")>"Add MCP servers, or a search engine"</a></p> });
    form(
        "Tools",
        view! { <p class="hint">{lead}</p>{rows}{more} }.into_any(),
        "Save",
        attempt,
        Box::new(submit),
    )
}
