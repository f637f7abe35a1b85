//! Searches the local copy, when the server is out of reach.

use super::{Job, reading};
use crate::{
    client::Client,
    model::{Found, Hit, Message, Part, Prompt},
    search::Query,
};
use leptos::{
    prelude::*,
    wasm_split::{SplitLoaderError, wasm_split},
};
use std::cmp::Reverse;

const MOST_HITS: usize = 50;

type Search = fn(Client, String) -> Job<Found>;

// On its own, since the tables that fold letters are large.
#[wasm_split(copy_search, wasm_split_path = ::leptos::wasm_split, fallible)]
pub fn load() -> Result<Search, SplitLoaderError> {
    Ok(|client, query| Box::pin(search(client, query)))
}

async fn search(client: Client, query: String) -> super::database::Result<Option<Found>> {
    let Some((records, head)) = reading::current(client).await? else { return Ok(None) };
    let (query, mut hits) = (Query::new(&query), Vec::<Hit>::new());
    let unsent = Vec::from_iter(
        client
            .outbox
            .items()
            .read_untracked()
            .iter()
            .filter_map(|item| item.errand.prompt().cloned()),
    );
    let new = unsent.iter().filter(|prompt| {
        prompt.can_start_chat() && !prompt.temporary && head.filled(&prompt.chat).is_none()
    });
    let mut chats =
        Vec::from_iter(new.filter_map(|prompt| untrack(|| client.store.chat(&prompt.chat))));
    chats.extend(head.filled_chats().cloned());
    chats.sort_unstable_by_key(|chat| Reverse(chat.active_at));
    for chat in chats {
        if hits.len() == MOST_HITS {
            break;
        } else if untrack(|| client.store.is_hidden(&chat.id)) {
            continue;
        }
        let mut messages = records.messages(&chat.id).await?;
        messages.extend(unsent.iter().filter(|prompt| prompt.chat == chat.id).map(Prompt::message));
        messages.sort_unstable_by_key(|message| Reverse(message.created_rev));
        let text = |Message { id, parts, .. }| (id, Part::searched(&parts));
        let chat = untrack(|| client.store.chat(&chat.id)).unwrap_or(chat);
        hits.extend(query.hit(chat, &Vec::from_iter(messages.into_iter().map(text))));
    }
    Ok(Some(Found { hits, next: None }))
}
