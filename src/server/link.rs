//! Redis, as the nodes' quick way to each other. It keeps nothing that matters, and may be down.
//!
//! Each node publishes its events on one channel, in numbered batches and at least once a second. So
//! the others notice both a gap and a silence, and then ask the database.

use super::store::Lease;
use crate::model::{Event, UserId};
use futures::StreamExt;
use parking_lot::Mutex;
use redis::{AsyncConnectionConfig, Client, Cmd, FromRedisValue, aio::MultiplexedConnection};
use std::{collections::HashMap, convert::Infallible, time::Duration};
use tokio::{
    sync::Notify,
    time::{Instant, sleep, timeout},
};

const BEAT: Duration = Duration::from_secs(1);
/// A node that has not been heard for this long counts as silent.
const SILENCE: Duration = Duration::from_secs(2);
const TIMEOUT: Duration = Duration::from_secs(3);
const RETRY: Duration = Duration::from_millis(500);
/// What is more than this waits in vain, and is dropped.
const MOST_BYTES: usize = 8_000_000;

pub struct Link {
    client: Client,
    /// Keeps apart the sites that share a Redis.
    prefix: String,
    connection: Mutex<Option<MultiplexedConnection>>,
    outgoing: Mutex<Outgoing>,
    has_outgoing: Notify,
    peers: Mutex<HashMap<Lease, Peer>>,
    /// Another node has posted a notice, or a batch was missed.
    pub bell: Notify,
}

#[derive(Default)]
struct Outgoing {
    number: u64,
    rings: bool,
    /// A user's id and an event's JSON on each.
    lines: String,
}

struct Peer {
    number: u64,
    heard: Instant,
    has_gap: bool,
}

/// This node's side of the link.
pub trait End {
    fn lease(&self) -> Lease;
    /// `event` is JSON, which need not be read if nobody here listens.
    fn hear(&self, user: &UserId, event: &str);
}

impl Link {
    pub fn new(client: Client, site: &str) -> Self {
        Self {
            client,
            prefix: format!("natter:{site}"),
            connection: Mutex::default(),
            outgoing: Mutex::default(),
            has_outgoing: Notify::new(),
            peers: Mutex::default(),
            bell: Notify::new(),
        }
    }

    pub fn send(&self, user: &UserId, event: &Event) {
        let json = serde_json::to_string(event).expect("events have only string keys");
        let mut outgoing = self.outgoing.lock();
        if outgoing.lines.len() + json.len() > MOST_BYTES {
            (outgoing.number, outgoing.lines) = (outgoing.number + 1, String::new());
        } else {
            outgoing.lines.extend(["\n", user.as_str(), " ", &json]);
        }
        self.has_outgoing.notify_one();
    }

    /// Has the other nodes look for notices now.
    pub fn ring(&self) {
        self.outgoing.lock().rings = true;
        self.has_outgoing.notify_one();
    }

    /// Whether all that these nodes have published since the last call has come.
    pub fn has_heard_all(&self, others: &[Lease]) -> bool {
        let mut peers = self.peers.lock();
        let has_all = others.iter().all(|lease| {
            peers.get(lease).is_some_and(|peer| !peer.has_gap && peer.heard.elapsed() < SILENCE)
        });
        peers.retain(|lease, peer| {
            peer.has_gap &= !others.contains(lease);
            peer.heard.elapsed() < SILENCE
        });
        has_all
    }

    pub fn key(&self, name: &str) -> String {
        format!("{}:{name}", self.prefix)
    }

    /// `None` if Redis is out of reach.
    pub async fn ask<T: FromRedisValue>(&self, command: &Cmd) -> Option<T> {
        let mut connection = self.connection.lock().clone()?;
        let answer = command.query_async(&mut connection).await;
        answer.inspect_err(|error| tracing::warn!("Redis: {error}")).ok()
    }

    /// Keeps connecting, for as long as it is awaited.
    pub async fn run(&self, end: &(impl End + Sync)) {
        let mut is_first = true;
        loop {
            let Err(error) = self.serve(end).await;
            if self.connection.lock().take().is_some() || is_first {
                tracing::warn!("Redis is out of reach, so other nodes' news come slowly: {error}");
            }
            is_first = false;
            sleep(RETRY).await;
        }
    }

    async fn serve(&self, end: &(impl End + Sync)) -> anyhow::Result<Infallible> {
        let mut listening = timeout(TIMEOUT, self.client.get_async_pubsub()).await??;
        timeout(TIMEOUT, listening.subscribe(&self.prefix)).await??;
        let mut sending = connect(&self.client).await?;
        *self.connection.lock() = Some(sending.clone());
        tracing::info!("Redis is connected");
        let send = async {
            loop {
                let batch = self.next_batch(end.lease());
                redis::cmd("PUBLISH").arg(&self.prefix).arg(batch).exec_async(&mut sending).await?;
                // Woken or timed out, something is sent.
                drop(timeout(BEAT, self.has_outgoing.notified()).await);
            }
        };
        let listen = async {
            let mut batches = listening.into_on_message();
            // This node's own come back too, so a silence is a dead connection.
            while let Some(batch) = timeout(BEAT + TIMEOUT, batches.next()).await? {
                if self.read(batch.get_payload_bytes(), end).is_none() {
                    tracing::warn!("Redis has passed on a message that is not Natter's");
                }
            }
            anyhow::bail!("it has closed the connection")
        };
        tokio::select! { failed = send => failed, failed = listen => failed }
    }

    fn next_batch(&self, own: Lease) -> String {
        let mut outgoing = self.outgoing.lock();
        let next = Outgoing { number: outgoing.number + 1, ..Outgoing::default() };
        let Outgoing { number, rings, lines } = std::mem::replace(&mut *outgoing, next);
        format!("{} {number} {rings}{lines}", own.0)
    }

    fn read(&self, batch: &[u8], end: &impl End) -> Option<()> {
        let mut lines = str::from_utf8(batch).ok()?.split('\n');
        let mut head = lines.next()?.split(' ');
        let (from, number) = (Lease(head.next()?.parse().ok()?), head.next()?.parse().ok()?);
        if from == end.lease() {
            return Some(());
        }
        let skips = {
            let mut peers = self.peers.lock();
            let known = peers.get(&from).filter(|peer| peer.number.wrapping_add(1) == number);
            let (skips, has_gap) = (known.is_none(), known.is_none_or(|peer| peer.has_gap));
            peers.insert(from, Peer { number, heard: Instant::now(), has_gap });
            skips
        };
        if skips || head.next()? == "true" {
            self.bell.notify_one();
        }
        for line in lines {
            let (user, event) = line.split_once(' ')?;
            end.hear(&user.parse().ok()?, event);
        }
        Some(())
    }
}

pub async fn connect(client: &Client) -> redis::RedisResult<MultiplexedConnection> {
    let config = AsyncConnectionConfig::new()
        .set_connection_timeout(Some(TIMEOUT))
        .set_response_timeout(Some(TIMEOUT));
    client.get_multiplexed_async_connection_with_config(&config).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Ear(Mutex<Vec<(String, Event)>>);

    impl End for Ear {
        fn lease(&self) -> Lease {
            Lease(0)
        }

        fn hear(&self, user: &UserId, event: &str) {
            self.0.lock().push((user.to_string(), serde_json::from_str(event).unwrap()));
        }
    }

    #[test]
    fn a_lost_batch_is_noticed_once() {
        // Never connected.
        let link = || Link::new(Client::open("redis://127.0.0.1:1").unwrap(), "site");
        let (far, near, ear, other) = (link(), link(), Ear::default(), [Lease(-7)]);
        let pass = || near.read(far.next_batch(other[0]).as_bytes(), &ear).unwrap();
        assert!(near.has_heard_all(&[]) && !near.has_heard_all(&other));
        pass();
        assert!(!near.has_heard_all(&other));

        let error = crate::model::Error::invalid("two\nlines");
        let event =
            Event::Unsaved { chat: "c".parse().unwrap(), message: "m".parse().unwrap(), error };
        far.send(&"ann".parse().unwrap(), &event);
        pass();
        assert!(near.has_heard_all(&other));
        assert_eq!(*ear.0.lock(), [("ann".into(), event)]);

        far.next_batch(other[0]);
        (0..2).for_each(|_| pass());
        assert!(!near.has_heard_all(&other));
        assert!(near.has_heard_all(&other));
    }
}
