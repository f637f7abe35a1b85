//! Holds what running replies have said and the store has not got yet.
//!
//! A token only takes a lock and joins a list. The committer does the rest, once for each tick.

use super::committer::Committer;
use crate::{
    model::{
        ChatId, Delta, Details, Error, ErrorKind, Finish, Message, MessageId, Part, Refusal,
        Result, Status, Usage, UserId,
    },
    server::{
        bus::Bus,
        pace,
        secrets::random_number,
        store::{Lease, Run, Store, Titles},
    },
};
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc, time::Duration};
use tokio::sync::{Notify, oneshot};
use tokio_util::sync::CancellationToken;

pub struct Writer {
    pub(super) state: Mutex<State>,
    pub(super) wake: Notify,
}

pub(super) struct State {
    pub lease: Lease,
    pub replies: HashMap<Run, Running>,
    /// One at most for each reply that has ended.
    pub titles: Titles,
    /// Deltas, an ending or a title wait for the tick.
    pub waiting: bool,
    /// Some reply has something that must not wait for it.
    pub urgent: bool,
    /// Counts what the tasks have handed in.
    pub changes: u64,
    pub closing: bool,
}

pub(super) struct Running {
    pub user: UserId,
    /// The reply as far as it is committed.
    pub saved: Message,
    /// Bounded by the limit on a reply's size.
    pub pending: Vec<Delta>,
    /// The count of changes when the first of them came.
    pub pending_since: u64,
    /// The model and the details, when they have changed since the last commit.
    pub news: Option<Box<(String, Details)>>,
    pub ending: Option<Box<Ending>>,
    /// A task that waits for all that it has written to be stored.
    pub waiter: Option<oneshot::Sender<Vec<Part>>>,
    pub urgent: bool,
    pub has_begun: bool,
    pub in_journal: bool,
    /// The checkpoint that is under way has yet to fold it.
    pub is_due: bool,
    /// The store has failed it, and all that is left is to record that.
    pub unsaved: bool,
    /// Its ending is in the commit that is under way.
    pub is_leaving: bool,
    pub halt: CancellationToken,
    pub halt_status: Status,
    /// Fires when the ending is stored, or is known not to be.
    pub settled: CancellationToken,
}

#[derive(Clone)]
pub struct Ending {
    /// `Streaming` ends the run, and leaves the reply to whoever takes it over.
    pub status: Status,
    pub usage: Option<Usage>,
    pub finish: Option<Finish>,
    pub error: Option<Error>,
    /// Without them, the reply keeps the last that were reported.
    pub details: Option<Details>,
}

impl Ending {
    pub fn bare(status: Status) -> Self {
        Self { status, usage: None, finish: None, error: None, details: None }
    }

    pub fn failed(error: Error) -> Self {
        Self { error: Some(error), ..Self::bare(Status::Failed) }
    }
}

impl Writer {
    /// Takes the lease, and starts committing.
    pub async fn start(store: Store, bus: Arc<Bus>, node: String) -> Result<Arc<Self>> {
        let (writer, committer) = Self::prepare(store, bus, node).await?;
        let committing = tokio::spawn(committer.run());
        tokio::spawn(async move {
            // The server would look well and never stream again. A new start recovers the replies.
            if committing.await.is_err_and(|error| error.is_panic()) {
                tracing::error!("replies can no longer be saved, so Natter stops");
                std::process::exit(1);
            }
        });
        Ok(writer)
    }

    pub(super) async fn prepare(
        store: Store,
        bus: Arc<Bus>,
        node: String,
    ) -> Result<(Arc<Self>, Committer)> {
        let lease = Lease(random_number());
        let state = State {
            lease,
            replies: HashMap::new(),
            titles: Titles::new(),
            waiting: false,
            urgent: false,
            changes: 0,
            closing: false,
        };
        let writer = Arc::new(Self { state: Mutex::new(state), wake: Notify::new() });
        store.take_lease(&node, lease).await?;
        let committer = Committer::new(writer.clone(), store, bus, node);
        Ok((writer, committer))
    }

    pub fn open(self: &Arc<Self>, user: &UserId, reply: Message) -> Result<Pen> {
        let mut state = self.state.lock();
        if state.closing {
            let message = "Natter is restarting. Try again in a moment.";
            return Err(
                Error::new(ErrorKind::Overloaded, message).because(Refusal::RetryAfterSeconds(5))
            );
        }
        let run = Run { lease: state.lease, number: random_number() };
        let (halt, settled) = (CancellationToken::new(), CancellationToken::new());
        let running = Running {
            user: user.clone(),
            saved: reply,
            pending: Vec::new(),
            pending_since: 0,
            news: None,
            ending: None,
            waiter: None,
            urgent: false,
            has_begun: false,
            in_journal: false,
            is_due: false,
            unsaved: false,
            is_leaving: false,
            halt: halt.clone(),
            halt_status: Status::Interrupted,
            settled: settled.clone(),
        };
        state.replies.insert(run, running);
        Ok(Pen { writer: self.clone(), run, halt, settled })
    }

    /// The title goes with the next tick, unless the chat has been named or deleted by then.
    pub fn name_chat(&self, user: &UserId, chat: ChatId, title: String) {
        let mut state = self.state.lock();
        state.titles.entry(user.clone()).or_default().push((chat, title));
        state.waiting = true;
        drop(state);
        self.wake.notify_one();
    }

    /// Tells some of a chat's replies to stop. Each token fires when one has.
    pub fn stop(
        &self,
        user: &UserId,
        chat: &ChatId,
        which: impl Fn(&MessageId) -> bool,
    ) -> Vec<CancellationToken> {
        let mut settled = Vec::new();
        for reply in self.state.lock().replies.values_mut() {
            if reply.user == *user && reply.saved.chat == *chat && which(&reply.saved.id) {
                reply.halt_status = Status::Stopped;
                reply.halt.cancel();
                settled.push(reply.settled.clone());
            }
        }
        settled
    }

    pub fn stop_all(&self, user: &UserId) {
        for reply in self.state.lock().replies.values_mut().filter(|reply| reply.user == *user) {
            reply.halt_status = Status::Stopped;
            reply.halt.cancel();
        }
    }

    /// A reply that runs here, as far as it is committed. It spares a search of the journal.
    pub fn saved(&self, user: &UserId, chat: &ChatId, id: &MessageId) -> Option<Message> {
        let state = self.state.lock();
        let is_it = |reply: &&Running| {
            (&reply.saved.id, &reply.saved.chat, &reply.user) == (id, chat, user)
                && !reply.halt.is_cancelled()
        };
        state.replies.values().find(is_it).map(|reply| reply.saved.clone())
    }

    pub fn lease(&self) -> Lease {
        self.state.lock().lease
    }

    pub fn count_running(&self) -> usize {
        self.state.lock().replies.len()
    }

    pub fn is_closing(&self) -> bool {
        self.state.lock().closing
    }

    /// Refuses new replies, gives running ones `grace` to finish, and interrupts the rest or hands them over.
    pub async fn shut_down(&self, grace: Duration, hands_over: bool) {
        let running: Vec<_> = {
            let mut state = self.state.lock();
            state.closing = true;
            for reply in state.replies.values_mut() {
                if hands_over && !reply.halt.is_cancelled() {
                    reply.halt_status = Status::Streaming;
                }
            }
            state.replies.values().map(|r| (r.halt.clone(), r.settled.clone())).collect()
        };
        let deadline = tokio::time::Instant::now() + grace;
        let close = async |(halt, settled): (CancellationToken, CancellationToken)| {
            if tokio::time::timeout_at(deadline, settled.cancelled()).await.is_err() {
                halt.cancel();
                settled.cancelled().await;
            }
        };
        futures::future::join_all(running.into_iter().map(close)).await;
    }
}

/// A task's hold on its reply. If it is dropped unended, as in a panic, the reply fails.
pub struct Pen {
    writer: Arc<Writer>,
    run: Run,
    halt: CancellationToken,
    settled: CancellationToken,
}

impl Pen {
    pub fn run(&self) -> Run {
        self.run
    }

    /// Fires when the task must stop listening to the model.
    pub fn halted(&self) -> &CancellationToken {
        &self.halt
    }

    pub fn halt_status(&self) -> Status {
        let state = self.writer.state.lock();
        state.replies.get(&self.run).map_or(Status::Interrupted, |reply| reply.halt_status)
    }

    pub fn write(&self, deltas: impl Iterator<Item = Delta>) {
        self.change(|reply| {
            // A tick's tokens mostly join into one delta, and a first push makes room for four.
            if reply.pending.is_empty() {
                reply.pending.reserve_exact(1);
            }
            deltas.for_each(|delta| delta.push_to(&mut reply.pending));
            // The first token does not wait for the next tick.
            if !reply.has_begun && !reply.pending.is_empty() {
                (reply.has_begun, reply.urgent) = (true, true);
            }
        });
    }

    /// Tells every device what the reply is waiting for, or that another model now writes it.
    pub fn report(&self, model: &str, details: &Details) {
        let news = Some(Box::new((model.to_owned(), details.clone())));
        self.change(|reply| (reply.news, reply.urgent) = (news, true));
    }

    /// Waits until all that was written is stored, and gives the parts as they then are.
    pub async fn stored(&self) -> Result<Vec<Part>> {
        let (waiter, parts) = oneshot::channel();
        self.change(|reply| (reply.waiter, reply.urgent) = (Some(waiter), true));
        parts.await.map_err(|_| Error::new(ErrorKind::Internal, "This reply could not be saved."))
    }

    /// Returns once the ending is stored, or is known not to be.
    pub async fn end(self, ending: Ending) {
        self.set_ending(ending);
        self.settled.cancelled().await;
    }

    fn set_ending(&self, ending: Ending) {
        self.change(|reply| {
            reply.ending = Some(ending.into());
            reply.urgent |= !pace::is_crowded();
        });
    }

    fn change(&self, change: impl FnOnce(&mut Running)) {
        let mut state = self.writer.state.lock();
        let changes = state.changes;
        let Some(reply) = state.replies.get_mut(&self.run).filter(|reply| reply.ending.is_none())
        else {
            return;
        };
        if reply.pending.is_empty() {
            reply.pending_since = changes;
        }
        change(reply);
        let (urgent, waiting) = (reply.urgent, !reply.pending.is_empty() || reply.ending.is_some());
        state.changes += 1;
        if (urgent && !state.urgent) || (waiting && !state.waiting) {
            state.urgent |= urgent;
            state.waiting |= waiting;
            drop(state);
            self.writer.wake.notify_one();
        }
    }
}

impl Drop for Pen {
    fn drop(&mut self) {
        let error = Error::new(ErrorKind::Internal, "Something went wrong in Natter. Try again.");
        self.set_ending(Ending::failed(error));
    }
}
