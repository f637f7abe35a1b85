//! The widget's requests.

use crate::{
    dom::browser::within,
    model::{
        HEARTBEAT_SECONDS,
        widget::{Boot, KEY_HEADER},
    },
    sse,
};
use gloo_net::http::{Method, RequestBuilder, Response};
use js_sys::Uint8Array;
use serde_json::Value;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;
use web_sys::{AbortController, ReadableStreamDefaultReader, ReadableStreamReadResult};

/// A connection in a tunnel does not fail: it only goes quiet.
const SILENCE_MS: u32 = (2 * HEARTBEAT_SECONDS + 5) * 1_000;

pub enum Trouble {
    /// The same request may yet get through.
    Line,
    /// The host page's token is missing or stale.
    Token(String),
    Refused(String),
}

/// Dropping it hangs up.
pub struct Answer {
    response: Response,
    body: Option<ReadableStreamDefaultReader>,
    events: sse::Reader,
    _abort: Abort,
}

struct Abort(AbortController);

impl Drop for Abort {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// `host` has the visitor's key, and perhaps a token.
pub async fn call(
    boot: &Boot,
    host: &Value,
    method: Method,
    route: &str,
    body: Option<&Value>,
) -> Result<Answer, Trouble> {
    let abort = Abort(AbortController::new().map_err(|_| Trouble::Line)?);
    let plain = |text: &str| text.replace(|c: char| !c.is_ascii_graphic(), "");
    let mut request = RequestBuilder::new(&format!("{}/a/{}/{route}", boot.base, boot.slug))
        .method(method)
        .abort_signal(Some(&abort.0.signal()))
        .header(KEY_HEADER, &plain(host["key"].as_str().unwrap_or_default()));
    if let Some(token) = host["token"].as_str().filter(|token| !token.is_empty()) {
        request = request.header("authorization", &format!("Bearer {}", plain(token)));
    }
    let request = match body {
        Some(body) => request.body(body.to_string()),
        None => request.build(),
    };
    let sent = within(SILENCE_MS, request.map_err(|_| Trouble::Line)?.send()).await;
    let answer = Answer {
        response: sent.and_then(Result::ok).ok_or(Trouble::Line)?,
        body: None,
        events: sse::Reader::default(),
        _abort: abort,
    };
    let status = answer.response.status();
    if answer.response.ok() {
        return Ok(answer);
    }
    // Any other body is a proxy's.
    match (answer.json().await?["error"]["message"].as_str(), status) {
        (Some(words), 401) => Err(Trouble::Token(words.into())),
        (Some(words), _) => Err(Trouble::Refused(words.into())),
        (None, _) => Err(Trouble::Line),
    }
}

impl Answer {
    pub async fn json(self) -> Result<Value, Trouble> {
        let text = within(SILENCE_MS, self.response.text()).await.and_then(Result::ok);
        text.and_then(|text| serde_json::from_slice(text.as_bytes()).ok()).ok_or(Trouble::Line)
    }

    /// The next chunks of a reply, and whether they are its last.
    pub async fn chunks(&mut self) -> Result<(Vec<Value>, bool), Trouble> {
        if self.body.is_none() {
            self.body = self.response.body().map(|body| body.get_reader().unchecked_into());
        }
        let read =
            within(SILENCE_MS, JsFuture::from(self.body.as_ref().ok_or(Trouble::Line)?.read()))
                .await;
        let read: ReadableStreamReadResult =
            read.and_then(Result::ok).ok_or(Trouble::Line)?.unchecked_into();
        let bytes: Uint8Array = read.get_value().dyn_into().map_err(|_| Trouble::Line)?;
        let events = self.events.read(&bytes.to_vec());
        let chunks =
            events.iter().filter_map(|data| serde_json::from_slice(data.as_bytes()).ok()).collect();
        Ok((chunks, events.last().is_some_and(|data| data == "[DONE]")))
    }
}
