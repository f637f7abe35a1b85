//! The writer against real databases.

use crate::server::reply::{
    committer::{Committer, Scope},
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
    a_title_goes_with_a_commit_and_replaces_no_other,
    a_checkpoint_of_many_replies_loses_nothing_halfway,
    a_long_journal_is_dropped_in_slices,
    the_reply_that_has_waited_longest_is_published_first,
    indexing_waits_for_a_users_replies,
    a_failing_store_ends_the_reply_and_shows_nothing,
    a_failed_commit_spares_a_reply_that_had_nothing_in_it,
    a_report_is_stored_and_the_reply_runs_on,
    an_old_part_is_not_played_over_the_one_that_came_with_a_report,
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

/// Replies that all say the same, and a committer that the test drives.
struct Chorus {
    store: Store,
    users: Vec<UserId>,
    pens: Vec<Pen>,
    writer: Arc<Writer>,
    committer: Committer,
    bus: Arc<Bus>,
    text: String,
}

impl Chorus {
    async fn new(store: Store, users: usize, replies_each: usize) -> Self {
        let bus = Arc::<Bus>::default();
        let (writer, committer) =
            Writer::prepare(store.clone(), bus.clone(), "node".into()).await.unwrap();
        let mut this =
            Self { store, users: vec![], pens: vec![], writer, committer, bus, text: "a".into() };
        for user in 0..users {
            let user = this.store.user_with_chat(&format!("user{user}")).await;
            let mut edit = this.store.edit(&user).await.unwrap();
            for n in 0..replies_each {
                let reply = message("p", None).reply(id(&format!("r{n}")));
                let reply = Message { status: Status::Streaming, ..reply };
                let pen = this.writer.open(&user, reply.clone()).unwrap();
                edit.save_message(reply, Some(pen.run())).await.unwrap();
                pen.write([Delta::Put { index: 0, part: Part::text("a") }].into_iter());
                this.pens.push(pen);
            }
            edit.commit().await.unwrap();
            this.users.push(user);
        }
        this
    }

    async fn commit_a_letter(&mut self, scope: Scope) {
        self.pens.iter().for_each(|pen| append(pen, self.text.len(), "b"));
        self.text += "b";
        self.committer.round(scope).await;
    }

    /// Checks that every reply reads whole, and gives the journal's length.
    async fn check(&self) -> i64 {
        let mut texts = Vec::new();
        for user in &self.users {
            let stored = self.store.view(user).await.unwrap().running_replies().await.unwrap();
            texts.extend(stored.iter().map(Message::text));
        }
        assert_eq!(texts, vec![self.text.clone(); self.pens.len()]);
        self.store.journal_rows().await
    }
}

async fn a_checkpoint_of_many_replies_loses_nothing_halfway(store: Store) {
    let mut chorus = Chorus::new(store, 1, 75).await;
    // The third commit of the checkpoint takes the first row, and leaves the marked one.
    let (tick, checkpoint) = (Scope::Tick, Scope::Checkpoint);
    for (scope, rows) in [(tick, 1), (tick, 2), (checkpoint, 3), (tick, 4), (tick, 4), (tick, 5)] {
        chorus.commit_a_letter(scope).await;
        assert_eq!(chorus.check().await, rows);
    }
}

async fn a_long_journal_is_dropped_in_slices(store: Store) {
    let mut chorus = Chorus::new(store, 35, 1).await;
    for _ in 0..20 {
        chorus.commit_a_letter(Scope::Tick).await;
    }
    assert_eq!(chorus.check().await, 700);
    chorus.commit_a_letter(Scope::Checkpoint).await;
    assert_eq!(chorus.check().await, 735);
    // Each commit adds 35 rows and drops 198, until only the marked one is left of the 700.
    for rows in [572, 409, 246, 176, 211] {
        chorus.commit_a_letter(Scope::Tick).await;
        assert_eq!(chorus.check().await, rows);
    }
}

async fn the_reply_that_has_waited_longest_is_published_first(store: Store) {
    let mut chorus = Chorus::new(store, 1, 6).await;
    chorus.commit_a_letter(Scope::Tick).await;
    let mut tab = chorus.bus.subscribe(&chorus.users[0], None);
    let order = [3, 5, 0, 4, 1, 2];
    order.iter().for_each(|at| append(&chorus.pens[*at], 2, "c"));
    append(&chorus.pens[3], 3, "d");
    chorus.committer.round(Scope::Tick).await;
    let heard = tab.next().await.into_iter().map(|event| match &*event {
        Event::Deltas { message, .. } => message.to_string(),
        other => panic!("{other:?}"),
    });
    assert_eq!(Vec::from_iter(heard), order.map(|at| format!("r{at}")));
}

async fn a_title_goes_with_a_commit_and_replaces_no_other(store: Store) {
    let mut chorus = Chorus::new(store, 2, 1).await;
    let (user, chat) = (chorus.users[0].clone(), message("p", None).chat);
    chorus.committer.round(Scope::Tick).await;
    let mut tab = chorus.bus.subscribe(&user, None);
    for (named, title) in [(id("gone"), "Lost"), (chat.clone(), "First"), (chat.clone(), "Late")] {
        chorus.writer.name_chat(&user, named, title.into());
    }
    // The first commit finds its lease gone, and takes another.
    chorus.store.run_sql("DELETE FROM leases").await;
    chorus.committer.round(Scope::Tick).await;
    chorus.committer.round(Scope::Tick).await;
    let stored = chorus.store.find_chat(&user, &chat).await.unwrap().unwrap();
    assert_eq!((stored.title.as_str(), stored.titled), ("First", true));
    let heard = tab.next().await;
    let Event::Changes(changes) = &*heard[0] else { panic!("{heard:?}") };
    assert_eq!(changes.rev, stored.rev);
    assert_eq!(changes.chats, [stored]);
    assert!(!chorus.store.find_chat(&chorus.users[1], &chat).await.unwrap().unwrap().titled);
}

async fn indexing_waits_for_a_users_replies(store: Store) {
    let mut chorus = Chorus::new(store, 2, 1).await;
    drop(chorus.pens.pop());
    chorus.committer.round(Scope::Tick).await;
    assert_eq!(chorus.store.unindexed_users().await.unwrap(), chorus.users[1..]);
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

async fn a_failed_commit_spares_a_reply_that_had_nothing_in_it(store: Store) {
    let mut chorus = Chorus::new(store, 1, 2).await;
    chorus.committer.round(Scope::Tick).await;
    chorus.store.run_sql("ALTER TABLE leases RENAME TO broken").await;
    append(&chorus.pens[0], 1, "unsaved");
    let (failed, spared, ()) = futures::join!(
        chorus.pens[0].stored(),
        chorus.pens[1].stored(),
        chorus.committer.round(Scope::Tick)
    );
    assert!(failed.is_err());
    assert_eq!(spared.unwrap(), [Part::text("a")]);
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

async fn an_old_part_is_not_played_over_the_one_that_came_with_a_report(store: Store) {
    let mut chorus = Chorus::new(store, 1, 1).await;
    let sketch =
        |url: &str| Part::File { media_type: "image/png".into(), name: None, url: url.into() };
    let put = |url| [Delta::Put { index: 1, part: sketch(url) }].into_iter();
    chorus.pens[0].write(put("first"));
    chorus.committer.round(Scope::Tick).await;
    chorus.pens[0].write(put("second"));
    chorus.pens[0].report("model", &Details::default());
    chorus.committer.round(Scope::Tick).await;
    assert_eq!(chorus.store.read(&chorus.users[0], "r0").await.parts[1], sketch("second"));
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
