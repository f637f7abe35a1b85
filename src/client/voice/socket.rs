//! The WebSocket that takes speech. `server/http/voice.rs` is the other end.

use super::platform::{Handler, address, next_event};
use crate::{
    client::{browser, json},
    dom::untyped::get,
    model::{
        Error, Result,
        voice::{Said, Told},
    },
};
use futures::{StreamExt, channel::mpsc};
use leptos::prelude::location;
use web_sys::WebSocket;

const OPENING_MS: u32 = 3_000;
/// More than can be unanswered at once.
const INBOX: usize = 200;

pub struct Socket {
    socket: WebSocket,
    /// `None` is its end.
    inbox: mpsc::Receiver<Option<Told>>,
    _handlers: [Handler; 2],
}

impl Socket {
    /// A browser does not tell why one is refused.
    pub async fn open() -> Option<Self> {
        let socket = WebSocket::new(
            &(location().origin().ok()?.replacen("http", "ws", 1) + &address("socket")),
        )
        .ok()?;
        let (sender, inbox) = mpsc::channel(INBOX);
        let handler = |property| {
            let mut sender = sender.clone();
            // If that is full, the silence that follows ends the connection.
            Handler::new(&socket, property, move |event| {
                _ = sender.try_send(
                    get(&event, "data").as_string().and_then(|json| json::parse(&json).ok()),
                )
            })
        };
        let this = Self { _handlers: ["onmessage", "onclose"].map(handler), socket, inbox };
        browser::within(OPENING_MS, next_event(&this.socket, ["onopen", "onerror"])).await?.ok()?;
        Some(this)
    }

    pub fn say(&self, said: Said) -> Result<()> {
        // A browser logs an error for one that is closing.
        let is_sent = self.socket.ready_state() == WebSocket::OPEN
            && self.socket.send_with_u8_array(&said.written()).is_ok();
        is_sent.then_some(()).ok_or_else(Error::unreachable)
    }

    pub async fn next(&mut self) -> Result<Told> {
        self.inbox.next().await.flatten().ok_or_else(Error::unreachable)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        browser::report(self.socket.close());
    }
}
