use super::browser;
use gloo_timers::future::TimeoutFuture;
use leptos::prelude::*;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Element, HtmlDocument, HtmlTextAreaElement};

const TICK_MS: u32 = 1_500;
pub const REFUSED: &str = "The browser did not allow copying. Select the text and copy it.";

/// Copies the text, and has the button show a tick for a moment.
pub async fn copy(text: &str, button: &Element) -> Result<(), JsValue> {
    write(text).await?;
    browser::report(button.set_attribute("data-copied", ""));
    TimeoutFuture::new(TICK_MS).await;
    browser::report(button.remove_attribute("data-copied"));
    Ok(())
}

async fn write(text: &str) -> Result<(), JsValue> {
    if window().is_secure_context() {
        return JsFuture::from(window().navigator().clipboard().write_text(text)).await.map(drop);
    }
    // Over plain HTTP, as on a home network, there is only the old way.
    let holder: HtmlTextAreaElement = document().create_element("textarea")?.unchecked_into();
    holder.set_class_name("offscreen");
    holder.set_read_only(true);
    holder.set_value(text);
    // An open dialog makes all else inert.
    browser::find("dialog[open]")
        .or(document().body())
        .ok_or(JsValue::NULL)?
        .append_child(&holder)?;
    holder.select();
    let copied = document().unchecked_into::<HtmlDocument>().exec_command("copy");
    holder.remove();
    copied?.then_some(()).ok_or(JsValue::NULL)
}
