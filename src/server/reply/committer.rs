//! Commit, then publish: the one task that writes all running replies to the store.

use super::writer::{Ending, Running, Writer};
use crate::{
    model::{Delta, Error, ErrorKind, Event, Message, Part, Result},
    server::{
        bus::Bus,
        lane, lookout,
        pace::Crowd,
        secrets::random_number,
        store::{self, Batch, Committed, Lease, Run, Step, Store, Titles, Trim},
    },
};
use std::{collections::BTreeMap, sync::Arc, time::Duration};
use tokio::{
    runtime::Handle,
    sync::oneshot,
    task::yield_now,
    time::{Instant, sleep, timeout, timeout_at},
};

/// The least time between two commits of ordinary deltas. It grows under load, where the cost is
/// one socket read and one write for each reply and tick.
const TICK: Duration = Duration::from_millis(25);
const LONGEST_TICK: Duration = Duration::from_millis(50);
const TICK_FOR_EACH_REPLY: Duration = Duration::from_micros(125);
/// How often replies are folded into their rows, the journal is emptied and the lease renewed.
const CHECKPOINT: Duration = Duration::from_secs(3);
/// No token is published while a commit lasts, so a checkpoint of more replies takes several.
const FOLDS_IN_A_COMMIT: usize = 32;
/// A failing commit is tried again for this long, which hides a database's hiccup.
const PATIENCE: Duration = Duration::from_secs(1);
/// Likewise, and it hides a restart of PostgreSQL.
const SHARED_PATIENCE: Duration = Duration::from_secs(10);
const STORE_TIMEOUT: Duration = Duration::from_secs(15);

type Waiters = Vec<(Run, oneshot::Sender<Vec<Part>>)>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// First tokens and reports, and endings unless many replies run.
    Urgent,
    Tick,
    Checkpoint,
}

pub(super) struct Committer {
    writer: Arc<Writer>,
    store: Store,
    bus: Arc<Bus>,
    node: String,
    crowd: Crowd,
    journal_has_rows: bool,
    /// While a checkpoint takes several commits, how far the journal went at its start.
    mark: Option<i64>,
    next_tick: Instant,
    /// A thread that loses its core makes a few replies miss a crowd's tick. Until this time they
    /// get one more commit, in the place of a wait for the next.
    late_until: Instant,
    next_checkpoint: Instant,
}

impl Committer {
    pub fn new(writer: Arc<Writer>, store: Store, bus: Arc<Bus>, node: String) -> Self {
        let (next_tick, next_checkpoint) = (Instant::now(), Instant::now() + CHECKPOINT);
        Self {
            writer,
            store,
            bus,
            node,
            crowd: Crowd::default(),
            journal_has_rows: false,
            mark: None,
            next_tick,
            late_until: next_tick,
            next_checkpoint,
        }
    }

    pub async fn run(mut self) {
        while !self.bus.is_closed() {
            let scope = self.wait().await;
            self.round(scope).await;
        }
    }

    pub async fn round(&mut self, scope: Scope) {
        let (batch, waiters) = self.gather(scope);
        // Nobody can take an idle lease on SQLite, so an idle server leaves its disk alone.
        let upkeep = scope == Scope::Checkpoint && self.store.is_shared();
        if batch.steps.is_empty() && batch.titles.is_empty() && batch.trim == Trim::None && !upkeep
        {
            return self.answer(waiters);
        }
        let store = self.store.clone();
        let (outcome, batch) =
            lane::run(Box::pin(async move { (commit(&store, &batch).await, batch) })).await;
        match outcome {
            Ok(Some(committed)) => self.publish(batch, committed),
            Ok(None) => {
                self.replace_lease().await;
                self.retry_titles(batch.titles);
            }
            Err(_) => self.fail(&batch),
        }
        self.answer(waiters);
    }

    async fn wait(&mut self) -> Scope {
        loop {
            let now = Instant::now();
            let (has_news, urgent, replies) = {
                let state = self.writer.state.lock();
                (state.waiting, state.urgent, state.replies.len())
            };
            let was_crowded = self.crowd.was_there();
            let is_crowded = self.crowd.note_running(replies, now);
            if was_crowded && !is_crowded {
                lookout::watch();
            }
            // In a crowd no token comes until a tick looks for it.
            let waiting = has_news || self.mark.is_some() || is_crowded;
            if now >= self.next_checkpoint {
                self.next_checkpoint = now + CHECKPOINT;
                return Scope::Checkpoint;
            } else if waiting && now >= self.next_tick {
                let tick = LONGEST_TICK.min(TICK + TICK_FOR_EACH_REPLY * replies as u32);
                self.next_tick = now + tick;
                if is_crowded {
                    self.late_until = now + tick / 2;
                    self.hear_providers().await;
                }
                return Scope::Tick;
            } else if has_news && now < self.late_until {
                self.late_until = now;
                return Scope::Tick;
            } else if urgent {
                return Scope::Urgent;
            }
            let until = if waiting { self.next_tick } else { self.next_checkpoint };
            // Woken or timed out, the next round tells what is due.
            drop(timeout_at(until, self.writer.wake.notified()).await);
        }
    }

    /// Lets every reply read what has come since the last tick, and write it.
    async fn hear_providers(&self) {
        // If the last tick is still being sent, what comes meanwhile should not miss this one.
        let (began, tasks) = (Instant::now(), Handle::current().metrics());
        while tasks.global_queue_depth() > 0 && began.elapsed() < LONGEST_TICK {
            yield_now().await;
        }
        lookout::look().await;
        let began = Instant::now();
        loop {
            let before = self.writer.state.lock().changes;
            yield_now().await;
            if self.writer.state.lock().changes == before || began.elapsed() > TICK {
                return;
            }
        }
    }

    fn gather(&self, scope: Scope) -> (Batch, Waiters) {
        let mut state = self.writer.state.lock();
        state.urgent = false;
        state.waiting &= scope == Scope::Urgent;
        let (mut steps, mut waiters) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        let begins = scope == Scope::Checkpoint && self.journal_has_rows && self.mark.is_none();
        let goes_on = scope != Scope::Urgent && self.mark.is_some();
        let (mut folds, mut leaves_some) = (0, false);
        for (run, reply) in &mut state.replies {
            waiters.extend(reply.waiter.take().map(|waiter| (*run, waiter)));
            reply.is_due |= begins && reply.in_journal;
            let is_folded = (begins || goes_on) && reply.is_due && folds < FOLDS_IN_A_COMMIT;
            folds += usize::from(is_folded);
            let step = next_step(reply, scope, is_folded);
            leaves_some |= reply.is_due && matches!(step, None | Some(Step::Journal(_)));
            if let Some(step) = step {
                steps.entry(reply.user.clone()).or_default().push((*run, step));
            }
        }
        let trim = match self.mark {
            None if begins && leaves_some => Trim::Mark,
            None if begins => Trim::All,
            Some(mark) if goes_on && !leaves_some => Trim::Before(mark),
            _ => Trim::None,
        };
        let titles = match scope {
            Scope::Urgent => Titles::new(),
            _ => std::mem::take(&mut state.titles),
        };
        (Batch { lease: state.lease, steps, titles, trim }, waiters)
    }

    fn answer(&self, waiters: Waiters) {
        for (run, waiter) in waiters {
            let state = self.writer.state.lock();
            let reply = state.replies.get(&run).filter(|reply| !reply.unsaved);
            // Its task may have been stopped meanwhile.
            reply.map(|reply| waiter.send(reply.saved.parts.clone()));
        }
    }

    fn publish(&mut self, batch: Batch, committed: Committed) {
        self.journal_has_rows &= batch.trim != Trim::All;
        self.mark = committed.mark.or(self.mark.filter(|_| batch.trim == Trim::None));
        let mut state = self.writer.state.lock();
        let (mut events, mut ended) = (Vec::with_capacity(state.replies.len()), Vec::new());
        ended.extend(committed.gone.iter().filter_map(|run| state.replies.remove(run)));
        for (run, step) in batch.steps.into_values().flatten() {
            let Some(reply) = state.replies.get_mut(&run) else { continue };
            let deltas = match step {
                Step::Journal(deltas) => {
                    apply(&mut reply.saved, &deltas);
                    (reply.in_journal, self.journal_has_rows) = (true, true);
                    deltas
                }
                Step::Fold(saved, deltas) => {
                    (reply.saved, reply.in_journal, reply.is_due) = (*saved, false, false);
                    deltas
                }
                Step::Rewrite(saved, deltas) => {
                    self.journal_has_rows |= !deltas.is_empty();
                    (reply.saved, reply.in_journal, reply.is_due) = (*saved, false, false);
                    if reply.is_leaving {
                        ended.extend(state.replies.remove(&run));
                    }
                    continue;
                }
            };
            if !deltas.is_empty() {
                let Running { user, saved, pending_since, .. } = reply;
                let ids = (user.clone(), saved.chat.clone(), saved.id.clone());
                events.push((*pending_since, ids, deltas));
            }
        }
        drop(state);
        // Sending to a crowd takes a while, so the longest wait ends first.
        events.sort_unstable_by_key(|(since, ..)| *since);
        for (_, (user, chat, message), deltas) in events {
            self.bus.publish(&user, Event::Deltas { chat, message, deltas });
        }
        for (user, changes) in committed.changes {
            self.bus.publish(&user, Event::Changes(changes));
        }
        ended.iter().for_each(release);
    }

    /// Drops what could not be stored, unseen, and ends its replies. Each checkpoint then tries to
    /// record that, and tells listeners again while it cannot.
    fn fail(&mut self, batch: &Batch) {
        self.mark = None;
        if !batch.titles.is_empty() {
            tracing::warn!("a chat got no title, since the commit failed");
        }
        let error = Error::new(
            ErrorKind::Internal,
            "Natter could not save this reply, so it stopped here. The admin should check the \
             disk space and the server's log.",
        );
        let mut state = self.writer.state.lock();
        for (run, _) in batch.steps.values().flatten() {
            let Some(reply) = state.replies.get_mut(run) else { continue };
            reply.pending.clear();
            reply.ending =
                Some(Ending { usage: reply.saved.usage, ..Ending::failed(error.clone()) }.into());
            reply.unsaved = true;
            let (chat, message) = (reply.saved.chat.clone(), reply.saved.id.clone());
            self.bus.publish(&reply.user, Event::Unsaved { chat, message, error: error.clone() });
            release(reply);
        }
    }

    /// Unlike replies, they are not taken over.
    fn retry_titles(&self, titles: Titles) {
        for (user, titles) in titles {
            for (chat, title) in titles {
                match self.writer.is_closing() {
                    true => tracing::warn!("a chat got no title, since Natter stops"),
                    false => self.writer.name_chat(&user, chat, title),
                }
            }
        }
    }

    /// This process was silent for so long that another node has taken its replies.
    async fn replace_lease(&mut self) {
        let lease = Lease(random_number());
        if !self.writer.is_closing() {
            tracing::warn!("the lease ran out; its replies are taken over");
            if in_time(self.store.add_lease(&self.node, lease)).await.is_err() {
                tracing::warn!("a new lease waits for the next commit");
            }
        }
        let mut state = self.writer.state.lock();
        state.lease = lease;
        state.replies.drain().for_each(|(_, reply)| release(&reply));
        (self.journal_has_rows, self.mark) = (false, None);
    }
}

async fn commit(store: &Store, batch: &Batch) -> Result<Option<Committed>> {
    let began = Instant::now();
    let patience = if store.is_shared() { SHARED_PATIENCE } else { PATIENCE };
    // However long the first try took: this process may have been frozen, and have lost its lease.
    let mut is_first = true;
    loop {
        match in_time(store.commit_batch(batch)).await {
            Err(_) if is_first || began.elapsed() < patience => sleep(PATIENCE / 3).await,
            outcome => return outcome,
        }
        is_first = false;
    }
}

/// Every reply waits for this task, so it never waits for a silent database without end.
async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(STORE_TIMEOUT, work).await.map_err(store::failure).flatten()
}

fn next_step(reply: &mut Running, scope: Scope, is_folded: bool) -> Option<Step> {
    let urgent = std::mem::take(&mut reply.urgent);
    if (scope == Scope::Urgent && !urgent) || (scope != Scope::Checkpoint && reply.unsaved) {
        return None;
    }
    let deltas = std::mem::take(&mut reply.pending);
    let news = reply.news.take();
    let whole = || {
        let mut whole = reply.saved.clone();
        apply(&mut whole, &deltas);
        if let Some((model, details)) = news.as_deref().cloned() {
            (whole.model, whole.details) = (Some(model), details);
        }
        whole
    };
    if let Some(ending) = &reply.ending {
        let Ending { status, usage, finish, error, details } = Ending::clone(ending);
        let whole = whole();
        reply.is_leaving = true;
        let details = details.unwrap_or(whole.details);
        let whole = Message { status, usage, finish, error, details, ..whole };
        let whole = if status.has_ended() { whole.ended(status) } else { whole };
        Some(Step::Rewrite(whole.into(), if status.is_running() { deltas } else { Vec::new() }))
    } else if news.is_some() {
        Some(Step::Rewrite(whole().into(), deltas))
    } else if is_folded {
        Some(Step::Fold(whole().into(), deltas))
    } else {
        (!deltas.is_empty()).then_some(Step::Journal(deltas))
    }
}

fn apply(reply: &mut Message, deltas: &[Delta]) {
    if deltas.iter().any(|delta| delta.apply(&mut reply.parts).is_err()) {
        tracing::error!("a reply's own deltas have a gap");
    }
}

/// Lets the reply's task go, and whoever waits for its end.
fn release(reply: &Running) {
    reply.halt.cancel();
    reply.settled.cancel();
}
