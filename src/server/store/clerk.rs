//! Writes the ledger's entries and the ends of requests, as many as have come in one transaction.

use super::{CallState, Entry, Store, Transaction, ledger, requests::Ended};
use crate::{
    model::Result,
    server::{lane, pace},
};
use parking_lot::Mutex;
use std::time::Duration;
use tokio::{
    sync::{Notify, oneshot},
    time::timeout,
};

/// The longest that a record waits for others.
const GATHERING: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub(super) enum Record {
    Entry(Box<Entry>),
    End(Ended),
}

#[derive(Default)]
pub(super) struct Clerk {
    /// No more than there are calls and replies, since each waits for its own.
    waiting: Mutex<Vec<(Record, oneshot::Sender<Result<()>>)>>,
    hurry: Notify,
}

impl Store {
    /// Returns once it is stored.
    pub(super) async fn record(&self, record: Record) -> Result<()> {
        let (done, outcome) = oneshot::channel();
        {
            let mut waiting = self.clerk.waiting.lock();
            if waiting.is_empty() {
                tokio::spawn(lane::run(Box::pin(self.clone().write_waiting())));
            }
            waiting.push((record.clone(), done));
        }
        // A reservation would stand in the way of its reply's first token.
        let is_reservation =
            matches!(&record, Record::Entry(new) if new.state == CallState::Reserved);
        if !is_reservation && !pace::is_crowded() {
            self.clerk.hurry.notify_one();
        }
        match outcome.await {
            Ok(outcome) => outcome,
            // Another record may have been at fault.
            Err(_) => write(self.begin_write().await?, &[record]).await,
        }
    }

    async fn write_waiting(self) {
        drop(timeout(GATHERING, self.clerk.hurry.notified()).await);
        let tx = self.begin_write().await;
        let waiting = std::mem::take(&mut *self.clerk.waiting.lock());
        let (records, callers): (Vec<_>, Vec<_>) = waiting.into_iter().unzip();
        let outcome = match tx {
            Ok(tx) => match write(tx, &records).await {
                Err(_) if records.len() > 1 => return,
                outcome => outcome,
            },
            Err(error) => Err(error.into()),
        };
        // A caller may have stopped waiting.
        callers.into_iter().for_each(|caller| drop(caller.send(outcome.clone())));
    }
}

async fn write(mut tx: Transaction, records: &[Record]) -> Result<()> {
    let mut entries = Vec::new();
    for record in records {
        match record {
            Record::Entry(entry) => entries.push(&**entry),
            Record::End(end) => end.save(&mut tx).await?,
        }
    }
    ledger::save(&mut tx, entries).await?;
    Ok(tx.commit().await?)
}

#[cfg(test)]
mod tests {
    use crate::{
        model::Money,
        server::store::{testing::on_both_databases, *},
    };
    use futures::future::join_all;

    on_both_databases![entries_that_come_together_count_once, a_refused_entry_spoils_no_other];

    fn entry(id: i64, state: CallState) -> Entry {
        let output = if state == CallState::Reserved { 1_000 } else { 2 };
        Entry {
            id,
            at: 0,
            user: testing::id(["ann", "bob"][id as usize % 2]),
            request: "r".into(),
            purpose: Purpose::Reply,
            model: "m".into(),
            state,
            lease: Lease(1),
            input: 1,
            output,
            cost: Some(Money(5)),
            own_key: false,
            note: CallNote::default(),
        }
    }

    async fn entries_that_come_together_count_once(store: Store) {
        let (ann, mut random) = (testing::id("ann"), fastrand::Rng::with_seed(1));
        let states = [CallState::Reserved, CallState::Reported, CallState::Reported];
        let mut all = Vec::from_iter((0..20).flat_map(|id| states.map(|state| entry(id, state))));
        random.shuffle(&mut all);
        for some in all.chunks(25) {
            assert!(
                join_all(some.iter().map(|one| store.save_entry(one)))
                    .await
                    .iter()
                    .all(Result::is_ok)
            );
        }
        let mut view = store.view(&ann).await.unwrap();
        for (scope, calls) in [(Some(&ann), 10), (None, 20)] {
            let Tally { spent, held, .. } = view.books().tally(scope, [0; 3]).await.unwrap();
            assert_eq!((spent[0].tokens, spent[0].cost, held.tokens), (3 * calls, 5 * calls, 0));
        }
    }

    async fn a_refused_entry_spoils_no_other(store: Store) {
        store.run_sql("CREATE UNIQUE INDEX one_each ON ledger (user_id)").await;
        let all = [0, 1, 2].map(|id| entry(id, CallState::Reported));
        let outcomes = join_all(all.iter().map(|one| store.save_entry(one))).await;
        assert!(outcomes[1].is_ok() && outcomes[0].is_ok() != outcomes[2].is_ok());
        assert_eq!(store.entries_of("r").await.unwrap().len(), 2);
    }
}
