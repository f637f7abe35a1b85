use crate::{client::Client, dom::clipboard, model::Error};
use leptos::{prelude::*, task::spawn_local};
use wasm_bindgen::JsCast;
use web_sys::{Element, EventTarget};

pub fn copy(client: Client, text: String, button: Option<EventTarget>) {
    let Some(button) = button.map(JsCast::unchecked_into::<Element>) else { return };
    spawn_local(async move {
        if clipboard::copy(&text, &button).await.is_err() {
            client.failure.set(Some(Error::invalid(clipboard::REFUSED)));
        }
    });
}
