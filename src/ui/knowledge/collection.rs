//! One collection: its files, a search of them, and its settings.

use super::{files, trial};
use crate::{
    client::{self, Client},
    model::{Collection, CollectionId, Documents, Error, Indexing, limits},
    ui::{
        dialog::Confirmations,
        figures::about_collection,
        form::{Attempt, TextField, submitted},
        icon::icon,
        notice::{error_notice, text_button},
        site::Site,
        viewer,
    },
};
use gloo_timers::future::TimeoutFuture;
use icondata_lu::LuArrowLeft;
use leptos::{prelude::*, task::spawn_local};
use leptos_router::hooks::use_navigate;

/// While a file is being indexed.
const GLANCE_MS: u32 = 1_000;

/// What the parts of the page share.
#[derive(Clone, Copy)]
pub struct Open {
    pub id: StoredValue<CollectionId>,
    pub shown: RwSignal<Option<Documents>>,
    /// Has it loaded again.
    pub changed: Trigger,
    /// The address of what the viewer shows.
    pub viewed: RwSignal<Option<String>>,
}

pub fn page(id: CollectionId) -> AnyView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let open = Open {
        id: StoredValue::new(id),
        shown: RwSignal::new(None),
        changed: Trigger::new(),
        viewed: RwSignal::new(None),
    };
    let (failure, loads) = (RwSignal::new(None::<Error>), StoredValue::new(0));
    Effect::new(move || {
        open.changed.track();
        client.online.track();
        let (id, own) = (open.id.get_value(), loads.get_value() + 1);
        loads.set_value(own);
        spawn_local(async move {
            while loads.try_get_value() == Some(own) {
                let loaded = client::list_documents(id.clone()).await;
                let is_running = |found: &Documents| {
                    found
                        .documents
                        .iter()
                        .any(|one| matches!(one.indexing, Indexing::Running { .. }))
                };
                let goes_on = loaded.as_ref().is_ok_and(is_running);
                if loads.try_get_value() == Some(own) {
                    failure.set(loaded.map(|found| open.shown.set(Some(found))).err());
                }
                if !goes_on {
                    return;
                }
                TimeoutFuture::new(GLANCE_MS).await;
            }
        });
    });
    let collection = Memo::new(move |_| Some(open.shown.read().as_ref()?.collection.clone()));
    let is_own = Memo::new(move |_| collection.read().as_ref().map(|one| one.owner.is_none()));
    let sections = move || {
        let is_own = is_own.get()?;
        Some(untrack(|| {
            vec![
                files::section(open, is_own),
                trial::section(open),
                collection.get().filter(|_| is_own).map(|one| settings(open, one)).into_any(),
            ]
        }))
    };
    let viewer = move || {
        open.viewed.get().map(|address| {
            untrack(|| viewer::dialog(address, Box::new(move || open.viewed.set(None)), None))
        })
    };
    view! {
        <a class="back" href=site.url("/knowledge")>{icon(LuArrowLeft)}"All collections"</a>
        <h1 dir="auto">{move || collection.get().map_or("Collection".into(), |one| one.name)}</h1>
        <p class="hint" role="status">{move || collection.read().as_ref().map_or_else(|| if failure.read().is_none() { "Loading…" } else { "" }.into(), about_collection)}</p>
        {move || failure.get().map(|error| error_notice(error, text_button("Retry", move || open.changed.notify())))}
        {sections}
        {viewer}
    }
    .into_any()
}

fn settings(open: Open, Collection { name, shared, .. }: Collection) -> AnyView {
    let (attempt, confirmations, site) =
        (Attempt::new(None), expect_context::<Confirmations>(), Site::current());
    let save = move |event| {
        let field = submitted(&event);
        let call = client::save_collection(
            Some(open.id.get_value()),
            field("name"),
            !field("shared").is_empty(),
        );
        attempt.run(call, move |_| open.changed.notify());
    };
    let navigate = use_navigate();
    let leave = Callback::new(move |()| navigate(&site.url("/knowledge"), Site::as_given()));
    let delete = move || {
        let detail = "Its files are deleted with it, and citations of them no longer open.".into();
        confirmations.ask("Delete this collection?", detail, "Delete", move || {
            attempt.run(client::delete_collection(open.id.get_value()), move |()| leave.run(()))
        });
    };
    view! {
        <section>
            <h2>"Settings"</h2>
            <form on:submit=save>
                <TextField label="Name" name="name" value=name most=limits::NAME_CHARS />
                <ul class="list">
                    <li><label>
                        <input type="checkbox" name="shared" checked=shared />
                        <span>"Share with everyone"<small>"All who have an account here can search, read and download its files."</small></span>
                    </label></li>
                </ul>
                {attempt.notice()}
                <div class="buttons">{attempt.submit_button("Save")}{text_button("Delete collection", delete)}</div>
            </form>
        </section>
    }
    .into_any()
}
