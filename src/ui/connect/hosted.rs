//! A provider's address and key.

use super::{Checked, answered};
use crate::{
    client,
    model::{Error, NewConnection, PRESETS, Preset},
    ui::form::{Attempt, OptionalField, submitted},
};
use leptos::{
    html::{Input, Select},
    prelude::*,
};

#[component]
pub fn Hosted(checked: Checked) -> impl IntoView {
    let (attempt, kind) = (Attempt::new(None), RwSignal::new(PRESETS[0].id));
    let (url, select) = (NodeRef::<Input>::new(), NodeRef::<Select>::new());
    let address = move || url.get_untracked().map(|input| input.value()).unwrap_or_default();
    let set_address = move |value: &str| url.get_untracked().map(|input| input.set_value(value));
    let choose = move |preset: &'static Preset| {
        kind.set(preset.id);
        select.get_untracked().inspect(|select| select.set_value(preset.id));
        // An address that the admin has typed stays.
        if PRESETS.iter().any(|other| other.base_url == address().trim()) {
            set_address(preset.base_url);
        }
    };
    let infer = move |key: &str| {
        let owns = |preset: &&Preset| preset.key_prefixes.iter().any(|p| key.trim().starts_with(p));
        PRESETS.iter().find(owns).filter(|_| address().trim().is_empty()).map(choose);
    };
    let edited = move |_| {
        checked.set(None);
        attempt.error.set(None);
    };
    let submit = move |event| {
        let field = submitted(&event);
        infer(&field("key"));
        // It may have been picked before the page was interactive.
        let kind = select.get_untracked().map(|select| select.value()).unwrap_or_default();
        PRESETS.iter().find(|preset| preset.id == kind && address().trim().is_empty()).map(choose);
        if address().trim().is_empty() {
            return attempt
                .error
                .set(Some(Error::invalid("Pick a provider above, or enter its base URL.")));
        }
        let (key, name, unlisted_model) = (field("key"), field("name"), field("unlisted"));
        let asked = NewConnection { kind, address: address(), key, name, unlisted_model };
        attempt.run(client::check_connection(asked.clone()), move |offer| {
            set_address(&offer.address);
            answered(checked, asked, offer);
        });
    };
    let picked = move |event| {
        PRESETS.iter().find(|preset| preset.id == event_target_value(&event)).map(choose);
    };
    let options =
        PRESETS.iter().map(|preset| view! { <option value=preset.id>{preset.label}</option> });
    let azure = move || kind.get() == "azure";
    view! {
        <form on:submit=submit on:input=edited>
            <div class="field">
                <label for="kind">"Provider"</label>
                <select id="kind" node_ref=select on:change=picked>{options.collect_view()}</select>
            </div>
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
                    on:input=move |event| infer(&event_target_value(&event))
                />
                <p class="hint" id="key-hint">"Stored encrypted. A server of your own may need none."</p>
            </div>
            <div class="field">
                <label for="url">"Base URL"</label>
                <input
                    id="url"
                    node_ref=url
                    inputmode="url"
                    autocapitalize="off"
                    spellcheck="false"
                    placeholder=move || if azure() { "https://NAME.openai.azure.com" } else { "https://api.example.com/v1" }
                />
            </div>
            <details open=azure>
                <summary>"More options"</summary>
                <OptionalField label="Name" name="name" value=None hint="Tells several of a kind apart, such as “work”." />
                <OptionalField label="Unlisted model" name="unlisted" value=None hint="One that the provider does not list. On Azure, a deployment’s name." />
            </details>
            {attempt.notice()}
            {move || checked.read().is_none().then(|| attempt.submit_button("Check connection"))}
        </form>
    }
}
