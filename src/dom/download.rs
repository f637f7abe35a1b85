use leptos::prelude::document;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{Blob, HtmlElement, Url};

/// Has the browser save a text as a file.
pub async fn download(name: &str, text: &str) -> Result<(), JsValue> {
    download_blob(name, Blob::new_with_str_sequence(&js_sys::Array::of1(&text.into()))?).await
}

pub async fn download_blob(name: &str, blob: Blob) -> Result<(), JsValue> {
    let (url, link) = (Url::create_object_url_with_blob(&blob)?, document().create_element("a")?);
    link.set_attribute("href", &url)?;
    link.set_attribute("download", name)?;
    link.unchecked_into::<HtmlElement>().click();
    // Safari reads it only after it has asked the user.
    gloo_timers::future::TimeoutFuture::new(60_000).await;
    Url::revoke_object_url(&url)
}
