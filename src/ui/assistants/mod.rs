//! The user's assistants, those that others share, and Natter's own.

mod editor;
mod versions;

use super::{
    form::Attempt,
    icon::icon,
    portrait::portrait,
    site::{Site, page_title},
};
use crate::{
    client::{self, Client},
    model::AssistantCard,
};
use icondata_lu::{LuArrowLeft, LuPlus};
use leptos::prelude::*;
use leptos_router::hooks::use_location;

pub fn page() -> AnyView {
    let query = use_location().query;
    // What is opened, and whether as a copy.
    let open = Memo::new(move |_| {
        query.with(|query| {
            query.get("edit").map(|id| (id, false)).or(query.get("copy").map(|id| (id, true)))
        })
    });
    Effect::new(|| document().set_title(&page_title(Some("Assistants"))));
    let screen = |open: Option<(String, bool)>| {
        open.map_or_else(list, |(id, copies)| {
            editor::page(id.parse().ok().filter(|_| id != "new"), copies)
        })
    };
    view! { <main class="page"><For each=move || [open.get()] key=Option::clone children=screen /></main> }.into_any()
}

fn list() -> AnyView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let (loading, all) = (Attempt::new(None), RwSignal::new(Vec::<AssistantCard>::new()));
    Effect::new(move || {
        client.online.track();
        loading.run(client::list_assistants(), move |found| all.set(found));
    });
    let row = move |card: AssistantCard| {
        let (whose, action) = match (&card.owner, card.built_in) {
            (Some(owner), _) => (format!("Shared by {owner}"), None),
            (_, true) => ("Comes with Natter".into(), Some(("Copy", "copy"))),
            _ => (
                if card.shared { "Yours, shared with everyone" } else { "Yours" }.into(),
                Some(("Edit", "edit")),
            ),
        };
        let action = action.map(|(label, key)| view! {
            <a class="button" aria-label=format!("{label} {}", card.name) href=site.url(&format!("/assistants?{key}={}", card.id))>{label}</a>
        });
        let (picture, name, about) =
            (portrait(&card.picture, &card.name), card.name.clone(), card.about.clone());
        view! {
            <li class="linked assistant">
                <a href=site.url("/") on:click=move |_| client.choose_assistant(Some(&card))>
                    {picture}<span dir="auto">{name}<small>{about}</small><small>{whose}</small></span>
                </a>
                {action}
            </li>
        }
    };
    view! {
        <a class="back" href=site.back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
        <h1>"Assistants"</h1>
        <p>"An assistant is a model with its own instructions, knowledge and tools. Pick one to start a chat with it."</p>
        <div class="buttons"><a class="button primary" href=site.url("/assistants?edit=new")>{icon(LuPlus)}"New assistant"</a></div>
        {loading.spinner()}
        {loading.notice()}
        <ul class="list" aria-label="Assistants">{move || all.get().into_iter().map(row).collect_view()}</ul>
    }
    .into_any()
}
