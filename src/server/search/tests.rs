use super::*;
use crate::{
    model::{Chat, Message, Part, Role},
    server::store::testing::{id, on_both_databases},
};

on_both_databases!(
    words_are_found_in_any_language,
    the_index_follows_changes_and_keeps_users_apart,
    pages_hold_each_chat_once,
    a_chat_with_endless_words_is_still_found,
);

async fn add(store: &Store, user: &UserId, chat: Chat, texts: &[&str]) {
    let mut edit = store.edit(user).await.unwrap();
    edit.save_chat(chat.clone()).await.unwrap();
    for (at, text) in texts.iter().enumerate() {
        let parts = vec![Part::reasoning("private"), Part::text(*text)];
        let message = Message::new(chat.id.clone(), id(&format!("m{at}")), Role::Assistant, parts);
        edit.save_message(message, None).await.unwrap();
    }
    edit.commit().await.unwrap();
}

/// Each hit's snippet, with its matches in brackets.
async fn find(store: &Store, user: &UserId, query: &str) -> Vec<String> {
    let found = search((store, &Index::default()), user, query, None).await.unwrap();
    let marked = |(at, piece): (usize, &String)| {
        if at % 2 == 1 { format!("[{piece}]") } else { piece.clone() }
    };
    found.hits.iter().map(|hit| hit.snippet.iter().enumerate().map(marked).collect()).collect()
}

async fn words_are_found_in_any_language(store: Store) {
    let user = store.user_with_chat("ann").await;
    let cases = [
        ("cafe", "Un [Café] noir"),
        ("CRÈME", "[cre\u{300}me]"),
        ("strasse", "Die [Straße]"),
        ("istanbul", "[İSTANBUL]"),
        ("москв", "в [Москве]"),
        ("οδος", "[ΟΔΌΣ]"),
        ("東京", "私は[東京]に住む"),
        ("猫", "黒い[猫]"),
        ("データベース", "この[データベース]は"),
        ("ガイド", "[ｶﾞｲﾄﾞ]"),
        ("rust", "我用[Rust]写"),
        ("서울", "[서울]에서"),
        ("กรุงเทพ", "ไป[กรุงเทพ]กัน"),
        ("كتاب", "هذا [والكِتاب]"),
        ("שלום", "[ושָׁלוֹם]"),
        ("हिन्दी", "[हिन्दी] में"),
        ("🦀", "a [🦀]"),
        (" => ", "x [=>] y"),
        ("snake_case 42", "[snake]_[case]([42])"),
        ("\"or\" (near*) it's", "[OR] [NEAR] [it]’[s]"),
    ];
    for (at, (_, marked)) in cases.iter().enumerate() {
        add(
            &store,
            &user,
            Chat::new(id(&format!("c{at}")), "", 1),
            &[&marked.replace(['[', ']'], "")],
        )
        .await;
    }
    for (query, marked) in cases {
        assert_eq!(find(&store, &user, query).await, [marked], "{query}");
    }
    for query in ["afe", "ca", "京東", "カイト", "private", "cafe москв", "%", "'\\:*&|!\0", "ßany"]
    {
        assert_eq!(find(&store, &user, query).await, [""; 0], "{query}");
    }
}

async fn the_index_follows_changes_and_keeps_users_apart(store: Store) {
    let (ann, bob) = (store.user_with_chat("ann").await, store.user_with_chat("bob").await);
    add(&store, &ann, Chat::new(id("a"), "Birds", 1), &["An owl", "A barn"]).await;
    add(&store, &ann, Chat::temporary(id("t"), 1), &["A secret owl"]).await;
    assert_eq!(find(&store, &ann, "owl birds barn").await.len(), 1);
    assert_eq!(find(&store, &ann, "owl").await, ["An [owl]"]);
    assert!(find(&store, &bob, "owl").await.is_empty());

    add(&store, &ann, Chat::new(id("a"), "Birds", 1), &["A lark"]).await;
    assert!(find(&store, &ann, "owl").await.is_empty());
    assert_eq!(find(&store, &ann, "lark").await, ["A [lark]"]);
    let mut edit = store.edit(&ann).await.unwrap();
    edit.delete_chat(&id("a")).await.unwrap();
    edit.commit().await.unwrap();
    add(&store, &ann, Chat::new(id("b"), "Fish", 1), &[]).await;
    assert!(find(&store, &ann, "lark").await.is_empty());
}

async fn pages_hold_each_chat_once(store: Store) {
    let (user, index) = (store.user_with_chat("ann").await, Index::default());
    for at in 0..90 {
        // The index cannot tell every third from a match.
        let text = if at % 3 == 0 { "東京、京都" } else { "東京都" };
        add(&store, &user, Chat::new(id(&format!("c{at}")), "", at), &[text]).await;
    }
    let (mut times, mut cursor) = (Vec::new(), None::<String>);
    loop {
        let found = search((&store, &index), &user, "東京都", cursor.as_deref()).await.unwrap();
        times.extend(found.hits.iter().map(|hit| hit.chat.active_at));
        cursor = found.next;
        if cursor.is_none() {
            break;
        }
    }
    assert_eq!(times, Vec::from_iter((0..90).rev().filter(|at| at % 3 != 0)));
}

async fn a_chat_with_endless_words_is_still_found(store: Store) {
    let user = store.user_with_chat("ann").await;
    let words: String = (0..40_000).map(|n| format!("{n:030} ")).collect();
    add(
        &store,
        &user,
        Chat::new(id("a"), "", 1),
        &[&format!("{words} needle {}", "x".repeat(9_000))],
    )
    .await;
    let found = find(&store, &user, "needle").await;
    assert!(found[0].starts_with('…') && found[0].contains("[needle]") && found[0].len() < 250);
    assert!(find(&store, &user, "thread").await.is_empty());
}
