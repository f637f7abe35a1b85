//! The id of the request that is being worked on. Logs, errors and the ledger all carry it.

use super::secrets::random_bytes;
use crate::model::{Error, ErrorKind, UserId};
use futures::future::BoxFuture;
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};
use tracing::Instrument;

const REFUSALS_KEPT: usize = 2_000;

tokio::task_local! {
    static CURRENT: Arc<Trace>;
}

pub struct Trace {
    pub id: String,
    pub user: OnceLock<UserId>,
    /// A reply goes by this id.
    claimed: AtomicBool,
}

pub fn new_id() -> String {
    data_encoding::HEXLOWER.encode(&random_bytes::<8>())
}

impl Trace {
    pub fn new(id: String) -> Arc<Self> {
        Arc::new(Self { id, user: OnceLock::new(), claimed: AtomicBool::new(false) })
    }

    pub fn around<F: Future>(self: Arc<Self>, work: F) -> impl Future<Output = F::Output> {
        // At this level, so that the id is on the lines of every level.
        let span = tracing::error_span!(parent: None, "request", id = %self.id);
        CURRENT.scope(self, Box::pin(work).instrument(span))
    }
}

/// Keeps the work a part of this request on another thread.
pub fn carried<T: 'static>(work: BoxFuture<'static, T>) -> BoxFuture<'static, T> {
    match CURRENT.try_with(Arc::clone) {
        Ok(trace) => Box::pin(trace.around(work)),
        Err(_) => work,
    }
}

/// `None` in work that no request has set off.
pub fn current() -> Option<String> {
    CURRENT.try_with(|trace| trace.id.clone()).ok()
}

/// The id, if there is a user who can look it up.
pub fn inspectable() -> Option<String> {
    CURRENT.try_with(|trace| trace.user.get().map(|_| trace.id.clone())).ok().flatten()
}

/// A request's first reply shares its id, and each further one gets its own.
pub fn id_for_reply() -> String {
    let unclaimed = |trace: &Arc<Trace>| !trace.claimed.swap(true, Ordering::Relaxed);
    let id = CURRENT.try_with(|trace| unclaimed(trace).then(|| trace.id.clone()));
    id.ok().flatten().unwrap_or_else(new_id)
}

pub fn identify(user: &UserId) {
    _ = CURRENT.try_with(|trace| trace.user.set(user.clone()));
}

/// A request that was answered with an error.
#[derive(Clone)]
pub struct Refused {
    pub id: String,
    pub at: i64,
    pub user: Option<UserId>,
    pub route: String,
    pub status: u16,
    pub error: Error,
}

impl Refused {
    /// What an admin may see. The message of a faulty request may quote a title or a file's name.
    pub fn public_words(&self) -> &str {
        match self.error.kind {
            ErrorKind::Invalid => {
                "The request itself was at fault. Only its user sees the details."
            }
            _ => &self.error.message,
        }
    }
}

/// The latest. They are in memory, since the database may be what has failed.
#[derive(Default)]
pub struct Refusals(Mutex<VecDeque<Refused>>);

impl Refusals {
    pub fn add(&self, mut refused: Refused) {
        let message = &refused.error.message;
        refused.error =
            Error::new(refused.error.kind, &message[..message.floor_char_boundary(500)]);
        let mut all = self.0.lock();
        all.truncate(REFUSALS_KEPT - 1);
        all.push_front(refused);
    }

    /// The newest first: those of messages that got no reply.
    pub fn of_messages(&self) -> Vec<Refused> {
        let routes =
            ["/fn/send", "/fn/regenerate", "/fn/continue_reply", "POST /api/chat", "POST /v1/chat"];
        let all = self.0.lock();
        all.iter()
            .filter(|one| routes.iter().any(|route| one.route.ends_with(route)))
            .cloned()
            .collect()
    }

    pub fn find(&self, id: &str) -> Option<Refused> {
        self.0.lock().iter().find(|refused| refused.id == id).cloned()
    }
}
