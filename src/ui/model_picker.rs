use super::{
    dialog::Dialog,
    icon::icon,
    notice::{error_notice, text_button},
    site::Site,
};
use crate::{
    client::{Client, browser},
    model::{ChatId, model_name},
};
use icondata_lu::{LuCheck, LuChevronDown, LuPlus};
use leptos::{ev::KeyboardEvent, html, prelude::*};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};

/// A list up to this long needs no search box.
pub const SHORT_LIST: usize = 8;

/// The models that have every word of `query` in their name.
pub fn matching(models: &[String], query: &str) -> Vec<String> {
    let query = query.to_lowercase();
    let matches = |model: &&String| {
        let model = model.to_lowercase();
        query.split_whitespace().all(|word| model.contains(word))
    };
    models.iter().filter(matches).cloned().collect()
}

#[component]
pub fn ModelPicker(chat: Memo<Option<ChatId>>) -> impl IntoView {
    let models = expect_context::<Client>().models;
    let in_use = Memo::new(move |_| models.in_use(chat.read().as_ref()));
    // The provider had not answered yet when the page was drawn.
    Effect::new(move || {
        if in_use.get_untracked().is_none() {
            models.refresh();
        }
    });
    let open = RwSignal::new(false);
    let show = move |_| {
        models.refresh();
        open.set(true);
    };
    let name = move || in_use.read().as_deref().map_or("Choose a model", model_name).to_owned();
    view! {
        <button class="model-button" aria-haspopup="dialog" aria-label=move || format!("Model: {}", name()) on:click=show>
            <span>{name}</span>
            {icon(LuChevronDown)}
        </button>
        {move || {
            open.get().then(|| view! {
                <Dialog class="models" label="Models".into() on_close=move || open.set(false)>
                    <Choices chat in_use />
                </Dialog>
            })
        }}
    }
}

#[component]
fn Choices(chat: Memo<Option<ChatId>>, in_use: Memo<Option<String>>) -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let (models, query) = (client.models, RwSignal::new(String::new()));
    let long = Memo::new(move |_| {
        models.list.read().as_ref().is_some_and(|list| list.models.len() > SHORT_LIST)
    });
    let choice = move |model: String| {
        let chosen = in_use.get_untracked().as_ref() == Some(&model);
        let (connection, name) = model.split_once('/').unwrap_or_default();
        let several = models.connections.read_untracked().len() > 1;
        let (connection, name) = (several.then(|| connection.to_owned()), name.to_owned());
        let pick = move |_| client.pick_model(chat.get_untracked(), model.clone());
        view! {
            <button class="row" aria-current=chosen.then_some("true") on:click=pick>
                <span>{name}</span>
                <small>{connection}</small>
                {chosen.then(|| icon(LuCheck))}
            </button>
        }
    };
    let found = Memo::new(move |_| {
        models.list.read().as_ref().map(|list| matching(&list.models, &query.read()))
    });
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
        errors
            .into_iter()
            .flatten()
            .map(|error| error_notice(error.message, retry()))
            .collect_view()
    };
    let loaded = Memo::new(move |_| models.list.read().is_some());
    let connect = move || {
        let url =
            (loaded.get() && client.account.read_value().admin).then(|| site.url("/connect"))?;
        Some(view! { <a class="row quiet" href=url>{icon(LuPlus)}"Connect a model"</a> })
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
    let arrows = move |event: KeyboardEvent| {
        let from: Element = event_target(&event);
        let to = match (event.key().as_str(), from.tag_name().as_str()) {
            ("ArrowDown", "INPUT") => choices.get().and_then(|list| list.first_element_child()),
            ("ArrowDown", _) => from.next_element_sibling(),
            ("ArrowUp", _) => from.previous_element_sibling().or(search.get().map(Element::from)),
            _ => return,
        };
        event.prevent_default();
        to.into_iter().for_each(focus);
    };
    view! {
        {move || long.get().then(|| view! {
            <input
                node_ref=search
                type="search"
                aria-label="Search models"
                placeholder="Search models"
                on:keydown=arrows
                on:input=move |event| query.set(event_target_value(&event))
            />
        })}
        <div class="choices" node_ref=choices on:keydown=arrows>{list}</div>
        {errors}
        {connect}
    }
}

fn focus(element: Element) {
    browser::report(element.unchecked_into::<HtmlElement>().focus());
}
