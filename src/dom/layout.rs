//! Lays the page out in a task of its own, so that the next frame only paints. On a slow phone both
//! in one task would keep a tap waiting.

use super::{
    browser,
    untyped::{call, get, set},
};
use js_sys::{Date, Object};
use leptos::prelude::{document, window};
use wasm_bindgen::closure::Closure;

/// `done` gets the milliseconds that it took. A browser without `scheduler` leaves it to the frame.
pub fn ahead_of_frame(done: impl FnOnce(f64) + 'static) {
    let (scheduler, options) = (get(&window(), "scheduler"), Object::new());
    if scheduler.is_undefined() {
        return;
    }
    let task = Closure::once_into_js(move || {
        let began = Date::now();
        if let Some(page) = document().document_element() {
            // Asking for a size is what does it.
            page.scroll_height();
        }
        done(Date::now() - began);
    });
    // A timer could come after the frame.
    set(&options, "priority", "user-blocking");
    browser::report(call(&scheduler, "postTask", &[task, options.into()]));
}
