use super::head::{Head, Step};
use crate::model::*;

fn chat(number: usize) -> Chat {
    Chat { rev: 1, ..Chat::new(format!("c{number}").parse().unwrap(), "hi", number as i64) }
}

fn message(chat: &Chat, rev: Revision, bytes: usize) -> Message {
    let parts = vec![Part::text("x".repeat(bytes))];
    Message { rev, ..Message::new(chat.id.clone(), "m".parse().unwrap(), Role::User, parts) }
}

/// As the server lists them: newest first, and then the pinned ones again.
fn head(chats: impl DoubleEndedIterator<Item = Chat>) -> Head {
    let account = Account { id: "u".parse().unwrap(), email: "u@example.com".into(), admin: false };
    let mut chats = Vec::from_iter(chats.rev());
    chats.extend(chats.clone().into_iter().filter(|chat| chat.place == Place::Pinned));
    let list = Changes { rev: 1, chats, ..Changes::default() };
    Head::new(account, &list, &mut Vec::new())
}

fn fill(head: &mut Head, chat: Chat, rev: Revision, bytes: usize) -> Vec<Step> {
    let (messages, mut writes) = (vec![message(&chat, 1, bytes)], Vec::new());
    head.fill(Changes { rev, chats: vec![chat], messages, ..Changes::default() }, &mut writes);
    writes
}

fn update(head: &mut Head, chat: Chat) -> Vec<Step> {
    let (since, rev, mut writes) = (head.rev, head.rev + 1, Vec::new());
    let messages = vec![message(&chat, rev, 1)];
    head.apply(
        &Changes { since, rev, chats: vec![chat], messages, ..Changes::default() },
        &mut writes,
    )
    .unwrap();
    writes
}

#[test]
fn a_new_chat_pushes_the_oldest_out_unless_that_is_pinned() {
    let mut head = head((0..limits::COPIED_CHATS).map(chat));
    assert_eq!(head.list(&Shelf::Recent).next, None);
    fill(&mut head, chat(1), 1, 5);
    update(&mut head, Chat { place: Place::Pinned, ..chat(0) });
    assert_eq!(update(&mut head, chat(900)), []);
    assert_eq!(update(&mut head, chat(901)), [Step::Remove(chat(1).id, None)]);
    assert_eq!(head.wanted()[..3], [chat(0).id, chat(901).id, chat(900).id]);
    // A change to an older chat must not leave a hole in the list.
    update(&mut head, chat(1));
    let recent = head.list(&Shelf::Recent);
    assert_eq!((recent.chats.len(), recent.next.unwrap().as_str()), (200, "2.c2"));
}

#[test]
fn a_chat_that_begins_in_the_stream_is_not_fetched() {
    let (mut head, mut writes) = (head((0..0).map(chat)), Vec::new());
    let changes = Changes {
        since: 1,
        rev: 2,
        chats: vec![chat(1), chat(2)],
        begun: vec![chat(1).id],
        messages: vec![message(&chat(1), 2, 1), message(&chat(2), 2, 1)],
        ..Changes::default()
    };
    head.apply(&changes, &mut writes).unwrap();
    assert_eq!(writes, [Step::Put(message(&chat(1), 2, 1).into())]);
    assert_eq!(head.wanted(), [chat(2).id]);
}

#[test]
fn past_the_cap_the_oldest_messages_go_and_are_not_fetched_again() {
    let (mut head, big) = (head((0..3).map(chat)), limits::COPY_BYTES * 2 / 5);
    fill(&mut head, chat(0), 1, big);
    fill(&mut head, chat(1), 1, big);
    assert!(fill(&mut head, chat(2), 1, big).contains(&Step::Remove(chat(0).id, None)));
    assert!(head.bytes() <= limits::COPY_BYTES && head.filled(&chat(0).id).is_none());
    assert_eq!(head.wanted(), []);
    update(&mut head, Chat { place: Place::Pinned, ..chat(0) });
    assert_eq!(head.wanted(), [chat(0).id]);
}

#[test]
fn a_temporary_chat_a_late_filling_and_changes_after_a_gap_are_not_kept() {
    let mut head = head((0..1).map(chat));
    assert_eq!(update(&mut head, Chat::temporary("t".parse().unwrap(), 5)), []);
    assert_eq!(fill(&mut head, chat(0), 1, 5), []);
    assert_eq!(head.wanted(), [chat(0).id]);
    let later = Changes { since: 3, rev: 4, ..Changes::default() };
    assert_eq!(head.apply(&later, &mut Vec::new()), Err(Gap));
}

#[test]
fn the_list_goes_on_only_if_the_server_has_older_chats() {
    let pinned_if_new = |number| Chat {
        place: if number > 190 { Place::Pinned } else { Place::Listed },
        ..chat(number)
    };
    for (count, kept, next) in [(199, 199, None), (200, 200, None), (201, 200, Some("1.c1"))] {
        let all = head((0..count).map(pinned_if_new)).list(&Shelf::All);
        assert_eq!((all.chats.len(), all.next.as_deref()), (kept, next));
    }
}
