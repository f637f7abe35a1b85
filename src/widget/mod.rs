//! The client of a public assistant, on its own page or in a frame of another site's.
//!
//! It is built apart from the app, so that neither loads the other's code, and it speaks only the few routes
//! that visitors have.

mod host;
mod line;
mod talk;
mod turn;
mod view;

pub use view::widget;

#[cfg(feature = "widget")]
pub fn hydrate() {
    use leptos::prelude::document;
    let json = document().get_element_by_id("boot").and_then(|script| script.text_content());
    let boot =
        serde_json::from_slice(json.unwrap_or_default().as_bytes()).expect("the server wrote it");
    leptos::mount::hydrate_body(|| widget(boot));
    if let Some(html) = document().document_element() {
        crate::dom::browser::report(html.set_attribute("data-hydrated", ""));
    }
}
