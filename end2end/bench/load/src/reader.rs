//! Asks for a reply through the API, reads it, and checks what was stored.

use crate::{
    http::Connection,
    record::Record,
    server::Server,
    token::{Tally, now},
};
use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use std::{cell::RefCell, time::Duration};
use tokio::time::timeout;

/// Well beyond the server's heartbeat.
const SILENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Whole,
    /// Hangs up halfway, and reads it again from its start.
    Resumed,
    /// Presses Stop halfway.
    Stopped,
}

#[derive(Clone, Copy)]
pub struct Turn {
    pub chat: u32,
    pub reply: u32,
    pub tokens: u32,
    pub manner: Manner,
}

pub struct Readers {
    pub server: Server,
    pub record: RefCell<Record>,
}

impl Readers {
    /// Gives the number of tokens that the store must now have.
    pub async fn read(&self, turn: Turn) -> u32 {
        let mut tally = Tally::new(turn.reply, turn.tokens);
        self.note(self.ask(turn, &mut tally).await);
        let expected = if turn.manner == Manner::Stopped { tally.reached } else { turn.tokens };
        self.record.borrow_mut().streamed += tally.faults(expected);
        expected
    }

    pub async fn check_stored(&self, turn: Turn, expected: u32) {
        let mut tally = Tally::new(turn.reply, expected);
        self.note(self.fetch(turn, &mut tally).await);
        self.record.borrow_mut().stored += tally.faults(expected);
    }

    fn note(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            *self.record.borrow_mut().errors.entry(format!("{error:#}")).or_default() += 1;
        }
    }

    async fn ask(&self, turn: Turn, tally: &mut Tally) -> Result<()> {
        let Turn { chat, reply, tokens, manner } = turn;
        let part = json!({ "type": "text", "text": format!("{reply} {tokens}") });
        let message = json!({ "id": format!("m{reply}"), "role": "user", "parts": [part] });
        let body =
            json!({ "id": format!("c{chat}"), "messages": [message], "trigger": "submit-message" })
                .to_string();
        let asked = now();
        let mut stream = Stream::new(self.request(chat, "POST /api/chat", &body).await?, asked);
        self.follow(&mut stream, tally, 1).await?;
        self.record.borrow_mut().waits.push(now() - asked);
        self.follow(&mut stream, tally, tokens / 2).await?;
        match manner {
            Manner::Whole => {}
            Manner::Resumed => {
                drop(stream);
                self.record.borrow_mut().streamed += tally.faults(tally.reached);
                *tally = Tally::new(reply, tokens);
                let (route, asked) = (format!("GET /api/chat/c{chat}/stream"), now());
                stream = Stream::new(self.request(chat, &route, "").await?, asked);
            }
            Manner::Stopped => {
                self.request(chat, &format!("POST /api/chat/c{chat}/stop"), "").await?;
            }
        }
        self.follow(&mut stream, tally, u32::MAX).await
    }

    /// Reads up to the token at `until`, or to the end.
    async fn follow(&self, stream: &mut Stream, tally: &mut Tally, until: u32) -> Result<()> {
        while tally.reached < until
            && let Some(text) = stream.next_text().await?
        {
            let (arrived, lags) = (now(), &mut self.record.borrow_mut().lags);
            // What was sent before a stream was asked for is no lag of the server's.
            tally.add(&text, |token| {
                lags.extend((token.sent >= stream.asked).then(|| arrived - token.sent));
            });
        }
        Ok(())
    }

    async fn fetch(&self, turn: Turn, tally: &mut Tally) -> Result<()> {
        let route = format!("GET /api/chat/c{}", turn.chat);
        let body = self.request(turn.chat, &route, "").await?.body().await?;
        let chat: Value = serde_json::from_slice(&body)?;
        let reply = chat["messages"].as_array().and_then(|all| all.last()).context("no reply")?;
        for part in reply["parts"].as_array().into_iter().flatten() {
            tally.add(part["text"].as_str().unwrap_or_default(), |_| {});
        }
        let status = &reply["metadata"]["status"];
        let wanted = if turn.manner == Manner::Stopped { "stopped" } else { "done" };
        ensure!(status == wanted, "a reply is stored as {status}, not {wanted}");
        Ok(())
    }

    async fn request(&self, chat: u32, route: &str, body: &str) -> Result<Connection> {
        let request = Connection::request(self.server.addr, self.server.token(chat), route, body);
        timeout(SILENCE, request).await.context("the server did not answer")?
    }
}

/// The AI SDK's UI message stream.
struct Stream {
    connection: Connection,
    asked: u32,
    unread: Vec<u8>,
    has_ended: bool,
}

impl Stream {
    fn new(connection: Connection, asked: u32) -> Self {
        Self { connection, asked, unread: Vec::new(), has_ended: false }
    }

    async fn next_text(&mut self) -> Result<Option<String>> {
        while !self.has_ended {
            let Some(end) = self.unread.iter().position(|byte| *byte == b'\n') else {
                let piece = timeout(SILENCE, self.connection.read_piece(&mut self.unread));
                self.has_ended = !piece.await.context("a stream fell silent")??;
                continue;
            };
            let text = text_in(str::from_utf8(&self.unread[..end])?)?.map(str::to_owned);
            self.unread.drain(..=end);
            if text.is_some() {
                return Ok(text);
            }
        }
        Ok(None)
    }
}

/// Tokens hold nothing that JSON escapes, so a search will do.
fn text_in(line: &str) -> Result<Option<&str>> {
    match line.split_once(r#""delta":""#) {
        Some((_, rest)) => Ok(rest.split('"').next()),
        None if line.contains(r#""type":"error""#) => bail!("{line}"),
        None => Ok(None),
    }
}
