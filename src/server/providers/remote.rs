//! The HTTP that all protocols share: time-outs, size limits, and keeping the key out of messages.

use super::{
    Failure, Listed, Outcome, Output, Request, failure, gemini, payloads,
    protocol::{Family, Protocol, count},
    reading::Reading,
};
use crate::{model::limits::MB, server::lookout};
use reqwest::{ClientBuilder, RequestBuilder, Response, header::CONTENT_TYPE, redirect::Policy};
use serde_json::Value;
use std::time::{Duration, Instant};
use tower::util::MapFutureLayer;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const LIST_TIMEOUT: Duration = Duration::from_secs(15);
/// For what Natter can do without.
pub(super) const EXTRA_TIMEOUT: Duration = Duration::from_secs(3);
/// The most that is read without finding anything to show.
const WASTED_BYTES: usize = 16 * MB;
/// Keep-alives put off the idle time-out, but not for ever. DeepSeek queues for up to ten minutes.
const WASTED_TIME: Duration = Duration::from_secs(15 * 60);

/// It honours the usual proxy variables. Building it reads the system's certificates from disk.
pub fn tls_client(idle_timeout: Duration) -> ClientBuilder {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds minutes sooner")]
    let crypto = rustls::crypto::ring::default_provider();
    // An error only says that this was done before.
    drop(crypto.install_default());
    reqwest::Client::builder()
        .user_agent(concat!("natter/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .read_timeout(idle_timeout)
}

pub fn http_client(idle_timeout: Duration) -> reqwest::Result<reqwest::Client> {
    // A chat goes to the address that the admin set, and nowhere else.
    tls_client(idle_timeout).redirect(Policy::none()).build()
}

/// The same, for answers that wait for the committer's tick anyway.
pub fn watched_client(idle_timeout: Duration) -> reqwest::Result<reqwest::Client> {
    let client = tls_client(idle_timeout).redirect(Policy::none());
    client.connector_layer(MapFutureLayer::new(lookout::watching)).build()
}

#[derive(Clone)]
pub struct Remote {
    pub http: reqwest::Client,
    pub watched: reqwest::Client,
    pub protocol: &'static dyn Protocol,
    pub base_url: String,
    pub key: Option<String>,
}

impl Remote {
    pub(super) fn for_replies(&self) -> Self {
        Self { http: self.watched.clone(), ..self.clone() }
    }

    pub(super) async fn models(&self) -> Outcome<Vec<Listed>> {
        let url = format!("{}{}", self.base_url, self.protocol.models_path());
        let mut models = self.list(url, LIST_TIMEOUT).await?;
        if let Some((root, path)) = self.base_url.strip_suffix("/v1").zip(self.protocol.facts_path())
            // Older versions of the server do not have it.
            && let Ok(known) = self.list(format!("{root}{path}"), EXTRA_TIMEOUT).await
        {
            for model in &mut models {
                let more = known.iter().find(|known| known.id == model.id);
                model.facts = model.facts.or(more.map(|more| more.facts).unwrap_or_default());
            }
        }
        Ok(models)
    }

    async fn list(&self, url: String, timeout: Duration) -> Outcome<Vec<Listed>> {
        let list = self.json(self.http.get(url).timeout(timeout)).await?;
        let models = list.and_then(|list| self.protocol.models(&list));
        models.ok_or_else(|| failure::unreadable("something other than a list of models"))
    }

    /// Only llama.cpp's server is asked this.
    pub(super) async fn count(&self, request: &Request) -> Outcome<u32> {
        let (path, body) = self.protocol.request(request, false);
        let post = self.post(&format!("{path}/input_tokens"));
        let answer = self
            .json(payloads::json(post, &body, &request.payloads).timeout(EXTRA_TIMEOUT))
            .await?;
        let tokens = answer.and_then(|answer| count(&answer["input_tokens"]));
        tokens.ok_or_else(|| failure::unreadable("something other than a count"))
    }

    pub(super) async fn ask(&self, request: &Request, stream: bool) -> Outcome<Answer> {
        let uploaded = match self.protocol.family() {
            Family::Google => gemini::uploads::with_large_files_uploaded(self, request).await?,
            _ => None,
        };
        let (path, body) = self.protocol.request(uploaded.as_ref().unwrap_or(request), stream);
        let response =
            self.send(payloads::json(self.post(&path), &body, &request.payloads)).await?;
        let (is_whole, reading) = (is_json(&response), Reading::new(self.protocol));
        Ok(Answer {
            remote: self.clone(),
            response: Some(response),
            is_whole,
            reading,
            failure: None,
        })
    }

    pub(super) fn post(&self, path: &str) -> RequestBuilder {
        self.http.post(format!("{}{path}", self.base_url))
    }

    pub(super) async fn json(&self, request: RequestBuilder) -> Outcome<Option<Value>> {
        Ok(serde_json::from_slice(&body(self.send(request).await?).await?).ok())
    }

    pub(super) async fn send(&self, request: RequestBuilder) -> Outcome<Response> {
        let request = self.protocol.authorize(request, self.key.as_deref());
        let response = request.send().await.map_err(failure::from_transport)?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let headers = response.headers().clone();
        // The status says enough when the body breaks off.
        let body = body(response).await.unwrap_or_default();
        let body = self.without_key(&String::from_utf8_lossy(&body));
        Err(failure::from_response(status.as_u16(), &headers, &body))
    }

    /// Some providers quote the key that they refuse.
    pub(super) fn without_key(&self, text: &str) -> String {
        match &self.key {
            // A placeholder such as "x" would take ordinary words with it.
            Some(key) if key.len() > 4 => text.replace(key, "[key]"),
            _ => text.to_owned(),
        }
    }
}

pub(super) async fn body(mut response: Response) -> Outcome<Vec<u8>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(failure::from_transport)? {
        body.extend_from_slice(&chunk);
        if body.len() > WASTED_BYTES {
            return Err(failure::unreadable("an endless answer"));
        }
    }
    Ok(body)
}

pub struct Answer {
    remote: Remote,
    /// `None` once there is nothing more to read.
    response: Option<Response>,
    /// Some servers answer in one piece, or with an error, though they were asked to stream.
    is_whole: bool,
    reading: Reading,
    /// Reported after the outputs that came before it.
    failure: Option<Failure>,
}

impl Answer {
    pub async fn next(&mut self) -> Outcome<Option<Vec<Output>>> {
        let mut outputs = Vec::new();
        if self.response.is_some() {
            let read = self.read(&mut outputs).await;
            if read.is_err() || self.response.is_none() || self.reading.has_ended() {
                self.response = None;
                self.failure = self.reading.close(read, &mut outputs).err();
            }
        }
        if !outputs.is_empty() {
            return Ok(Some(outputs));
        }
        let Some(mut failure) = self.failure.take() else { return Ok(None) };
        failure.error.message = self.remote.without_key(&failure.error.message);
        Err(failure)
    }

    async fn read(&mut self, outputs: &mut Vec<Output>) -> Outcome<()> {
        if self.is_whole
            && let Some(response) = self.response.take()
        {
            return self.reading.read_whole(&Box::pin(body(response)).await?, outputs);
        }
        let (began, mut wasted) = (Instant::now(), 0);
        while let Some(response) = &mut self.response
            && outputs.is_empty()
        {
            if wasted > WASTED_BYTES {
                return Err(failure::unreadable("something other than a reply"));
            } else if wasted > 0 && began.elapsed() > WASTED_TIME {
                return Err(failure::timeout());
            }
            match response.chunk().await.map_err(failure::from_transport)? {
                Some(bytes) => {
                    wasted += bytes.len();
                    self.reading.read(&bytes, outputs)?;
                }
                None => self.response = None,
            }
        }
        Ok(())
    }
}

pub(super) fn is_json(response: &Response) -> bool {
    let content_type = response.headers().get(CONTENT_TYPE);
    content_type.is_some_and(|value| value.as_bytes().starts_with(b"application/json"))
}
