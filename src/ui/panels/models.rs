//! The model picker.

use super::closer;
use crate::{
    client::{Client, browser},
    model::{ChatId, Message, Model, limits},
    ui::{
        composer::ComposerHandle,
        dialog::Dialog,
        figures::about_model,
        icon::icon,
        notice::{error_notice, text_button},
        search::{SHORT_LIST, matching},
        site::Site,
    },
};
use icondata_lu::{LuCheck, LuSettings2};
use leptos::{html, prelude::*};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};

/// With a reply, it picks a model to answer that again.
pub fn picker(chat: Option<ChatId>, again: Option<Message>) -> AnyView {
    view! { <Dialog class="models" label="Models".into() on_close=closer()><Choices chat again /></Dialog> }.into_any()
}

#[component]
fn Choices(chat: Option<ChatId>, again: Option<Message>) -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let (models, query, chat) =
        (client.models, RwSignal::new(String::new()), StoredValue::new(chat));
    let (composer, only_picks) = (expect_context::<ComposerHandle>(), again.is_none());
    let (again, rivals) =
        (StoredValue::new(again), move || models.rivals(chat.read_value().as_ref()));
    let comparing = RwSignal::new(only_picks && !rivals().is_empty());
    models.refresh();
    let offered = Memo::new(move |_| {
        let mut all = models.list.read().as_ref()?.models.clone();
        all.retain(|model| !model.settings.hidden);
        Some(all)
    });
    let long =
        Memo::new(move |_| offered.read().as_ref().is_some_and(|all| all.len() > SHORT_LIST));
    let choice = move |model: Model| {
        let chosen =
            untrack(|| models.in_use(chat.read_value().as_ref())).as_ref() == Some(&model.id);
        let several = models.lineup.read_untracked().connections.len() > 1;
        let connection = model.id.split('/').next().filter(|_| several).map(str::to_owned);
        let tags: Vec<_> = model.settings.aliases.iter().cloned().chain(connection).collect();
        let (name, about) = (model.name().to_owned(), about_model(&model.facts));
        let words = view! { <span>{name}" "<small>{tags.join(" · ")}</small><small class="about">{about}</small></span> };
        let id = StoredValue::new(model.id);
        if comparing.get() {
            let ticked = move || chosen || rivals().contains(&id.read_value());
            let full =
                move || chosen || (!ticked() && rivals().len() + 1 >= limits::MODELS_SIDE_BY_SIDE);
            let tick = move |event| {
                let mut rivals = untrack(rivals);
                rivals.retain(|rival| *rival != *id.read_value());
                rivals.extend(event_target_checked(&event).then(|| id.get_value()));
                models.set_rivals(chat.get_value(), rivals);
            };
            return view! {
                <label class="row"><input type="checkbox" prop:checked=ticked disabled=full on:change=tick />{words}</label>
            }
            .into_any();
        }
        let pick = move |_| match &*again.read_value() {
            None => client.pick_model(chat.get_value(), id.get_value()),
            Some(reply) => {
                client.regenerate(reply, Some(id.get_value()));
                composer.scroll.follow();
            }
        };
        view! {
            <button class="row" aria-current=chosen.then_some("true") on:click=pick>{words}{chosen.then(|| icon(LuCheck))}</button>
        }
        .into_any()
    };
    let compare = move |event| {
        comparing.set(event_target_checked(&event));
        models.set_rivals(None, Vec::new());
    };
    let can_compare =
        move || only_picks && offered.read().as_ref().is_some_and(|all| all.len() > 1);
    let found = Memo::new(move |_| offered.read().as_ref().map(|all| matching(all, &query.read())));
    let priced = move || {
        let costs = |model: &Model| model.facts.price.is_some_and(|price| price.rates.output.0 > 0);
        let any = found.read().iter().flatten().any(costs);
        any.then(|| view! { <p class="hint">"Prices are for a million tokens."</p> })
    };
    let list = move || match found.get() {
        None => view! { <p class="hint" role="status">"Loading models…"</p> }.into_any(),
        Some(found) if found.is_empty() => {
            view! { <p class="hint">"No models found."</p> }.into_any()
        }
        Some(found) => found.into_iter().map(choice).collect_view().into_any(),
    };
    let errors = move || {
        let errors = models.list.read().as_ref().map(|list| list.errors.clone());
        let retry = || text_button("Retry", move || models.refresh());
        errors.into_iter().flatten().map(|error| error_notice(error, retry())).collect_view()
    };
    let loaded = Memo::new(move |_| models.list.read().is_some());
    let connect = move || {
        let url =
            (loaded.get() && client.account.read_value().admin).then(|| site.url("/models"))?;
        Some(view! { <a class="row quiet" href=url>{icon(LuSettings2)}"Add or manage models"</a> })
    };
    let (search, choices) = (NodeRef::<html::Input>::new(), NodeRef::<html::Div>::new());
    // In the next frame, when the dialog is open and the list is in it.
    Effect::new(move || {
        if loaded.get() {
            request_animation_frame(move || {
                let current = choices
                    .try_get_untracked()
                    .flatten()
                    .and_then(|list| list.query_selector("[aria-current]").ok()?);
                let search = search.try_get_untracked().flatten().filter(|_| !browser::is_touch());
                current.into_iter().chain(search.map(Element::from)).for_each(focus);
            });
        }
    });
    view! {
        {move || long.get().then(|| view! {
            <input
                node_ref=search
                type="search"
                aria-label="Search models"
                placeholder="Search models"
                on:input=move |event| query.set(event_target_value(&event))
            />
        })}
        <div class="choices" node_ref=choices>{list}</div>
        {priced}
        {errors}
        <div class="row-group" hidden=move || !can_compare()>
            <label class="row quiet"><input type="checkbox" prop:checked=comparing on:change=compare />"Compare up to four, side by side"</label>
            {move || comparing.get().then(|| view! { <button class="button primary">"Done"</button> })}
        </div>
        {connect}
    }
}

fn focus(element: Element) {
    browser::report(element.unchecked_into::<HtmlElement>().focus());
}
