//! Sends one file. Only `XMLHttpRequest` tells how far an upload has come.

use crate::{
    client::{Client, browser, json},
    model::{CollectionId, Error, ErrorKind, FileId, FileInfo, Refusal, Result},
};
use futures::future::{Either, select};
use gloo_timers::future::TimeoutFuture;
use js_sys::Promise;
use leptos::{prelude::*, server_fn::client::get_server_url};
use std::pin::pin;
use wasm_bindgen::{JsCast, JsValue, closure::Closure};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, ProgressEvent, XmlHttpRequest};

/// While the server can be reached otherwise. They take about a minute.
const TRIES: u32 = 6;

/// Counts an upload's failures.
#[derive(Default)]
pub struct Patience(u32);

impl Patience {
    pub async fn until_online(&mut self, client: Client) {
        while !client.online.get_untracked() {
            self.0 = 0;
            TimeoutFuture::new(250).await;
        }
    }

    /// Returns when it is time to try again, unless that would not help.
    pub async fn wait_out(&mut self, error: Error, name: &str) -> Result<()> {
        self.0 = match error.refusal {
            Some(Refusal::RetryAfterSeconds(_) | Refusal::SignedOut) => 1,
            _ if error != Error::unreachable() => return Err(error),
            _ if self.0 < TRIES => self.0 + 1,
            _ => {
                let message = format!("{name} could not be uploaded. Check your connection.");
                return Err(Error::new(ErrorKind::Network, message));
            }
        };
        TimeoutFuture::new(500 << self.0).await;
        Ok(())
    }
}

pub enum Destination {
    Draft,
    Collection(CollectionId),
    /// Of a video, at so many milliseconds.
    Frame(u32),
}

/// Dropping it ends the upload.
struct Transfer(XmlHttpRequest, Closure<dyn Fn(ProgressEvent)>);

impl Drop for Transfer {
    fn drop(&mut self) {
        browser::report(self.0.upload().map(|upload| upload.set_onprogress(None)));
        browser::report(self.0.abort());
    }
}

/// `progress` gets percentages.
pub async fn put(
    client: Client,
    id: &FileId,
    name: &str,
    to: Destination,
    content: &Blob,
    progress: Box<dyn Fn(u32)>,
) -> Result<FileInfo> {
    let (path, more) = match to {
        Destination::Draft => (String::new(), String::new()),
        Destination::Collection(collection) => (String::new(), format!("&collection={collection}")),
        Destination::Frame(at) => (format!("/frames/{at}"), String::new()),
    };
    let (user, named) =
        (client.account.read_value().id.clone(), String::from(js_sys::encode_uri_component(name)));
    let url = format!("{}/{}{path}?user={user}&name={named}{more}", get_server_url(), id.address());
    let (transfer, ended) = begin(&url, content, progress).map_err(|_| Error::unreachable())?;
    // On a line that has gone quiet it would never end, and the event stream notices that.
    let line_is_dead = async {
        while client.online.get_untracked() {
            TimeoutFuture::new(1_000).await;
        }
    };
    if let Either::Right(_) = select(JsFuture::from(ended), pin!(line_is_dead)).await {
        return Err(Error::unreachable());
    }
    let answer = transfer.0.response_text().ok().flatten().unwrap_or_default();
    match transfer.0.status().unwrap_or(0) {
        200 => json::parse(&answer).map_err(|_| Error::unreachable()),
        status => Err(json::parse(&answer).unwrap_or_else(|_| match status {
            413 => Error::too_large(format!(
                "{name} is larger than the proxy in front of Natter allows. Tell your admin."
            )),
            _ => Error::unreachable(),
        })),
    }
}

fn begin(
    url: &str,
    content: &Blob,
    progress: Box<dyn Fn(u32)>,
) -> std::result::Result<(Transfer, Promise), JsValue> {
    let tell =
        move |event: ProgressEvent| progress((100.0 * event.loaded() / event.total()) as u32);
    let transfer = Transfer(XmlHttpRequest::new()?, Closure::new(tell));
    let request = &transfer.0;
    request.upload()?.set_onprogress(Some(transfer.1.as_ref().unchecked_ref()));
    request.open("PUT", url)?;
    let ended = Promise::new(&mut |resolve, _| request.set_onloadend(Some(&resolve)));
    request.send_with_opt_blob(Some(content))?;
    Ok((transfer, ended))
}
