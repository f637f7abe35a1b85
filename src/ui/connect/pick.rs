//! The last step: which of a connection's models to start with.

use crate::{
    client::{self, browser},
    model::{NewConnection, Offer},
    ui::{
        form::Attempt,
        icon::icon,
        search::{SHORT_LIST, matches},
    },
};
use icondata_lu::LuCircleCheck;
use leptos::{html::Form, prelude::*};
use wasm_bindgen::JsCast;

#[component]
pub fn Pick(connection: NewConnection, offer: Offer) -> impl IntoView {
    let Offer { models, is_for_voice, .. } = offer;
    let (attempt, query) = (Attempt::new(None), RwSignal::new(String::new()));
    let (count, clicked) = (models.len(), RwSignal::new(String::new()));
    let shown = Memo::new(move |_| {
        Vec::from_iter(models.iter().filter(|model| matches(model, &query.read())).cloned())
    });
    // Never one that the search hides.
    let picked = Memo::new(move |_| {
        let shown = shown.read();
        shown.iter().find(|model| **model == *clicked.read()).or(shown.first()).cloned()
    });
    let form = NodeRef::<Form>::new();
    Effect::new(move |_| {
        let form = form.get()?;
        form.scroll_into_view_with_bool(false);
        let first = form.query_selector("input").ok()?.filter(|_| !browser::is_touch())?;
        first.unchecked_into::<web_sys::HtmlElement>().focus().ok()
    });
    let found = match count {
        _ if is_for_voice => {
            "Connected. What you pick becomes the site’s transcription or speech model, in place of any other.".to_owned()
        }
        1 => "Connected. It has one model.".to_owned(),
        count => format!("Connected. Pick one of its {count} models to start with."),
    };
    let search = (count > SHORT_LIST).then(|| {
        let typed = move |event| query.set(event_target_value(&event));
        view! { <input type="search" aria-label="Search models" placeholder="Search models" on:input=typed /> }
    });
    let option = move |model: String| {
        let (name, own) = (model.clone(), Some(model.clone()));
        let checked = move || *picked.read() == own;
        view! {
            <label class="row">
                <input type="radio" name="model" prop:checked=checked on:change=move |_| clicked.set(model.clone()) />
                <span>{name}</span>
            </label>
        }
    };
    let submit = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        let call = client::add_connection(connection.clone(), picked.get().unwrap_or_default());
        attempt.run(call, |()| browser::load("/"));
    };
    view! {
        <form node_ref=form on:submit=submit>
            <div class="notice success" role="status">{icon(LuCircleCheck)}<p>{found}</p></div>
            {search}
            <div class="choices" role="radiogroup" aria-label="Models">
                <For each=move || shown.get() key=String::clone children=option />
                {move || picked.read().is_none().then(|| view! { <p class="hint">"No models found."</p> })}
            </div>
            {attempt.notice()}
            {attempt.submit_button(if is_for_voice { "Use for voice" } else { "Start chatting" })}
        </form>
    }
}
