//! Light or dark. `public/early.js` applies the saved choice before the first paint.

use crate::client::browser;
use leptos::prelude::*;

const STORAGE_KEY: &str = "natter:theme";

pub fn choose(theme: &str) {
    if let Some(html) = document().document_element() {
        browser::report(html.set_attribute("data-theme", theme));
    }
    if let Ok(Some(storage)) = window().local_storage() {
        browser::report(storage.set_item(STORAGE_KEY, theme));
    }
}

#[component]
pub fn ThemeChoice() -> impl IntoView {
    let theme = RwSignal::new(String::new());
    Effect::new(move || {
        let saved = document().document_element().and_then(|html| html.get_attribute("data-theme"));
        theme.set(saved.unwrap_or_else(|| "system".into()));
    });
    let option = move |(value, label): (&'static str, &'static str)| {
        let press = move |_| {
            theme.set(value.into());
            choose(value);
        };
        let pressed = move || (*theme.read() == value).to_string();
        view! { <button class="button" aria-pressed=pressed on:click=press>{label}</button> }
    };
    view! {
        <div class="buttons" role="group" aria-label="Theme">
            {[("system", "System"), ("light", "Light"), ("dark", "Dark")].map(option)}
        </div>
    }
}
