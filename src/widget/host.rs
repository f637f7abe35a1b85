//! The page around a copilot. `public/embed.js` is the other end.

use crate::{dom::browser, model::widget::Boot};
use leptos::{ev, prelude::*};
use serde_json::{Value, json};
use wasm_bindgen::{JsCast, JsValue};

/// Calls `hear` with each message that the page at `origin` sends. Any other frame or window can post too.
pub fn listen(origin: String, hear: impl Fn(Value) + 'static) {
    window_event_listener(ev::message, move |event| {
        let is_parent = window().parent().ok().flatten().map(JsValue::from)
            == event.source().map(JsValue::from);
        let message = event.data().as_string().filter(|_| is_parent && event.origin() == origin);
        message
            .and_then(|json| serde_json::from_slice(json.as_bytes()).ok())
            .into_iter()
            .for_each(&hear);
    });
}

pub fn tell(boot: &Boot, kind: &str, detail: Value) {
    if let (Some(origin), Ok(Some(parent))) = (&boot.host, window().parent()) {
        browser::report(
            parent.post_message(
                &json!({ "type": kind, "detail": detail }).to_string().into(),
                origin,
            ),
        );
    }
}

/// What a page would say, for an assistant that has none around it.
pub fn stand_in(boot: &Boot) -> Value {
    let (storage, name) = (
        window().local_storage().ok().flatten(),
        format!("natter-visitor:{}/{}", boot.base, boot.slug),
    );
    let kept = storage.as_ref().and_then(|storage| storage.get_item(&name).ok()?);
    let key = kept.unwrap_or_else(new_id);
    // Without storage, the chat lasts as long as the page.
    storage.into_iter().for_each(|storage| browser::report(storage.set_item(&name, &key)));
    json!({ "key": key, "token": boot.token })
}

pub fn new_id() -> String {
    format!("{:032x}", u128::from_be_bytes(browser::random_bytes()))
}

pub fn wear(theme: &Value) -> Result<(), JsValue> {
    let html: web_sys::HtmlElement =
        document().document_element().ok_or(JsValue::NULL)?.unchecked_into();
    html.set_attribute("data-theme", theme["mode"].as_str().unwrap_or("system"))?;
    let accent = theme["accent"].as_str().unwrap_or_default();
    let on_accent =
        theme["onAccent"].as_str().unwrap_or(if accent.is_empty() { "" } else { "white" });
    let style = web_sys::HtmlElement::style(&html);
    style.set_property("--accent", accent)?;
    let wash = format!("color-mix(in srgb, {accent} 16%, transparent)");
    style.set_property("--accent-wash", if accent.is_empty() { "" } else { &wash })?;
    style.set_property("--on-accent", on_accent)
}
