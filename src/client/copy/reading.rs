//! Reads the local copy.

use super::{
    database::{Records, Result},
    head::Head,
    keeper,
};
use crate::{
    client::{Client, browser},
    model::{Branch, Chat, ChatId, Message, Snapshot},
};
use leptos::prelude::*;

const SHORT_CHAT: usize = 30;
/// Enough to fill a screen.
const MESSAGES_AT_FIRST: usize = 12;

/// What the app starts from, with the chat in the page's address.
pub async fn snapshot(open: Option<ChatId>) -> Result<Option<Snapshot>> {
    let records = Records::to_read().await?;
    let Some(head) = records.head().await? else { return Ok(None) };
    let open = match open.and_then(|id| head.filled(&id).cloned()) {
        Some(chat) => {
            let messages = end_of(&chat, records.messages(&chat.id).await?);
            Some((chat.id.clone(), Some(Branch { chat, messages })))
        }
        None => None,
    };
    Ok(Some(Snapshot { open, ..head.snapshot(browser::clock()) }))
}

/// The last messages of a long chat with their other versions, and all of a short one.
fn end_of(chat: &Chat, mut messages: Vec<Message>) -> Vec<Message> {
    let (mut parents, mut next) = (Vec::new(), chat.leaf.clone());
    while let Some(message) = messages.iter().find(|message| Some(&message.id) == next.as_ref()) {
        next = message.parent.clone();
        parents.push(next.clone());
        if parents.len() > SHORT_CHAT {
            messages.retain(|message| parents[..MESSAGES_AT_FIRST].contains(&message.parent));
            break;
        }
    }
    messages
}

/// The copy, unless it is behind this tab: it might then bring back what has been deleted.
pub async fn current(client: Client) -> Result<Option<(Records, Head)>> {
    let rev = client.store.revision();
    if !client.copy.news.read_untracked().is_empty() {
        keeper::write_news(client).await?;
    }
    let records = Records::to_read().await?;
    let usable = |head: &Head| head.account.id == client.account.read_value().id && head.rev >= rev;
    Ok(records.head().await?.filter(usable).map(|head| (records, head)))
}

pub async fn head(client: Client) -> Result<Option<Head>> {
    Ok(current(client).await?.map(|(_, head)| head))
}

pub async fn chat(client: Client, id: ChatId) -> Result<Option<Branch>> {
    let Some((records, head)) = current(client).await? else { return Ok(None) };
    let Some(chat) = head.filled(&id).cloned() else { return Ok(None) };
    Ok(Some(Branch { chat, messages: records.messages(&id).await? }))
}
