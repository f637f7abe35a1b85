//! Small things that only a browser can do. Call them from effects and event handlers.

use crate::model::Clock;
use futures::future::{Either, select};
use gloo_timers::future::TimeoutFuture;
use leptos::{logging, prelude::*};
use std::pin::pin;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::HtmlElement;

/// For calls that fail only when the browser forbids them, where the user can do nothing about it.
pub fn report<T>(outcome: Result<T, JsValue>) {
    if let Err(error) = outcome {
        logging::warn!("the browser refused: {error:?}");
    }
}

/// Loads the current page afresh, without the error that a plain form may have left in its query.
pub fn reload() {
    let location = location();
    match location.search().is_ok_and(|query| !query.contains("__err=")) {
        true => report(location.reload()),
        false => report(location.pathname().and_then(|path| location.replace(&path))),
    }
}

/// Leaves for a fresh page of this site.
pub fn load(path: &str) {
    report(location().replace(&format!("{}{path}", leptos::server_fn::client::get_server_url())));
}

pub fn random_bytes() -> [u8; 16] {
    let mut bytes = [0; 16];
    let filled = window().crypto().and_then(|c| c.get_random_values_with_u8_array(&mut bytes));
    filled.expect("every browser that runs wasm has getRandomValues");
    bytes
}

pub fn clock() -> Clock {
    let now = js_sys::Date::new_0();
    Clock::new(now.get_time() as i64, -now.get_timezone_offset() as i16)
}

pub fn matches_media(query: &str) -> bool {
    window().match_media(query).ok().flatten().is_some_and(|list| list.matches())
}

/// On such a device Enter makes a new line, and focus brings up a keyboard.
pub fn is_touch() -> bool {
    matches_media("(pointer: coarse)")
}

pub fn find(selector: &str) -> Option<HtmlElement> {
    Some(document().query_selector(selector).ok()??.unchecked_into())
}

/// In the next frame, when it is in the page.
pub fn focus_soon(selector: String) {
    request_animation_frame(move || {
        find(&selector).into_iter().for_each(|found| report(found.focus()))
    });
}

/// Whether the key belongs to an input method. Safari ends the composition first, and marks its
/// last key with code 229.
pub fn is_composing(event: &web_sys::KeyboardEvent) -> bool {
    event.is_composing() || event.key_code() == 229
}

pub async fn within<T>(milliseconds: u32, work: impl Future<Output = T>) -> Option<T> {
    match select(pin!(work), TimeoutFuture::new(milliseconds)).await {
        Either::Left((done, _)) => Some(done),
        Either::Right(_) => None,
    }
}
