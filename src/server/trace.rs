//! The id of the request that is being worked on. Logs, errors and the ledger all carry it.

use super::secrets::random_bytes;
use crate::model::{Error, UserId};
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

    pub fn find(&self, id: &str) -> Option<Refused> {
        self.0.lock().iter().find(|refused| refused.id == id).cloned()
    }
}
