//! Searches the local copy, when the server is out of reach.

use super::{Job, reading};
use crate::{
    client::Client,
    model::{Found, Hit, Message, Part},
    search::Query,
};
use leptos::{
    prelude::untrack,
    wasm_split::{SplitLoaderError, wasm_split},
};
use std::cmp::Reverse;

const MOST_HITS: usize = 50;

// On its own, since the tables that fold letters are large.
#[wasm_split(copy_search, wasm_split_path = ::leptos::wasm_split, fallible)]
pub fn load() -> Result<fn(Client, String) -> Job<Found>, SplitLoaderError> {
    Ok(|client, query| Box::pin(search(client, query)))
}

async fn search(client: Client, query: String) -> super::database::Result<Option<Found>> {
    let Some((records, head)) = reading::current(client).await? else { return Ok(None) };
    let (query, mut hits) = (Query::new(&query), Vec::<Hit>::new());
    let mut chats = Vec::from_iter(head.filled_chats());
    chats.sort_unstable_by_key(|chat| Reverse(chat.active_at));
    for chat in chats {
        if hits.len() == MOST_HITS {
            break;
        } else if untrack(|| client.store.is_hidden(&chat.id)) {
            continue;
        }
        let mut messages = records.messages(&chat.id).await?;
        messages.sort_unstable_by_key(|message| Reverse(message.created_rev));
        let text = |Message { id, parts, .. }| (id, Part::searched(&parts));
        let chat = untrack(|| client.store.chat(&chat.id)).unwrap_or_else(|| chat.clone());
        hits.extend(query.hit(chat, &Vec::from_iter(messages.into_iter().map(text))));
    }
    Ok(Some(Found { hits, next: None }))
}
