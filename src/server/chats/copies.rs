//! What a browser fetches to keep its copy of the chats.

use crate::{
    model::{Changes, Chat, ChatId, Message, Result, Revision, Shelf, limits},
    server::store::View,
};

/// A copy that is further behind starts over.
const MOST_REVISIONS: Revision = 500;
const MESSAGES_OF_A_LONG_CHAT: i64 = 2_000;
/// An answer has no more chats than fit in this, but at least one.
const ANSWER_BYTES: usize = limits::MB / 4;

/// The chats that a new copy starts with, without their messages.
pub async fn list(view: &mut View) -> Result<Changes> {
    let mut chats = view.chats(&Shelf::All, None, limits::COPIED_CHATS + 1).await?.chats;
    chats.extend(view.chats(&Shelf::Pinned, None, limits::PINNED_CHATS).await?.chats);
    let (rev, profile) = (view.revision().await?, Some(view.profile().await?));
    Ok(Changes { rev, chats, profile, ..Changes::default() })
}

/// What a copy at revision `since` has missed, unless it had better start over.
pub async fn missed(view: &mut View, since: Revision) -> Result<Option<Changes>> {
    let current = view.revision().await?;
    match (current - MOST_REVISIONS..=current).contains(&since) {
        true => view.changes(since, current).await.map(Some),
        false => Ok(None),
    }
}

/// The first few of these chats, with their messages.
pub async fn fill(view: &mut View, ids: &[ChatId]) -> Result<Changes> {
    super::check_count(ids)?;
    let (mut filling, mut bytes) =
        (Changes { rev: view.revision().await?, ..Changes::default() }, 0);
    for id in ids {
        let Some(chat) = view.find_chat(id).await? else { continue };
        let messages = messages(view, &chat).await?;
        bytes += messages.iter().map(Message::weight).sum::<usize>();
        filling.chats.push(chat);
        filling.messages.extend(messages);
        if bytes > ANSWER_BYTES {
            break;
        }
    }
    Ok(filling)
}

/// All, or of a long chat the end of the current branch.
async fn messages(view: &mut View, chat: &Chat) -> Result<Vec<Message>> {
    let all = view.all_messages(&chat.id).await?;
    let too_long = all.iter().map(Message::weight).sum::<usize>() > limits::COPIED_CHAT_BYTES;
    let Some(leaf) = chat.leaf.as_ref().filter(|_| too_long) else { return Ok(all) };
    drop(all);
    let mut end = view.branch_end(&chat.id, leaf, MESSAGES_OF_A_LONG_CHAT).await?;
    let (mut bytes, mut kept) = (0, 0);
    for versions in end.chunk_by(|a, b| a.parent == b.parent).rev() {
        bytes += versions.iter().map(Message::weight).sum::<usize>();
        if bytes > limits::COPIED_CHAT_BYTES && kept > 0 {
            break;
        }
        kept += versions.len();
    }
    Ok(end.split_off(end.len() - kept))
}
