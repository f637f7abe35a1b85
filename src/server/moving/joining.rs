//! Fits an imported chat to the one of its id that the user may have.

use super::tree::Incoming;
use crate::{
    model::{Message, MessageId, Result, Role},
    server::{secrets::digest, store::View},
};
use std::collections::HashMap;

/// Of a chat that is here, it leaves the messages that are not. Those have no revision yet.
pub async fn keep_what_is_new(view: &mut View, incoming: &mut Incoming) -> Result<()> {
    if view.find_chat(&incoming.chat.id).await?.is_none() {
        return Ok(());
    }
    if make_way(view, incoming).await? && view.find_chat(&incoming.chat.id).await?.is_none() {
        return Ok(());
    }
    let chat = &incoming.chat.id;
    let (here, mut new) = (view.message_ids(chat).await?, Vec::new());
    // What the user has deleted stays so, with the replies to it. Later turns go where it was.
    let mut gone = HashMap::<MessageId, Option<MessageId>>::new();
    for (message, attached) in std::mem::take(&mut incoming.messages) {
        if here.contains(&message.id) {
            continue;
        }
        let stand_in = message.parent.as_ref().and_then(|parent| gone.get(parent)).cloned();
        let is_orphan = stand_in.is_some() && message.role == Role::Assistant;
        let parent = stand_in.unwrap_or(message.parent.clone());
        if is_orphan || view.was_deleted(chat, Some(&message.id)).await? {
            gone.insert(message.id, parent);
        } else {
            new.push((Message { parent, created_rev: 0, ..message }, attached));
        }
    }
    incoming.messages = new;
    Ok(())
}

/// Programs make up ids such as `demo`, so the chat that is here may be another one. Its first message tells.
/// True if the imported one now has another id.
async fn make_way(view: &mut View, Incoming { chat, messages, .. }: &mut Incoming) -> Result<bool> {
    let Some((first, _)) = messages.first() else { return Ok(false) };
    let is_same = match view.find_message(&chat.id, &first.id).await? {
        Some(stored) => {
            stored.created_at == first.created_at
                || first.texts().all(|text| stored.text().contains(text))
        }
        None => {
            let here = view.message_ids(&chat.id).await?;
            messages.iter().any(|(message, _)| here.contains(&message.id))
                || view.was_deleted(&chat.id, Some(&first.id)).await?
        }
    };
    if !is_same {
        chat.id = digest(&format!("{} {} {}", chat.id, first.id, first.text())).parse()?;
        messages.iter_mut().for_each(|(message, _)| message.chat = chat.id.clone());
    }
    Ok(!is_same)
}
