//! Keeps the tab's one event stream open while the tab can be seen.

use super::{Client, browser::within, worker};
use crate::{
    api::{Line, devices, events::Events},
    client::json,
    model::{Error, Event, HEARTBEAT_SECONDS, RELEASE_HEADER, Refusal},
    sse,
};
use futures::{
    StreamExt,
    channel::mpsc,
    future::{Either, select},
};
use gloo_timers::future::TimeoutFuture;
use js_sys::Uint8Array;
use leptos::{ev, logging, prelude::*, server_fn::ServerFn};
use std::{cell::RefCell, pin::pin};
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;
use web_sys::{AbortController, ReadableStreamDefaultReader, ReadableStreamReadResult};

/// Two missed heartbeats, and a little.
const SILENCE_MS: u32 = (2 * HEARTBEAT_SECONDS + 5) * 1000;
/// A server that has not answered by then counts as out of reach, and by the next as lost.
const SLOW_MS: u32 = 3_000;
const CONNECT_MS: u32 = 10_000;
const FIRST_WAIT_MS: u32 = 100;
const LONGEST_WAIT_MS: u32 = 5_000;

/// Since the stream last worked.
#[derive(Default)]
struct Failures {
    count: u32,
    /// The line has gone quiet, so calls may hang on it.
    silent: bool,
}

enum End {
    /// The connection is lost, or something was missed.
    Broken,
    /// Nothing has come for too long.
    Silent,
    /// The login has ended, or the server's data is older than the page's.
    Stale,
}

pub fn start(client: Client) {
    let (sender, nudges) = mpsc::channel(0);
    for name in ["visibilitychange", "online", "offline"] {
        let sender = RefCell::new(sender.clone());
        // A full channel already holds a nudge.
        let nudge = move |_: web_sys::Event| drop(sender.borrow_mut().try_send(()));
        window_event_listener(ev::Custom::new(name), nudge);
    }
    // A queue needs to hear of its reply's end.
    let wanted =
        Memo::new(move |_| client.visible.get() || client.aloud.get() || client.awaits_reply());
    // When the tab is shown or hidden, the event has nudged already.
    let nudge = move || client.visible.get_untracked() || sender.clone().try_send(()).is_ok();
    Effect::watch(move || wanted.get(), move |_, _, _| nudge(), false);
    leptos::task::spawn_local(run(client, wanted, nudges));
}

async fn run(client: Client, wanted: Memo<bool>, mut nudges: mpsc::Receiver<()>) {
    let mut failures = Failures::default();
    loop {
        // Browsers allow a host six connections, so hidden tabs must not hold one.
        if !wanted.get_untracked() {
            nudges.next().await;
            continue;
        }
        let Ok(abort) = AbortController::new() else {
            return logging::error!("this browser cannot read an event stream");
        };
        let end = match select(pin!(listen(client, &abort, &mut failures)), nudges.next()).await {
            Either::Left((end, _)) => Some(end),
            Either::Right(_) => None,
        };
        abort.abort();
        match end {
            None => {}
            Some(End::Stale) if !client.leaving.get_value() => return client.start_over().await,
            Some(end) => {
                if matches!(end, End::Silent) {
                    failures.silent = true;
                    Line::cut();
                }
                // The first new try is quick and quiet, since it usually works.
                if failures.count > 0 {
                    client.set_online(false);
                }
                let wait = (FIRST_WAIT_MS << failures.count.min(8)).min(LONGEST_WAIT_MS);
                let jitter = 0.5 + js_sys::Math::random() / 2.0;
                failures.count += 1;
                select(TimeoutFuture::new((f64::from(wait) * jitter) as u32), nudges.next()).await;
            }
        }
    }
}

async fn listen(client: Client, abort: &AbortController, failures: &mut Failures) -> End {
    let mut connecting = pin!(connect(client, abort));
    let mut answer = within(SLOW_MS, &mut connecting).await;
    if answer.is_none() {
        client.set_online(false);
        answer = within(CONNECT_MS - SLOW_MS, connecting).await;
    }
    let body = match answer {
        Some(Ok(body)) => body,
        Some(Err(end)) => return end,
        None => return End::Silent,
    };
    let (mut reader, mut caught_up) = (sse::Reader::default(), false);
    while let Some(chunk) = unless_silent(JsFuture::from(body.read())).await {
        let Ok(chunk) = chunk else { return End::Broken };
        let chunk: ReadableStreamReadResult = chunk.unchecked_into();
        let Ok(bytes) = chunk.get_value().dyn_into::<Uint8Array>() else { return End::Broken };
        for data in reader.read(&bytes.to_vec()) {
            let event = match json::parse(&data) {
                Ok(Event::Reset) => return End::Stale,
                Ok(event) => event,
                // A newer server may say what this client does not know. If that mattered, a gap
                // follows, and the user has been offered the new release.
                Err(_) if caught_up => continue,
                Err(_) => return End::Broken,
            };
            match &event {
                Event::Changes(changes) => client.copy.hear(changes),
                Event::RollCall
                    if !document().hidden() && document().has_focus().unwrap_or(true) =>
                {
                    client.change_quietly(Box::pin(async {
                        devices::answer_roll_call().await.map(|()| Default::default())
                    }))
                }
                _ => {}
            }
            if client.store.apply(event).is_err() {
                return End::Broken;
            }
            if !std::mem::replace(&mut caught_up, true) {
                let Failures { count, silent } = std::mem::take(failures);
                if silent {
                    Line::cut();
                }
                client.set_online(true);
                // What has failed in an outage too short for the banner is tried again as well.
                if count > 0 {
                    client.online.notify();
                }
                client.failure.update(|shown| drop(shown.take_if(|e| *e == Error::unreachable())));
                if count > 0 || untrack(|| client.outbox.is_stalled()) {
                    client.outbox.set_stalled(false);
                    client.deliver_afresh();
                }
            }
        }
    }
    End::Silent
}

async fn connect(
    client: Client,
    abort: &AbortController,
) -> Result<ReadableStreamDefaultReader, End> {
    let (user, since) = (client.account.read_value().id.clone(), client.store.revision());
    let base = leptos::server_fn::client::get_server_url();
    let url = format!("{base}{}?user={user}&since={since}", Events::PATH);
    let request = gloo_net::http::Request::get(&url).abort_signal(Some(&abort.signal()));
    let response = request.send().await.map_err(|_| End::Broken)?;
    if !response.ok() {
        let error = json::parse::<Error>(&response.text().await.unwrap_or_default());
        let signed_out = error.is_ok_and(|error| error.is(Refusal::SignedOut));
        return Err(if signed_out { End::Stale } else { End::Broken });
    }
    let release = response.headers().get(RELEASE_HEADER);
    let outdated = release.is_some_and(|release| release != *client.release.read_value());
    if outdated != client.outdated.get_untracked() {
        client.outdated.set(outdated);
        worker::install(true);
    }
    Ok(response.body().ok_or(End::Broken)?.get_reader().unchecked_into())
}

/// A connection in a tunnel does not fail: it only goes quiet.
pub(super) async fn unless_silent<T>(work: impl Future<Output = T>) -> Option<T> {
    within(SILENCE_MS, work).await
}

impl Client {
    fn set_online(self, online: bool) {
        if online != self.online.get_untracked() {
            self.online.set(online);
        }
        if !online {
            self.outbox.set_stalled(true);
        }
    }
}
