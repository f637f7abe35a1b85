//! Reading and rearranging a user's chats.

use super::{App, store::View};
use crate::model::{
    Branch, Changes, Chat, ChatId, ChatList, ChatSettings, Error, MessageId, Result, Role, UserId,
    clean_title, limits,
};

pub const CHATS_IN_A_PAGE: usize = 50;
const MESSAGES_IN_A_PAGE: i64 = 30;

/// A page of the branch that leads up to `from`, or to the chat's leaf.
pub async fn branch(view: &mut View, chat: Chat, from: Option<&MessageId>) -> Result<Branch> {
    let messages = match from.or(chat.leaf.as_ref()) {
        Some(end) => view.branch_end(&chat.id, end, MESSAGES_IN_A_PAGE).await?,
        None => Vec::new(),
    };
    Ok(Branch { chat, messages })
}

/// A page of the chats whose title or text holds `query`, in any case. It reads them one by one.
pub async fn search(
    app: &App,
    user: &UserId,
    query: &str,
    cursor: Option<&str>,
) -> Result<ChatList> {
    if query.chars().count() > limits::SEARCH_CHARS {
        let most = limits::SEARCH_CHARS;
        return Err(Error::invalid(format!("A search may have {most} characters at most.")));
    }
    let query = query.trim().to_lowercase();
    let matches = |text: &str| text.to_lowercase().contains(&query);
    let mut found = ChatList { chats: Vec::new(), next: cursor.map(str::to_owned) };
    loop {
        // A view for each page, so that a long search gives its connection back in between.
        let mut view = app.store.view(user).await?;
        let page = view.chats(found.next.as_deref(), CHATS_IN_A_PAGE).await?;
        for chat in page.chats {
            if matches(&chat.title)
                || view.all_messages(&chat.id).await?.iter().any(|m| m.texts().any(matches))
            {
                found.chats.push(chat);
            }
        }
        found.next = page.next;
        if found.next.is_none() || found.chats.len() >= CHATS_IN_A_PAGE {
            return Ok(found);
        }
    }
}

pub async fn rename(app: &App, user: &UserId, chat: &ChatId, title: &str) -> Result<Changes> {
    let title = clean_title(title)?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    edit.save_chat(Chat { title, titled: true, ..chat }).await?;
    app.commit(edit).await
}

pub async fn save_settings(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    settings: &ChatSettings,
) -> Result<Changes> {
    settings.check()?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    edit.save_chat_settings(chat, settings).await?;
    app.commit(edit).await
}

pub async fn delete(app: &App, user: &UserId, chat: &ChatId) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    edit.delete_chat(chat).await?;
    let changes = app.commit(edit).await?;
    app.writer.stop(user, chat, |_| true);
    Ok(changes)
}

/// Deletes a prompt with the replies to it. Later turns stay, and close the gap.
pub async fn delete_prompt(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    prompt: &MessageId,
) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    let mut chat = edit.chat(chat).await?;
    let prompt = edit.message(&chat.id, prompt).await?;
    if prompt.role != Role::User {
        return Err(Error::invalid("Only a message of your own can be deleted."));
    }
    let (mut deleted, mut later) = (vec![prompt.id.clone()], Vec::new());
    for child in edit.children(&chat.id, Some(&prompt.id)).await? {
        if child.role == Role::Assistant {
            later.extend(edit.children(&chat.id, Some(&child.id)).await?);
            deleted.push(child.id);
        } else {
            later.push(child);
        }
    }
    for message in later {
        edit.move_message(message, prompt.parent.clone()).await?;
    }
    for id in &deleted {
        edit.delete_message(&chat.id, id).await?;
    }
    // They may tell of what was deleted.
    edit.delete_summaries(&chat.id).await?;
    if chat.leaf.as_ref().is_some_and(|leaf| deleted.contains(leaf)) {
        chat.leaf = newest_leaf(&mut edit, &chat.id, prompt.parent).await?;
    }
    let id = chat.id.clone();
    edit.save_chat(chat).await?;
    let changes = app.commit(edit).await?;
    app.writer.stop(user, &id, |reply| deleted.contains(reply));
    Ok(changes)
}

/// Makes the newest branch through `message` the current one, and returns its end.
pub async fn show_version(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    message: &MessageId,
) -> Result<Branch> {
    let mut edit = app.store.edit(user).await?;
    let mut chat = edit.chat(chat).await?;
    let message = edit.message(&chat.id, message).await?;
    chat.leaf = newest_leaf(&mut edit, &chat.id, Some(message.id)).await?;
    edit.save_chat(chat).await?;
    let chat = edit.chat(&message.chat).await?;
    let branch = branch(&mut edit, chat, None).await?;
    app.commit(edit).await?;
    Ok(branch)
}

async fn newest_leaf(
    view: &mut View,
    chat: &ChatId,
    mut leaf: Option<MessageId>,
) -> Result<Option<MessageId>> {
    while let Some(child) = view.children(chat, leaf.as_ref()).await?.pop() {
        leaf = Some(child.id);
    }
    Ok(leaf)
}
