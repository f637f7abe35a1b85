//! The page's side of the service worker, `public/worker.js`. Browsers allow one only on HTTPS and
//! on localhost.

use super::{browser, copy};
use leptos::{prelude::*, server_fn::client::get_server_url, task::spawn_local};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{ServiceWorkerContainer, ServiceWorkerRegistration};

pub(super) fn container() -> Option<ServiceWorkerContainer> {
    Some(window().navigator().service_worker()).filter(|container| !container.is_undefined())
}

/// Has the browser keep the app, and with `is_outdated` fetch its new release now.
pub(super) fn install(is_outdated: bool) {
    let Some(container) = container() else { return };
    let registering = container.register(&format!("{}/worker.js", get_server_url()));
    let install = async move {
        let registration =
            JsFuture::from(registering).await?.dyn_into::<ServiceWorkerRegistration>();
        if let Some(registration) = registration.ok().filter(|_| is_outdated) {
            JsFuture::from(registration.update()?).await?;
        }
        Ok::<_, JsValue>(())
    };
    spawn_local(async move { browser::report(install.await) });
}

/// While a cache of the copy's name exists, the worker does not wait for a slow server.
pub(super) async fn allow_start_from_copy() {
    if let Some(caches) = caches() {
        browser::report(JsFuture::from(caches.open(&copy::name())).await);
    }
}

/// Returns whether it was allowed.
pub async fn forbid_start_from_copy() -> bool {
    let Some(caches) = caches() else { return false };
    let deleted = JsFuture::from(caches.delete(&copy::name())).await;
    let was_allowed = deleted.as_ref().is_ok_and(JsValue::is_truthy);
    browser::report(deleted);
    was_allowed
}

fn caches() -> Option<web_sys::CacheStorage> {
    window().caches().ok().filter(|caches| !caches.is_undefined())
}

/// Loads the page as the server draws it, however slow that is.
pub fn reload_from_server() {
    spawn_local(async {
        forbid_start_from_copy().await;
        browser::reload();
    });
}
