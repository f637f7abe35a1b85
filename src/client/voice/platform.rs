//! What the voice code needs of the browser and of Leptos.

use crate::{
    client::{browser, json},
    dom::untyped::{call, get, set},
    model::{Error, Result},
};
use futures::{
    StreamExt,
    channel::{mpsc, oneshot},
    future::{AbortHandle, abortable},
};
use gloo_net::http::{Request, Response};
use js_sys::Promise;
use leptos::{prelude::*, server_fn::client::get_server_url, task::spawn_local};
use wasm_bindgen::{JsValue, closure::Closure};
use wasm_bindgen_futures::JsFuture;

/// A provider's own time-out is two minutes, unless the admin has changed it.
const REQUEST_MS: u32 = 150_000;

/// Dropping it ends the work.
pub struct Task(AbortHandle);

impl Task {
    pub fn spawn(work: impl Future<Output = ()> + 'static) -> Self {
        let (work, handle) = abortable(work);
        spawn_local(async move { _ = work.await });
        Self(handle)
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Asks again whenever a signal that `ready` has read changes.
pub async fn until<T: 'static>(ready: impl Fn() -> Option<T> + 'static) -> T {
    let (sender, receiver) = oneshot::channel();
    let mut sender = Some(sender);
    let _watching = RenderEffect::new(move |_| {
        _ = ready().map(|value| sender.take().map(|sender| sender.send(value)))
    });
    match receiver.await {
        Ok(value) => value,
        Err(_) => std::future::pending().await,
    }
}

/// Handles an object's event until it is dropped.
pub struct Handler(JsValue, &'static str, Closure<dyn FnMut(JsValue)>);

impl Handler {
    /// `property` is such as `onmessage`.
    pub fn new(
        object: &JsValue,
        property: &'static str,
        handle: impl FnMut(JsValue) + 'static,
    ) -> Self {
        let this = Self(object.clone(), property, Closure::new(handle));
        set(object, property, this.2.as_ref());
        this
    }
}

impl Drop for Handler {
    fn drop(&mut self) {
        set(&self.0, self.1, JsValue::NULL);
    }
}

/// The next of these events, of which the second is a failure.
/// It is no promise, since the wait for one that never settles is never freed.
pub fn next_event(
    object: &JsValue,
    [good, bad]: [&'static str; 2],
) -> impl Future<Output = std::result::Result<JsValue, JsValue>> + use<> {
    let (sender, mut events) = mpsc::channel(0);
    let handlers = [(good, true), (bad, false)].map(|(property, is_good)| {
        let mut sender = sender.clone();
        Handler::new(object, property, move |event| {
            _ = sender.try_send(if is_good { Ok(event) } else { Err(event) })
        })
    });
    async move {
        let _handlers = handlers;
        events.next().await.unwrap_or(Err(JsValue::NULL))
    }
}

/// Keeps the screen on, where the browser can.
pub struct Awake(JsValue);

impl Awake {
    pub async fn request() -> Option<Self> {
        let asked =
            call(&get(&window().navigator(), "wakeLock"), "request", &["screen".into()]).ok()?;
        JsFuture::from(Promise::from(asked)).await.ok().map(Self)
    }
}

impl Drop for Awake {
    fn drop(&mut self) {
        browser::report(call(&self.0, "release", &[]));
    }
}

pub fn check_can_listen() -> Result<()> {
    let words = "A browser lets a page use the microphone only over HTTPS. Open Natter at an https address, or ask its admin to set one up.";
    get(&window(), "isSecureContext").is_truthy().then_some(()).ok_or_else(|| Error::invalid(words))
}

pub fn address(route: &str) -> String {
    format!("{}/voice/{route}", get_server_url())
}

pub async fn post(route: &str, body: JsValue) -> Result<Response> {
    let send = async { Request::post(&address(route)).body(body).ok()?.send().await.ok() };
    let response =
        browser::within(REQUEST_MS, send).await.flatten().ok_or_else(Error::unreachable)?;
    match (response.ok(), response.status()) {
        (true, _) => Ok(response),
        (_, status) => Err(json::parse(&response.text().await.unwrap_or_default()).unwrap_or_else(|_| match status {
            500.. => Error::unreachable(),
            _ => Error::invalid(format!("A proxy in front of Natter refused the sound, with the status {status}. Its admin can mend that.")),
        })),
    }
}
