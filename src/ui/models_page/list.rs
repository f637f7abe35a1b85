use super::edit::edit_dialog;
use crate::{
    client::{self, Client},
    model::{Model, ModelSettings},
    ui::{
        figures::about_model,
        form::Attempt,
        icon::icon_button,
        notice::text_button,
        search::{SHORT_LIST, matching},
    },
};
use icondata_lu::LuPencil;
use leptos::prelude::*;

#[component]
pub fn List() -> impl IntoView {
    let models = expect_context::<Client>().models;
    let all = Memo::new(move |_| {
        models.list.read().as_ref().map(|list| list.models.clone()).unwrap_or_default()
    });
    let (query, editing) = (RwSignal::new(String::new()), RwSignal::new(None::<Model>));
    let found = Memo::new(move |_| matching(&all.read(), &query.read()));
    let group = move |connection: String| view! { <Group connection found editing /> };
    view! {
        <section hidden=move || all.read().is_empty()>
            <h2>"In the picker"</h2>
            <p class="hint">"Untick a model to hide it. Prices are in US dollars for a million tokens, from the provider or from LiteLLM’s public list."</p>
            <input
                type="search"
                aria-label="Search models"
                placeholder="Search models"
                hidden=move || all.read().len() <= SHORT_LIST
                on:input=move |event| query.set(event_target_value(&event))
            />
            <For each=move || models.lineup.read().connections.clone() key=String::clone children=group />
            <p class="hint" hidden=move || !found.read().is_empty()>"No models found."</p>
            {move || editing.get().map(|model| untrack(|| edit_dialog(model, editing)))}
        </section>
    }
}

#[component]
fn Group(
    connection: String,
    found: Memo<Vec<Model>>,
    editing: RwSignal<Option<Model>>,
) -> impl IntoView {
    let (models, attempt) = (expect_context::<Client>().models, Attempt::new(None));
    let (prefix, name) = (format!("{connection}/"), StoredValue::new(connection.clone()));
    let own = Memo::new(move |_| {
        Vec::from_iter(found.read().iter().filter(|m| m.id.starts_with(&prefix)).cloned())
    });
    let hide_all = move |hidden| {
        attempt.run(client::hide_models(name.get_value(), hidden), move |()| models.refresh())
    };
    let row = move |first: Model| {
        let model = Memo::new(move |last: Option<&Model>| {
            own.read().iter().find(|model| model.id == first.id).or(last).unwrap_or(&first).clone()
        });
        view! { <Row model editing /> }
    };
    view! {
        <div class="group" hidden=move || own.read().is_empty()>
            <h3>{connection.clone()}</h3>
            <div class="buttons">
                {text_button("Show all", move || hide_all(false))}
                {text_button("Hide all", move || hide_all(true))}
            </div>
            {attempt.notice()}
            <ul class="list" aria-label=format!("Models of {connection}")>
                <For each=move || own.get() key=|model| model.id.clone() children=row />
            </ul>
        </div>
    }
}

#[component]
fn Row(model: Memo<Model>, editing: RwSignal<Option<Model>>) -> impl IntoView {
    let (models, attempt) = (expect_context::<Client>().models, Attempt::new(None));
    let toggle = move |event| {
        let Model { id, settings, .. } = model.get_untracked();
        let settings = ModelSettings { hidden: !event_target_checked(&event), ..settings };
        attempt.run(client::save_model(id, settings), move |()| models.refresh());
    };
    let failures = attempt.failures();
    let shown = move || failures.with(|_| !model.read().settings.hidden);
    let other_names = move || {
        let Model { id, settings, .. } = model.get();
        let names = settings.name.map(|_| id).into_iter().chain(settings.aliases);
        names.collect::<Vec<_>>().join(" · ")
    };
    view! {
        <li>
            <label>
                <input type="checkbox" prop:checked=shown on:change=toggle />
                <span>
                    <strong>{move || model.read().name().to_owned()}</strong>
                    <small>{other_names}</small>
                    <small>{move || about_model(&model.read().facts)}</small>
                </span>
            </label>
            {icon_button(LuPencil, "Edit", move |_| editing.set(Some(model.get_untracked())))}
            {attempt.notice()}
        </li>
    }
}
