//! The user's collections of documents, and those that others share.

mod collection;
mod files;
mod trial;

use super::{
    figures::about_collection,
    form::{Attempt, TextField, submitted},
    icon::icon,
    site::{Site, page_title},
};
use crate::{
    client::{self, Client},
    model::{Collection, CollectionId, limits},
};
use icondata_lu::LuArrowLeft;
use leptos::prelude::*;
use leptos_router::hooks::{use_location, use_navigate};

pub fn page() -> AnyView {
    let query = use_location().query;
    let open = Memo::new(move |_| {
        query.read().get_str("collection").and_then(|id| id.parse::<CollectionId>().ok())
    });
    Effect::new(|| document().set_title(&page_title(Some("Knowledge"))));
    let screen = |open: Option<CollectionId>| open.map_or_else(list, collection::page);
    view! { <main class="page"><For each=move || [open.get()] key=Option::clone children=screen /></main> }.into_any()
}

fn list() -> AnyView {
    let (client, site, navigate) = (expect_context::<Client>(), Site::current(), use_navigate());
    let (loading, making, all) =
        (Attempt::new(None), Attempt::new(None), RwSignal::new(None::<Vec<Collection>>));
    Effect::new(move || {
        client.online.track();
        loading.run(client::load_knowledge(None, None), move |found| all.set(Some(found.all)));
    });
    let url = move |id: &CollectionId| site.url(&format!("/knowledge?collection={id}"));
    let make = move |event| {
        let navigate = navigate.clone();
        making.run(client::save_collection(None, submitted(&event)("name"), false), move |id| {
            navigate(&url(&id), Site::as_given())
        });
    };
    let row = move |one: Collection| {
        view! {
            <li class="linked"><a href=url(&one.id)><span dir="auto">{one.name.clone()}<small>{about_collection(&one)}</small></span></a></li>
        }
    };
    view! {
        <a class="back" href=site.back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
        <h1>"Knowledge"</h1>
        <p>"A collection holds documents for chats to search and cite. To use one, press + beside the message box, or open a folder’s menu."</p>
        {loading.spinner()}
        {loading.notice()}
        <ul class="list" aria-label="Collections">{move || all.get().into_iter().flatten().map(row).collect_view()}</ul>
        <section>
            <h2>"New collection"</h2>
            <form on:submit=make>
                <TextField label="Name" name="name" value=String::new() most=limits::NAME_CHARS />
                {making.notice()}
                <div class="buttons">{making.submit_button("Create")}</div>
            </form>
        </section>
    }
    .into_any()
}
