use super::{
    Trim,
    testing::{id, message, on_both_databases},
    *,
};
use crate::model::{
    Account, Chat, Delta, Finish, Message, ModelSettings, Part, Refusal, Status, Tombstone, Usage,
    UserId,
};

on_both_databases![
    a_message_comes_back_as_it_was_saved,
    a_branch_is_read_from_its_leaf,
    users_never_meet,
    an_edit_without_a_commit_leaves_nothing,
    concurrent_edits_get_a_revision_each,
    catching_up_gives_rows_and_tombstones,
    chats_come_in_pages,
    a_running_reply_is_its_row_and_its_journal,
    many_users_share_a_commit,
    recovery_keeps_all_committed_text,
    an_expired_lease_writes_nothing,
    a_deleted_reply_stays_deleted,
    an_ending_that_is_committed_twice_is_told_twice,
    credentials_expire_and_keep_their_kind,
    connections_and_settings_are_replaced_by_name,
    a_models_settings_go_with_its_connection,
    summaries_and_cached_replies_are_one_users_and_go_with_their_message,
    a_newer_database_is_refused,
];

const LEASE: Lease = Lease(i64::MAX);

fn ids(messages: &[Message]) -> Vec<&str> {
    messages.iter().map(|message| message.id.as_str()).collect()
}

async fn save(store: &Store, user: &UserId, message: Message, run: Option<Run>) {
    let mut edit = store.edit(user).await.unwrap();
    edit.save_message(message, run).await.unwrap();
    edit.commit().await.unwrap();
}

/// Starts reply `r`, and journals "Kä" for it.
async fn start_reply(store: &Store, user: &UserId, lease: Lease) -> Run {
    let run = Run { lease, number: crate::server::secrets::random_number() };
    store.take_lease(&format!("node {}", lease.0), lease).await.unwrap();
    let reply = Message { status: Status::Streaming, ..message("p", None).reply(id("r")) };
    save(store, user, reply, Some(run)).await;
    let first = Delta::Put { index: 0, part: Part::text("Kä") };
    commit(store, user, run, Step::Journal(vec![first])).await.unwrap();
    run
}

fn append(offset: u32, text: &str) -> Step {
    Step::Journal(vec![Delta::Append { index: 0, offset, text: text.into() }])
}

async fn commit(store: &Store, user: &UserId, run: Run, step: Step) -> Option<Committed> {
    let trim = if matches!(step, Step::Fold(..)) { Trim::All } else { Trim::None };
    let steps = [(user.clone(), vec![(run, step)])].into();
    let batch = Batch { lease: run.lease, steps, titles: Titles::new(), trim };
    store.commit_batch(&batch).await.unwrap()
}

async fn a_message_comes_back_as_it_was_saved(store: Store) {
    let user = store.user_with_chat("ann").await;
    let reply = Message {
        status: Status::Failed,
        parts: vec![Part::reasoning("'; DROP TABLE"), Part::text("\0 名前 \u{10ffff}\r\n")],
        model: Some("a/b".into()),
        usage: Some(Usage {
            input: u32::MAX,
            output: 2,
            cached: 3,
            cache_written: 5,
            reasoning: 4,
        }),
        finish: Some(Finish::ContentFilter),
        error: Some(Error::too_large("\0")),
        created_at: 7,
        ..message("p", None).reply(id("r"))
    };
    save(&store, &user, reply.clone(), None).await;
    assert_eq!(store.read(&user, "r").await, Message { created_rev: 2, rev: 2, ..reply });
}

async fn a_branch_is_read_from_its_leaf(store: Store) {
    let user = store.user_with_chat("ann").await;
    for (name, parent) in [("z", "p"), ("a", "p"), ("z1", "z"), ("a1", "a"), ("a2", "a1")] {
        save(&store, &user, message(name, Some(parent)), None).await;
    }
    let (mut view, chat) = (store.view(&user).await.unwrap(), id("c"));
    assert_eq!(ids(&view.branch(&chat, &id("a2")).await.unwrap()), ["p", "a", "a1", "a2"]);
    assert_eq!(ids(&view.branch_end(&chat, &id("a2"), 3).await.unwrap()), ["z", "a", "a1", "a2"]);
    assert_eq!(ids(&view.children(&chat, Some(&id("p"))).await.unwrap()), ["z", "a"]);
    assert_eq!(ids(&view.children(&chat, None).await.unwrap()), ["p"]);
}

async fn users_never_meet(store: Store) {
    let (ann, bob) = (store.user_with_chat("ann").await, store.user_with_chat("bob").await);
    start_reply(&store, &ann, LEASE).await;
    let mut edit = store.edit(&bob).await.unwrap();
    assert_eq!(edit.chat(&id("c")).await.unwrap().title, "bob");
    assert!(edit.message(&id("c"), &id("r")).await.unwrap_err().is(Refusal::NotFound));
    assert_eq!(ids(&edit.changes(0, 9).await.unwrap().messages), ["p"]);
    edit.delete_chat(&id("c")).await.unwrap();
    edit.commit().await.unwrap();
    assert_eq!(store.read(&ann, "r").await.text(), "Kä");
}

async fn an_edit_without_a_commit_leaves_nothing(store: Store) {
    let user = store.user_with_chat("ann").await;
    store.edit(&user).await.unwrap().delete_chat(&id("c")).await.unwrap();
    save(&store, &user, message("next", Some("p")), None).await;
    assert_eq!(store.read(&user, "next").await.rev, 2);
}

async fn concurrent_edits_get_a_revision_each(store: Store) {
    let user = store.user_with_chat("ann").await;
    let saves = (0..20).map(|n| save(&store, &user, message(&format!("m{n}"), Some("p")), None));
    futures::future::join_all(saves).await;
    let mut view = store.view(&user).await.unwrap();
    let children = view.children(&id("c"), Some(&id("p"))).await.unwrap();
    assert_eq!(children.iter().map(|m| m.rev).collect::<Vec<_>>(), Vec::from_iter(2..22));
}

async fn catching_up_gives_rows_and_tombstones(store: Store) {
    let user = store.user_with_chat("ann").await;
    save(&store, &user, message("kept", Some("p")), None).await;
    let mut edit = store.edit(&user).await.unwrap();
    for title in ["overwritten", "final"] {
        edit.save_chat(Chat::new(id("c"), title, 0)).await.unwrap();
    }
    edit.delete_message(&id("c"), &id("p")).await.unwrap();
    let kept = edit.message(&id("c"), &id("kept")).await.unwrap();
    edit.move_message(kept, None).await.unwrap();
    let published = edit.commit().await.unwrap();
    assert_eq!(published.deleted, [Tombstone { chat: id("c"), message: Some(id("p")), rev: 3 }]);

    let mut view = store.view(&user).await.unwrap();
    assert_eq!(view.changes(2, 3).await.unwrap(), published);
    assert!(view.changes(0, 2).await.unwrap().chats.is_empty());
    assert!(view.changes(3, 3).await.unwrap().messages.is_empty());
    assert!(view.was_deleted(&id("c"), Some(&id("p"))).await.unwrap());
    assert!(!view.was_deleted(&id("c"), None).await.unwrap());
}

async fn chats_come_in_pages(store: Store) {
    let user = store.user_with_chat("ann").await;
    let mut edit = store.edit(&user).await.unwrap();
    for (name, time) in [("x", 5), ("y", 5), ("z", 5), ("new", now())] {
        edit.save_chat(Chat::new(id(name), name, time)).await.unwrap();
    }
    let (mut titles, mut cursor) = (Vec::new(), None);
    for _ in 0..3 {
        let page = edit.chats(&crate::model::Shelf::All, cursor.as_deref(), 2).await.unwrap();
        titles.extend(page.chats.into_iter().map(|chat| chat.title));
        cursor = page.next;
    }
    assert_eq!((titles.join(" "), cursor), ("new z y x ann".into(), None));
    assert!(edit.chats(&crate::model::Shelf::All, Some("rubbish"), 2).await.is_err());
}

async fn a_running_reply_is_its_row_and_its_journal(store: Store) {
    let user = store.user_with_chat("ann").await;
    let run = start_reply(&store, &user, LEASE).await;
    commit(&store, &user, run, Step::Fold(store.read(&user, "r").await.into(), Vec::new())).await;
    assert_eq!(store.journal_rows().await, 0);
    // Twice, as after a commit whose answer was lost.
    commit(&store, &user, run, append(3, "se")).await;
    commit(&store, &user, run, append(3, "se")).await;
    let changes = store.view(&user).await.unwrap().changes(2, 2).await.unwrap();
    let reply = changes.messages[0].clone();
    assert_eq!((reply.text().as_str(), reply.rev), ("Käse", 2));

    let done = Message { status: Status::Done, ..reply };
    let committed =
        commit(&store, &user, run, Step::Rewrite(done.clone().into(), vec![])).await.unwrap();
    assert_eq!(committed.changes[0].1.messages, [Message { rev: 3, ..done }]);
    assert_eq!(committed.changes[0].1.messages, [store.read(&user, "r").await]);
    assert!(store.view(&user).await.unwrap().running_replies().await.unwrap().is_empty());
}

async fn many_users_share_a_commit(store: Store) {
    let mut batch = Batch { lease: LEASE, steps: [].into(), titles: [].into(), trim: Trim::None };
    for n in 0..20 {
        let user = store.user_with_chat(&format!("u{n}")).await;
        let run = start_reply(&store, &user, LEASE).await;
        batch.steps.insert(user.clone(), vec![(run, append(3, user.as_str()))]);
    }
    store.commit_batch(&batch).await.unwrap().unwrap();
    for user in batch.steps.keys() {
        assert_eq!(store.read(user, "r").await.text(), format!("Kä{user}"));
    }
}

/// Ends the replies that have no lease, and counts their users.
async fn recover(store: &Store) -> usize {
    let users = store.abandoned_users().await.unwrap();
    // Too early for it to take anything.
    store.forget_ended_leases().await.unwrap();
    for user in &users {
        let mut edit = store.edit(user).await.unwrap();
        for reply in edit.abandoned_replies().await.unwrap() {
            edit.save_message(reply.ended(Status::Interrupted), None).await.unwrap();
        }
        edit.commit().await.unwrap();
    }
    store.forget_ended_leases().await.unwrap();
    users.len()
}

async fn recovery_keeps_all_committed_text(store: Store) {
    let (ann, bob) = (store.user_with_chat("ann").await, store.user_with_chat("bob").await);
    let run = start_reply(&store, &ann, Lease(1)).await;
    start_reply(&store, &bob, Lease(2)).await;
    commit(&store, &ann, run, append(3, "se")).await;

    store.take_lease("node 1", Lease(3)).await.unwrap();
    assert_eq!(recover(&store).await, 1);
    assert_eq!(recover(&store).await, 0);
    let (dead, alive) = (store.read(&ann, "r").await, store.read(&bob, "r").await);
    assert_eq!((dead.status, dead.text().as_str(), dead.rev), (Status::Interrupted, "Käse", 3));
    assert_eq!((alive.status, alive.text().as_str()), (Status::Streaming, "Kä"));
    assert_eq!(store.journal_rows().await, 1);
}

async fn an_expired_lease_writes_nothing(store: Store) {
    let user = store.user_with_chat("ann").await;
    let run = start_reply(&store, &user, LEASE).await;
    store.expire_leases(Lease(0), 0).await.unwrap();
    store.expire_leases(LEASE, i64::MAX).await.unwrap();
    assert!(commit(&store, &user, run, append(3, "se")).await.is_some());
    store.expire_leases(Lease(0), i64::MAX).await.unwrap();
    assert!(commit(&store, &user, run, append(5, "late")).await.is_none());
    recover(&store).await;
    assert_eq!(store.read(&user, "r").await.text(), "Käse");
}

async fn a_deleted_reply_stays_deleted(store: Store) {
    let user = store.user_with_chat("ann").await;
    let run = start_reply(&store, &user, LEASE).await;
    let reply = store.read(&user, "r").await;
    let mut edit = store.edit(&user).await.unwrap();
    edit.delete_chat(&id("c")).await.unwrap();
    edit.commit().await.unwrap();

    let folded =
        commit(&store, &user, run, Step::Fold(reply.clone().into(), Vec::new())).await.unwrap();
    assert_eq!(folded.gone, [run]);
    let ended = commit(&store, &user, run, Step::Rewrite(reply.into(), vec![])).await.unwrap();
    assert!(ended.changes[0].1.messages.is_empty());
    assert!(store.view(&user).await.unwrap().all_messages(&id("c")).await.unwrap().is_empty());
}

async fn an_ending_that_is_committed_twice_is_told_twice(store: Store) {
    let user = store.user_with_chat("ann").await;
    let run = start_reply(&store, &user, LEASE).await;
    let reply = store.read(&user, "r").await.ended(Status::Done);
    for _ in 0..2 {
        let ending = Step::Rewrite(reply.clone().into(), vec![]);
        let ended = commit(&store, &user, run, ending).await.unwrap();
        assert_eq!(ended.changes[0].1.messages, [store.read(&user, "r").await]);
    }
}

async fn credentials_expire_and_keep_their_kind(store: Store) {
    use CredentialKind::Login;
    assert!(!store.has_users().await.unwrap());
    let user = store.user_with_chat("ann").await;
    assert!(store.has_users().await.unwrap() && !store.has_admin().await.unwrap());
    let twin = Account { id: id("twin"), email: "ann@example.com".into(), admin: true };
    assert!(store.add_user(&twin, "hash").await.unwrap_err().is(Refusal::Conflict));

    let later = Some(i64::MAX);
    for (kind, hash, expiry) in
        [(Login, "here", later), (Login, "there", later), (Login, "old", Some(1))]
    {
        store.add_credential(&user, kind, hash, expiry).await.unwrap();
    }
    let token = Token {
        hash: "token".into(),
        name: "A".into(),
        scopes: None,
        expires_at: None,
        used_at: None,
    };
    store.add_token(&user, &token).await.unwrap();
    let valid = async |kind, hash| store.credential(kind, hash).await.unwrap().is_some();
    assert!(
        valid(Login, "there").await && !valid(Login, "old").await && !valid(Login, "token").await
    );
    store.set_password(&user, "new hash", "here").await.unwrap();
    assert!(
        valid(Login, "here").await
            && store.token("token").await.unwrap().is_some()
            && !valid(Login, "there").await
    );
    assert_eq!(store.user_by_email("ann@example.com").await.unwrap().unwrap().1, "new hash");
}

async fn connections_and_settings_are_replaced_by_name(store: Store) {
    for sealed_key in [None, Some("sealed".to_owned())] {
        let (name, kind, address) = ("a".into(), "chat".into(), "http://a".into());
        let connection = SavedConnection { name, kind, address, sealed_key };
        store.save_connection(&connection).await.unwrap();
        assert_eq!(store.connections().await.unwrap(), [connection]);
    }
    store.delete_connection("a").await.unwrap();
    assert!(store.connections().await.unwrap().is_empty());
    for value in ["one", "two"] {
        store.save_setting("name", value).await.unwrap();
        assert_eq!(store.setting("name").await.unwrap().unwrap(), value);
    }
}

async fn a_models_settings_go_with_its_connection(store: Store) {
    let hidden = ModelSettings { hidden: true, ..ModelSettings::default() };
    let models = ["a_/m", "ab/m", "ab/n"].map(|id| (id.to_owned(), hidden.clone()));
    store.save_model_settings(&models).await.unwrap();
    store.save_model_settings(&[("ab/n".into(), ModelSettings::default())]).await.unwrap();
    store.delete_connection("a_").await.unwrap();
    assert_eq!(Vec::from_iter(store.model_settings().await.unwrap()), [("ab/m".into(), hidden)]);
}

async fn summaries_and_cached_replies_are_one_users_and_go_with_their_message(store: Store) {
    let (ann, bob) = (store.user_with_chat("ann").await, store.user_with_chat("bob").await);
    let mut edit = store.edit(&ann).await.unwrap();
    edit.save_summary(&id("c"), &id("p"), "so\0 far").await.unwrap();
    edit.commit().await.unwrap();
    store.cache_reply(&ann, "request", &message("p", None), 0).await.unwrap();
    let found = async |user, since| {
        let mut view = store.view(user).await.unwrap();
        let summary = view.summaries(&id("c")).await.unwrap().remove(&id("p"));
        (summary, view.cached_reply("request", since).await.unwrap().is_some())
    };
    assert_eq!(found(&ann, 0).await, (Some("so far".into()), true));
    assert_eq!(found(&bob, 0).await, (None, false));
    assert!(!found(&ann, now() + 1).await.1);

    let mut edit = store.edit(&ann).await.unwrap();
    edit.delete_message(&id("c"), &id("p")).await.unwrap();
    edit.commit().await.unwrap();
    assert_eq!(found(&ann, 0).await, (None, false));
}

async fn a_newer_database_is_refused(store: Store) {
    let store = store.migrated().await.unwrap();
    store.run_sql("UPDATE _sqlx_migrations SET version = 9999 WHERE version = 1").await;
    assert!(store.migrated().await.err().unwrap().to_string().contains("newer Natter"));
}
