//! Connects a provider: paste a key or an address, see it checked, pick a model.

use super::{
    form::{Attempt, submitted},
    icon::{icon, logo},
    model_picker::{SHORT_LIST, matching},
    site::{Site, page_title},
};
use crate::{
    client::{self, Client, browser},
    model::{Error, Offer},
};
use icondata_lu::LuCircleCheck;
use leptos::{
    html::{Form, Input},
    prelude::*,
};
use leptos_router::{LazyRoute, lazy_route};
use wasm_bindgen::JsCast;

const PRESETS: [(&str, &str); 6] = [
    ("OpenAI", "https://api.openai.com/v1"),
    ("OpenRouter", "https://openrouter.ai/api/v1"),
    ("Groq", "https://api.groq.com/openai/v1"),
    ("Ollama", "http://localhost:11434/v1"),
    ("LM Studio", "http://localhost:1234/v1"),
    ("llama.cpp", "http://localhost:8080/v1"),
];

/// Only prefixes that one provider alone uses, so that no key is sent to the wrong one.
const KEY_PREFIXES: [(&str, &str); 5] = [
    ("sk-proj-", PRESETS[0].1),
    ("sk-svcacct-", PRESETS[0].1),
    ("sk-or-", PRESETS[1].1),
    ("gsk_", PRESETS[2].1),
    ("xai-", "https://api.x.ai/v1"),
];

pub struct ConnectPage;

#[lazy_route]
impl LazyRoute for ConnectPage {
    fn data() -> Self {
        Self
    }

    fn view(_this: Self) -> AnyView {
        Effect::new(|| document().set_title(&page_title(Some("Connect a model"))));
        let checked = RwSignal::new(None);
        let first = expect_context::<Client>().models.connections.read_untracked().is_empty();
        let (url, label) = match first {
            true => (Site::current().url("/settings"), "Settings"),
            false => (Site::current().back_url(), "Back to chats"),
        };
        view! {
            <main class="card wide">
                {logo()}
                <h1>"Connect a model"</h1>
                <p class="lead">"Paste an API key, or the address of any OpenAI-compatible server."</p>
                <Address checked />
                {move || checked.get().map(|(offer, key)| view! { <Pick offer key /> })}
                <a class="back" href=url>{label}</a>
            </main>
        }
        .into_any()
    }
}

/// `checked` gets what the provider offers, and the key that it accepted.
#[component]
fn Address(checked: RwSignal<Option<(Offer, String)>>) -> impl IntoView {
    let (attempt, url_input) = (Attempt::new(None), NodeRef::<Input>::new());
    let url = RwSignal::new(String::new());
    let edited = move || {
        url.set(url_input.get_untracked().map(|input| input.value()).unwrap_or_default());
        checked.set(None);
        attempt.error.set(None);
    };
    let set_url = move |value: &str| {
        url_input.get_untracked().inspect(|input| input.set_value(value));
        edited();
    };
    let infer_url = move |key: &str| {
        edited();
        let known = KEY_PREFIXES.iter().find(|(prefix, _)| key.trim().starts_with(prefix));
        if let Some((_, known)) = known.filter(|_| url.read_untracked().trim().is_empty()) {
            set_url(known);
        }
    };
    let submit = move |event| {
        let key = submitted(&event)("key");
        infer_url(&key);
        if url.read_untracked().trim().is_empty() {
            let error = Error::invalid("Pick a provider above, or enter its base URL.");
            return attempt.error.set(Some(error));
        }
        attempt.run(client::check_connection(url.get_untracked(), key.clone()), move |offer| {
            set_url(&offer.base_url);
            checked.set(Some((offer, key)));
        });
    };
    let preset = move |(name, address): (&'static str, &'static str)| {
        let pressed = move || (*url.read() == address).to_string();
        view! {
            <button type="button" class="button" aria-pressed=pressed on:click=move |_| set_url(address)>
                {name}
            </button>
        }
    };
    view! {
        <form on:submit=submit>
            <div class="presets" role="group" aria-label="Providers">{PRESETS.map(preset)}</div>
            <div class="field">
                <label for="key">"API key"</label>
                <input
                    id="key"
                    name="key"
                    class="secret"
                    autofocus
                    autocomplete="off"
                    autocapitalize="off"
                    spellcheck="false"
                    aria-describedby="key-hint"
                    on:input=move |event| infer_url(&event_target_value(&event))
                />
                <p class="hint" id="key-hint">"Stored encrypted. A server of your own may need none."</p>
            </div>
            <div class="field">
                <label for="url">"Base URL"</label>
                <input
                    id="url"
                    node_ref=url_input
                    inputmode="url"
                    autocapitalize="off"
                    spellcheck="false"
                    placeholder="https://api.example.com/v1"
                    on:input=move |_| edited()
                />
            </div>
            {attempt.notice()}
            {move || checked.read().is_none().then(|| attempt.submit_button("Check connection"))}
        </form>
    }
}

#[component]
fn Pick(offer: Offer, key: String) -> impl IntoView {
    let Offer { base_url, models } = offer;
    let (attempt, query) = (Attempt::new(None), RwSignal::new(String::new()));
    let (count, clicked) = (models.len(), RwSignal::new(String::new()));
    let shown = Memo::new(move |_| matching(&models, &query.read()));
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
        let call =
            client::add_connection(base_url.clone(), key.clone(), picked.get().unwrap_or_default());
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
            {attempt.submit_button("Start chatting")}
        </form>
    }
}
