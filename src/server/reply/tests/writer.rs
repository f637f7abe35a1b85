//! The writer against real databases.

use crate::server::reply::{
    committer::Scope,
    writer::{Ending, Pen, Writer},
};
use crate::{
    model::{Delta, Details, Event, Message, Part, Status, UserId},
    server::{
        bus::{Bus, Subscription},
        store::{
            Store,
            testing::{id, message, on_both_databases},
        },
    },
};
use std::{sync::Arc, time::Duration};

on_both_databases![
    nothing_is_published_before_it_is_stored,
    a_checkpoint_of_many_replies_loses_nothing_halfway,
    a_failing_store_ends_the_reply_and_shows_nothing,
    a_report_is_stored_and_the_reply_runs_on,
    a_task_that_dies_fails_its_reply,
    a_lost_lease_ends_the_reply_and_the_writer_goes_on,
    a_shutdown_halts_replies_and_refuses_new_ones,
];

struct Bench {
    store: Store,
    user: UserId,
    writer: Arc<Writer>,
    events: Subscription,
}

impl Bench {
    async fn new(store: Store) -> Self {
        let (user, bus) = (store.user_with_chat("ann").await, Arc::new(Bus::default()));
        let events = bus.subscribe(&user, None);
        let writer = Writer::start(store.clone(), bus, "node".into()).await.unwrap();
        Self { store, user, writer, events }
    }

    /// Starts a reply, and waits until its first word, "saved", is published.
    async fn start(&mut self, name: &str) -> Pen {
        let reply = Message { status: Status::Streaming, ..message("p", None).reply(id(name)) };
        let pen = self.writer.open(&self.user, reply.clone()).unwrap();
        let mut edit = self.store.edit(&self.user).await.unwrap();
        edit.save_message(reply, Some(pen.run())).await.unwrap();
        edit.commit().await.unwrap();
        pen.write([Delta::Put { index: 0, part: Part::text("saved") }].into_iter());
        assert!(matches!(*self.events.next().await[0], Event::Deltas { .. }));
        pen
    }

    /// The reply's final state. No further text may be published before it.
    async fn ending(&mut self) -> (Status, String) {
        loop {
            for event in self.events.next().await {
                match &*event {
                    Event::Changes(changes) => {
                        return (changes.messages[0].status, changes.messages[0].text());
                    }
                    other => assert!(matches!(other, Event::Unsaved { .. }), "{other:?}"),
                }
            }
        }
    }
}

fn append(pen: &Pen, offset: usize, text: &str) {
    pen.write([Delta::Append { index: 0, offset: offset as u32, text: text.into() }].into_iter());
}

async fn nothing_is_published_before_it_is_stored(store: Store) {
    let mut bench = Bench::new(store).await;
    let (pen, mut text) = (bench.start("r").await, "saved".to_owned());
    // Until a checkpoint has folded the reply and emptied the journal, and once more after that.
    let mut rounds_since_checkpoint = 0;
    while rounds_since_checkpoint < 2 {
        append(&pen, text.len(), " word");
        text += " word";
        bench.events.next().await;
        assert_eq!(bench.store.read(&bench.user, "r").await.text(), text);
        let rows = bench.store.journal_rows().await as usize;
        rounds_since_checkpoint += usize::from(rows < text.split(' ').count());
    }
    append(&pen, text.len(), ".");
    pen.end(Ending::bare(Status::Done)).await;
    assert_eq!(bench.ending().await, (Status::Done, text + "."));
}

async fn a_checkpoint_of_many_replies_loses_nothing_halfway(store: Store) {
    let user = store.user_with_chat("ann").await;
    let (writer, mut committer) =
        Writer::prepare(store.clone(), Arc::default(), "node".into()).await.unwrap();
    let (mut edit, mut pens) = (store.edit(&user).await.unwrap(), Vec::new());
    for n in 0..120 {
        let reply = message("p", None).reply(id(&format!("r{n}")));
        let reply = Message { status: Status::Streaming, ..reply };
        let pen = writer.open(&user, reply.clone()).unwrap();
        edit.save_message(reply, Some(pen.run())).await.unwrap();
        pen.write([Delta::Put { index: 0, part: Part::text("a") }].into_iter());
        pens.push(pen);
    }
    edit.commit().await.unwrap();
    let mut text = "a".to_owned();
    // The third commit of the checkpoint takes the rows from before it.
    let (tick, checkpoint) = (Scope::Tick, Scope::Checkpoint);
    for (scope, rows) in [(tick, 1), (tick, 2), (checkpoint, 3), (tick, 4), (tick, 3), (tick, 4)] {
        pens.iter().for_each(|pen| append(pen, text.len(), "b"));
        text += "b";
        committer.round(scope).await;
        let stored = store.view(&user).await.unwrap().running_replies().await.unwrap();
        assert_eq!(Vec::from_iter(stored.iter().map(Message::text)), vec![text.clone(); 120]);
        assert_eq!(store.journal_rows().await, rows);
    }
}

async fn a_failing_store_ends_the_reply_and_shows_nothing(store: Store) {
    let mut bench = Bench::new(store).await;
    let pen = bench.start("r").await;
    bench.store.run_sql("ALTER TABLE leases RENAME TO broken").await;
    append(&pen, 5, " unsaved");
    pen.halted().cancelled().await;
    assert!(matches!(*bench.events.next().await[0], Event::Unsaved { .. }));

    bench.store.run_sql("ALTER TABLE broken RENAME TO leases").await;
    assert_eq!(bench.ending().await, (Status::Failed, "saved".into()));
    assert!(bench.store.read(&bench.user, "r").await.error.unwrap().message.contains("not save"));
}

async fn a_report_is_stored_and_the_reply_runs_on(store: Store) {
    let mut bench = Bench::new(store).await;
    let pen = bench.start("r").await;
    let details = Details { activity: Some("Waiting".into()), ..Details::default() };
    pen.report("other/model", &details);
    assert_eq!(bench.ending().await, (Status::Streaming, "saved".into()));
    append(&pen, 5, " twice");
    bench.events.next().await;
    let stored = bench.store.read(&bench.user, "r").await;
    assert_eq!((stored.text(), stored.details), ("saved twice".into(), details));
    assert_eq!(stored.model.as_deref(), Some("other/model"));
}

async fn a_task_that_dies_fails_its_reply(store: Store) {
    let mut bench = Bench::new(store).await;
    drop(bench.start("r").await);
    assert_eq!(bench.ending().await, (Status::Failed, "saved".into()));
}

async fn a_lost_lease_ends_the_reply_and_the_writer_goes_on(store: Store) {
    let mut bench = Bench::new(store).await;
    let pen = bench.start("r").await;
    bench.store.run_sql("DELETE FROM leases").await;
    append(&pen, 5, " late");
    pen.halted().cancelled().await;
    assert_eq!(bench.store.abandoned_users().await.unwrap(), [bench.user.clone()]);
    assert_eq!(bench.store.read(&bench.user, "r").await.text(), "saved");
    let next = bench.start("next").await;
    assert_ne!(next.run().lease, pen.run().lease);
    // So the late word was never published.
    next.end(Ending::bare(Status::Done)).await;
    assert_eq!(bench.ending().await, (Status::Done, "saved".into()));
}

async fn a_shutdown_halts_replies_and_refuses_new_ones(store: Store) {
    let mut bench = Bench::new(store).await;
    let pen = bench.start("r").await;
    let task = async {
        pen.halted().cancelled().await;
        let status = pen.halt_status();
        pen.end(Ending::bare(status)).await;
    };
    tokio::join!(bench.writer.shut_down(Duration::ZERO, false), task);
    assert_eq!(bench.store.read(&bench.user, "r").await.status, Status::Interrupted);
    assert!(bench.writer.open(&bench.user, message("late", None)).is_err());
}
