//! The stream and the answers to calls reach the store in any order.

use super::Store;
use crate::model::*;
use leptos::prelude::*;

fn prompt() -> Prompt {
    serde_json::from_value(serde_json::json!({"chat": "c", "id": "p", "reply": "r", "text": "hi"}))
        .unwrap()
}

fn reply(rev: Revision, status: Status, text: &str) -> Message {
    let parts = if text.is_empty() { Vec::new() } else { vec![Part::text(text)] };
    Message { rev, status, parts, ..prompt().message().reply(prompt().reply) }
}

/// What the server publishes, and answers, when it has stored the prompt.
fn stored() -> Changes {
    let chat = Chat { leaf: Some(prompt().reply), rev: 1, ..Chat::new(prompt().chat, "hi", 0) };
    let messages = vec![Message { rev: 1, ..prompt().message() }, reply(1, Status::Streaming, "")];
    Changes { since: 0, rev: 1, chats: vec![chat], messages, ..Changes::default() }
}

fn changes(since: Revision, rev: Revision, message: Message) -> Event {
    Event::Changes(Changes { since, rev, messages: vec![message], ..Changes::default() })
}

fn delta(delta: Delta) -> Event {
    Event::Deltas { chat: prompt().chat, message: prompt().reply, deltas: vec![delta] }
}

fn first_word() -> Event {
    delta(Delta::Put { index: 0, part: Part::text("one") })
}

fn append(offset: u32, text: &str) -> Event {
    delta(Delta::Append { index: 0, offset, text: text.into() })
}

fn shown(store: Store) -> Vec<String> {
    let rows = store.rows(&prompt().chat).rows;
    rows.iter().map(|row| row.message.read_untracked().text()).collect()
}

fn with_sent_prompt(test: impl FnOnce(Store)) {
    Owner::new().with(|| {
        let store = Store::new(0);
        store.show_unsent(&prompt(), None, 0);
        assert_eq!(
            (shown(store), store.unsent()),
            (vec!["hi".into(), String::new()], vec![prompt()])
        );
        store.apply(Event::Changes(stored())).unwrap();
        store.apply(first_word()).unwrap();
        assert!(store.unsent().is_empty());
        test(store);
    });
}

#[test]
fn a_slow_answer_does_not_take_text_back() {
    with_sent_prompt(|store| {
        store.merge(stored());
        store.show_unsent(&prompt(), None, 0);
        assert_eq!(shown(store), ["hi", "one"]);
    });
}

#[test]
fn a_gap_is_reported_and_catching_up_mends_it() {
    with_sent_prompt(|store| {
        assert_eq!(store.apply(append(7, " three")), Err(Gap));
        assert_eq!(store.apply(changes(4, 5, reply(5, Status::Done, "x"))), Err(Gap));
        store.apply(changes(1, 1, reply(1, Status::Streaming, "one two three"))).unwrap();
        store.apply(append(7, " three")).unwrap();
        assert_eq!((shown(store)[1].as_str(), store.revision()), ("one two three", 1));
    });
}

#[test]
fn an_ended_reply_ignores_late_deltas() {
    with_sent_prompt(|store| {
        store.apply(changes(1, 2, reply(2, Status::Stopped, "one"))).unwrap();
        store.apply(append(3, " late")).unwrap();
        assert_eq!(shown(store), ["hi", "one"]);
    });
}

#[test]
fn a_slow_answer_does_not_bring_a_deleted_chat_back() {
    with_sent_prompt(|store| {
        let deleted = vec![Tombstone { chat: prompt().chat, message: None, rev: 2 }];
        store.merge(Changes { deleted, ..Changes::default() });
        store.merge(stored());
        assert!(store.shelved().is_empty() && shown(store).is_empty());
    });
}

#[test]
fn an_unsent_prompt_follows_the_leaf_when_its_parent_is_deleted() {
    with_sent_prompt(|store| {
        let (id, reply) = ("p2".parse().unwrap(), "r2".parse().unwrap());
        let parent = Some(prompt().reply);
        store.show_unsent(&Prompt { id, reply, parent, text: "next".into(), ..prompt() }, None, 0);
        let chat = Chat { leaf: Some(prompt().id), rev: 2, ..stored().chats.remove(0) };
        let deleted =
            vec![Tombstone { chat: prompt().chat, message: Some(prompt().reply), rev: 2 }];
        store.merge(Changes { chats: vec![chat], deleted, ..Changes::default() });
        assert_eq!(shown(store), ["hi", "next", ""]);
        assert_eq!(store.rows(&prompt().chat).earlier, None);
    });
}

#[test]
fn an_unopened_chat_holds_a_reply_only_while_it_runs() {
    Owner::new().with(|| {
        let store = Store::new(0);
        store.apply(Event::Changes(stored())).unwrap();
        store.apply(first_word()).unwrap();
        assert_eq!(shown(store), ["one"]);
        assert_eq!(store.rows(&prompt().chat).earlier, Some(prompt().id));
        store.apply(changes(1, 2, reply(2, Status::Done, "one"))).unwrap();
        assert!(shown(store).is_empty());
        store.merge(stored());
        assert!(!store.is_busy(&prompt().chat));
    });
}

#[test]
fn a_chats_reader_hears_of_that_chat_alone() {
    Owner::new().with(|| {
        let (store, reads) = (Store::new(0), StoredValue::new(0));
        let title = Memo::new(move |_| {
            *reads.write_value() += 1;
            store.chat(&prompt().chat).map(|chat| chat.title)
        });
        let seen = || (title.get_untracked(), reads.get_value());
        assert_eq!(seen(), (None, 1));
        store.merge(stored());
        assert_eq!(seen(), (Some("hi".into()), 2));
        let other = Chat { rev: 2, ..Chat::new("other".parse().unwrap(), "yo", 0) };
        store.merge(Changes { chats: vec![other], ..Changes::default() });
        assert_eq!(seen(), (Some("hi".into()), 2));
        let deleted = vec![Tombstone { chat: prompt().chat, message: None, rev: 3 }];
        store.merge(Changes { deleted, ..Changes::default() });
        assert_eq!(seen(), (None, 3));
    });
}

#[test]
fn a_running_reply_counts_as_shown_once_its_chat_is_opened() {
    Owner::new().with(|| {
        let store = Store::new(0);
        store.apply(Event::Changes(stored())).unwrap();
        store.apply(first_word()).unwrap();
        assert!(store.running_replies().is_empty());
        let Changes { mut chats, messages, .. } = stored();
        store.finish_loading(&prompt().chat, Ok(Branch { chat: chats.remove(0), messages }));
        assert_eq!(Vec::from_iter(store.running_replies().iter().map(Message::text)), ["one"]);
    });
}
