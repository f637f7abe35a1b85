//! What a reply has remembered, and what it had to do without.

use super::{Panel, Panels, sheet};
use crate::{
    client,
    model::{Memory, Message},
    ui::{
        form::Attempt,
        icon::{icon, icon_button},
        site::Site,
    },
};
use icondata_lu::{LuBrain, LuTrash2};
use leptos::prelude::*;

pub fn notes(reply: RwSignal<Message>) -> AnyView {
    let (panels, site) = (expect_context::<Panels>(), Site::current());
    let shown = Memo::new(move |_| {
        let Message { details, status, .. } = &*reply.read();
        (!status.is_running())
            .then(|| (details.notes.clone(), details.memories.clone(), details.memorized))
    });
    let content = move || {
        let (notes, used, memorized) = shown.get()?;
        let label = if used.len() == 1 {
            "Used 1 memory".into()
        } else {
            format!("Used {} memories", used.len())
        };
        let used = (!used.is_empty()).then(|| view! {
            <button class="chip" on:click=move |_| panels.open(Panel::Memories(used.clone()))>{icon(LuBrain)}{label}</button>
        });
        let memorized = memorized.then(|| view! { <a class="chip" href=site.url("/personal")>{icon(LuBrain)}"Memory updated"</a> });
        Some(
            view! { <div class="notes">{notes.into_iter().map(|note| view! { <p class="aside">{note}</p> }).collect_view()}{used}{memorized}</div> },
        )
    };
    content.into_any()
}

pub fn memories(ids: Vec<String>) -> AnyView {
    let (attempt, all) = (Attempt::new(None), RwSignal::new(None::<Vec<Memory>>));
    attempt.run(client::list_memories(), move |found| all.set(Some(found)));
    let row = move |Memory { id, text }| {
        let delete = move |_| {
            attempt.run(client::delete_memory(id.clone()), move |left| all.set(Some(left)))
        };
        view! { <li><span dir="auto">{text}</span>{icon_button(LuTrash2, "Forget this", delete)}</li> }
    };
    let list = move || {
        let mut used = all.get()?;
        used.retain(|one| ids.iter().any(|id| id == one.id.as_str()));
        let gone = Some(ids.len() - used.len())
            .filter(|gone| *gone > 0)
            .map(|gone| format!(" Deleted since: {gone}."));
        Some(view! {
            <p class="hint">"The model was given these, here as they read now."{gone}</p>
            <ul class="list">{used.into_iter().map(row).collect_view()}</ul>
        })
    };
    let content = view! { {attempt.spinner()}{list}{attempt.notice()}<p><a href=Site::current().url("/personal")>"Manage your memory"</a></p> };
    sheet("Memories", content.into_any())
}
