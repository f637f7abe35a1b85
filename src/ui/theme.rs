//! Light or dark. `public/early.js` applies the saved choice before the first paint.

use crate::client::browser;
use leptos::prelude::*;

const STORAGE_KEY: &str = "natter:theme";

#[component]
pub fn ThemeChoice() -> impl IntoView {
    let theme = RwSignal::new(String::new());
    let html = || document().document_element();
    Effect::new(move || {
        let saved = html().and_then(|html| html.get_attribute("data-theme"));
        theme.set(saved.unwrap_or_else(|| "system".into()));
    });
    let option = move |(value, label): (&'static str, &'static str)| {
        let choose = move |_| {
            theme.set(value.into());
            if let Some(html) = html() {
                browser::report(html.set_attribute("data-theme", value));
            }
            if let Ok(Some(storage)) = window().local_storage() {
                browser::report(storage.set_item(STORAGE_KEY, value));
            }
        };
        let pressed = move || (*theme.read() == value).to_string();
        view! { <button class="button" aria-pressed=pressed on:click=choose>{label}</button> }
    };
    view! {
        <div class="buttons" role="group" aria-label="Theme">
            {[("system", "System"), ("light", "Light"), ("dark", "Dark")].map(option)}
        </div>
    }
}
