//! Turns Web Push on and off for this browser.

use super::worker;
use crate::{
    api::devices,
    client::json,
    dom::untyped,
    model::{Error, Result},
};
use js_sys::{JSON, Promise, Reflect};
use leptos::prelude::window;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    Notification, PushManager, PushSubscription, PushSubscriptionOptionsInit,
    ServiceWorkerRegistration,
};

pub fn are_possible() -> bool {
    worker::container().is_some() && Reflect::has(&window(), &"PushManager".into()).unwrap_or(false)
}

/// Call it in the event that the user has caused, or the browser does not ask them.
pub fn turn_on() -> impl Future<Output = Result<()>> {
    let permission = Notification::request_permission();
    async move {
        if settled::<JsValue>(permission).await?.as_string().as_deref() != Some("granted") {
            let message =
                "The browser blocks notifications. Allow them in its settings for this site.";
            return Err(Error::forbidden(message));
        }
        let options = PushSubscriptionOptionsInit::new();
        options.set_user_visible_only(true);
        untyped::set(&options, "applicationServerKey", devices::load_push_key().await?);
        // An earlier one may be for another key, or have run out.
        let manager = without_subscription().await?;
        let subscription: PushSubscription =
            settled(manager.subscribe_with_options(&options)).await?;
        let json = String::from(JSON::stringify(&subscription).map_err(refused)?);
        let subscription = json::parse(&json).map_err(|why| refused(why.to_string().into()))?;
        devices::save_subscription(Some(subscription)).await
    }
}

pub async fn turn_off() -> Result<()> {
    devices::save_subscription(None).await?;
    without_subscription().await.map(drop)
}

async fn without_subscription() -> Result<PushManager> {
    let container =
        worker::container().ok_or_else(|| refused("it has no service worker".into()))?;
    let ready =
        super::sync::unless_silent(settled::<ServiceWorkerRegistration>(container.ready())).await;
    let manager = ready.ok_or_else(Error::unreachable)??.push_manager().map_err(refused)?;
    let earlier: PushSubscription = settled(manager.get_subscription()).await?;
    if earlier.is_truthy() {
        settled::<JsValue>(earlier.unsubscribe()).await?;
    }
    Ok(manager)
}

async fn settled<T: JsCast>(promise: std::result::Result<Promise, JsValue>) -> Result<T> {
    Ok(JsFuture::from(promise.map_err(refused)?).await.map_err(refused)?.unchecked_into())
}

fn refused(error: JsValue) -> Error {
    let why = error
        .dyn_ref::<js_sys::Error>()
        .map(|error| String::from(error.message()))
        .or(error.as_string());
    Error::invalid(format!(
        "The browser could not set up notifications: {}.",
        why.unwrap_or_default().trim_end_matches('.')
    ))
}
