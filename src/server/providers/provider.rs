//! The HTTP that all protocols share: time-outs, size limits and streams that end too soon.

use super::{Decoder, Output, Protocol, Request, errors};
use crate::{
    model::{Error, Result, limits::MB},
    sse,
};
use reqwest::{RequestBuilder, Response, header::CONTENT_TYPE, redirect::Policy};
use std::time::{Duration, Instant};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const LIST_TIMEOUT: Duration = Duration::from_secs(15);
/// The most that is read without finding anything to show.
const WASTED_BYTES: usize = 16 * MB;
/// Keep-alives put off the idle time-out, but not for ever. DeepSeek queues for up to ten minutes.
const WASTED_TIME: Duration = Duration::from_secs(15 * 60);

pub fn http_client(idle_timeout: Duration) -> reqwest::Result<reqwest::Client> {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds minutes sooner")]
    let crypto = rustls::crypto::ring::default_provider();
    // An error only says that this was done before.
    drop(crypto.install_default());
    reqwest::Client::builder()
        .user_agent(concat!("natter/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .read_timeout(idle_timeout)
        // A chat goes to the address that the admin set, and nowhere else.
        .redirect(Policy::none())
        .build()
}

#[derive(Clone)]
pub struct Provider {
    pub http: reqwest::Client,
    pub protocol: &'static dyn Protocol,
    pub base_url: String,
    pub key: Option<String>,
}

impl Provider {
    pub async fn models(&self) -> Result<Vec<String>> {
        let request = self.http.get(format!("{}{}", self.base_url, self.protocol.models_path()));
        let response = self.send(request.timeout(LIST_TIMEOUT)).await?;
        self.protocol.models(&self.body(response).await?).map_err(|error| self.hide_key(error))
    }

    /// Dropping the answer closes the connection, which stops the model.
    pub async fn stream(&self, request: &Request) -> Result<Answer> {
        self.ask(request, true).await
    }

    /// The text of an answer that does not stream, for work in the background.
    pub async fn complete(&self, request: &Request) -> Result<String> {
        let (mut answer, mut text) = (self.ask(request, false).await?, String::new());
        while let Some(outputs) = answer.next().await? {
            for output in outputs {
                if let Output::Text(piece) = output {
                    text += &piece;
                }
            }
            if text.len() > WASTED_BYTES {
                return Err(errors::unreadable("an endless answer"));
            }
        }
        Ok(text)
    }

    async fn ask(&self, request: &Request, stream: bool) -> Result<Answer> {
        let (path, body) = self.protocol.request(&self.base_url, request, stream);
        let response = self.send(self.http.post(format!("{}{path}", self.base_url)).json(&body));
        Ok(Answer::new(self.clone(), response.await?))
    }

    async fn send(&self, mut request: RequestBuilder) -> Result<Response> {
        if let Some(key) = &self.key {
            request = self.protocol.authorize(request, key);
        }
        let response = request.send().await.map_err(errors::from_transport)?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        // The status says enough when the body breaks off.
        let body = self.body(response).await.unwrap_or_default();
        let body = self.without_key(&String::from_utf8_lossy(&body));
        Err(errors::from_response(status.as_u16(), &body))
    }

    async fn body(&self, mut response: Response) -> Result<Vec<u8>> {
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(errors::from_transport)? {
            body.extend_from_slice(&chunk);
            if body.len() > WASTED_BYTES {
                return Err(errors::unreadable("an endless answer"));
            }
        }
        Ok(body)
    }

    /// Some providers quote the key that they refuse.
    fn hide_key(&self, error: Error) -> Error {
        Error { message: self.without_key(&error.message), ..error }
    }

    fn without_key(&self, text: &str) -> String {
        match &self.key {
            // A placeholder such as "x" would take ordinary words with it.
            Some(key) if key.len() > 4 => text.replace(key, "[key]"),
            _ => text.to_owned(),
        }
    }
}

/// A model's answer as it arrives.
pub struct Answer {
    provider: Provider,
    /// `None` once there is nothing more to read.
    response: Option<Response>,
    reader: sse::Reader,
    decoder: Box<dyn Decoder>,
    saw_event: bool,
    finished: bool,
    /// Reported after the outputs that came before it.
    failure: Option<Error>,
}

impl Answer {
    fn new(provider: Provider, response: Response) -> Self {
        Self {
            decoder: provider.protocol.decoder(),
            provider,
            response: Some(response),
            reader: sse::Reader::default(),
            saw_event: false,
            finished: false,
            failure: None,
        }
    }

    /// The next outputs, or `None` after a proper end.
    pub async fn next(&mut self) -> Result<Option<Vec<Output>>> {
        let mut outputs = Vec::new();
        if let Err(error) = self.read(&mut outputs).await {
            self.response = None;
            // All that a failure after the finish can cost is the usage.
            self.failure = (!self.finished).then(|| self.provider.hide_key(error));
        }
        match outputs.is_empty() {
            true => self.failure.take().map_or(Ok(None), Err),
            false => Ok(Some(outputs)),
        }
    }

    async fn read(&mut self, outputs: &mut Vec<Output>) -> Result<()> {
        // Some servers answer in one piece, or with an error, though they were asked to stream.
        if let Some(response) = self.response.take_if(|response| is_json(response)) {
            let body = self.provider.body(response).await?;
            return self.decoder.decode(&String::from_utf8_lossy(&body), outputs);
        }
        let (began, mut wasted) = (Instant::now(), 0);
        while let Some(response) = &mut self.response
            && outputs.is_empty()
        {
            let chunk = response.chunk().await.map_err(errors::from_transport)?;
            // The last event may lack its blank line.
            let bytes = chunk.as_deref().unwrap_or(b"\n\n");
            for data in self.reader.read(bytes) {
                let decoded = self.decoder.decode(&data, outputs);
                decoded
                    .map_err(|error| if chunk.is_some() { error } else { errors::broke_off() })?;
                self.saw_event = true;
                self.finished |= matches!(outputs.last(), Some(Output::Finish(_)));
                if outputs.last() == Some(&Output::End) {
                    self.response = None;
                    return Ok(());
                }
            }
            wasted += bytes.len();
            if chunk.is_none() && self.saw_event {
                return Err(errors::broke_off());
            } else if chunk.is_none() || wasted > WASTED_BYTES {
                return Err(errors::unreadable("something other than a reply"));
            } else if began.elapsed() > WASTED_TIME {
                return Err(errors::timeout());
            }
        }
        Ok(())
    }
}

fn is_json(response: &Response) -> bool {
    let content_type = response.headers().get(CONTENT_TYPE);
    content_type.is_some_and(|value| value.as_bytes().starts_with(b"application/json"))
}
