//! Moving about in a chat's tree.

use crate::{
    model::{
        Branch, Changes, Chat, ChatId, Error, Feedback, Message, MessageId, Place, Result, Role,
        Status, UserId, limits,
    },
    server::{
        App,
        store::{View, now},
    },
};
use std::collections::HashMap;

const MESSAGES_IN_A_PAGE: i64 = 30;
const LINES_AT_FIRST: usize = 120;
/// With fewer, the page would at once ask for more.
const MESSAGES_AT_FIRST: usize = 10;

/// By when they were stored. Of those that were stored together, a parent comes before its children.
pub fn oldest_first(mut messages: Vec<Message>) -> Vec<Message> {
    let mut children = HashMap::<_, Vec<_>>::new();
    messages
        .iter()
        .for_each(|one| children.entry(one.parent.clone()).or_default().push(one.id.clone()));
    let (mut depths, mut waiting) = (HashMap::new(), vec![(None, 0_u32)]);
    while let Some((parent, depth)) = waiting.pop() {
        for id in children.remove(&parent).unwrap_or_default() {
            depths.insert(id.clone(), depth);
            waiting.push((Some(id), depth + 1));
        }
    }
    messages
        .sort_by_cached_key(|one| (one.created_rev, depths.get(&one.id).copied(), one.id.clone()));
    messages
}

/// A page of the branch that leads up to `from`, or to the chat's leaf.
pub async fn branch(view: &mut View, chat: Chat, from: Option<&MessageId>) -> Result<Branch> {
    let messages = match from.or(chat.leaf.as_ref()) {
        Some(end) => view.branch_end(&chat.id, end, MESSAGES_IN_A_PAGE).await?,
        None => Vec::new(),
    };
    Ok(Branch { chat, messages })
}

/// The end of a chat for the page's first drawing: a few screens of it, unless the chat is short.
pub async fn last_screens(view: &mut View, chat: Chat) -> Result<Branch> {
    let mut branch = branch(view, chat, None).await?;
    if branch.messages.first().is_some_and(|first| first.parent.is_some()) {
        let (mut lines, mut kept) = (0, 0);
        for (count, versions) in
            branch.messages.chunk_by(|a, b| a.parent == b.parent).rev().enumerate()
        {
            if lines >= LINES_AT_FIRST && count >= MESSAGES_AT_FIRST {
                break;
            }
            lines += 3 + versions[0]
                .texts()
                .map(|text| text.lines().count() + text.len() / 80)
                .sum::<usize>();
            kept += versions.len();
        }
        branch.messages.drain(..branch.messages.len() - kept);
    }
    Ok(branch)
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
    chat.leaf = newest_leaf(&mut edit, &chat.id, Some(message.id.clone())).await?;
    // The chat goes on with the model that won.
    if message.details.compared && chat.leaf == Some(message.id) {
        chat.model = message.details.instead_of.or(message.model);
    }
    edit.save_chat(chat).await?;
    let chat = edit.chat(&message.chat).await?;
    let branch = branch(&mut edit, chat, None).await?;
    app.commit(edit).await?;
    Ok(branch)
}

/// The current branch from a little above `message` to its end, after a change of branch if need be.
pub async fn reveal(app: &App, user: &UserId, id: &ChatId, message: &MessageId) -> Result<Branch> {
    let from_message = async || {
        let mut view = app.store.view(user).await?;
        let chat = view.chat(id).await?;
        let Some(leaf) = &chat.leaf else { return Ok::<_, Error>(None) };
        let Some(depth) = view.depth(id, leaf, message).await? else { return Ok(None) };
        let messages = view.branch_end(id, leaf, depth + MESSAGES_IN_A_PAGE).await?;
        Ok(Some(Branch { chat, messages }))
    };
    if let Some(branch) = from_message().await? {
        return Ok(branch);
    }
    show_version(app, user, id, message).await?;
    from_message().await?.ok_or_else(|| Error::not_found("message"))
}

/// Copies the branch that ends in `last` into the chat `new`.
pub async fn fork(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    last: &MessageId,
    new: ChatId,
) -> Result<Branch> {
    let mut edit = app.store.edit(user).await?;
    let old = edit.chat(chat).await?;
    if old.is_temporary() {
        return Err(Error::invalid("A temporary chat cannot be forked. Keep it first."));
    } else if edit.find_chat(&new).await?.is_some() {
        return Err(Error::conflict("The new chat's id is already in use."));
    }
    edit.message(chat, last).await?;
    let (settings, mut summaries) = (edit.chat_settings(chat).await?, edit.summaries(chat).await?);
    let start: String = old.title.chars().take(limits::TITLE_CHARS - 7).collect();
    let (title, leaf) = (format!("{start} (fork)"), Some(last.clone()));
    let fork = Chat {
        id: new.clone(),
        title,
        titled: true,
        leaf,
        place: Place::Listed,
        unread: false,
        active_at: now(),
        ..old
    };
    edit.save_chat_settings(fork, &settings).await?;
    for message in edit.branch(chat, last).await? {
        let (id, mut copy) =
            (message.id.clone(), Message { chat: new.clone(), ..at_rest(message) });
        (copy.details.compared, copy.details.feedback) = (false, None);
        edit.save_message(copy, None).await?;
        if let Some(summary) = summaries.remove(&id) {
            edit.save_summary(&new, &id, &summary).await?;
        }
    }
    let fork = edit.chat(&new).await?;
    let branch = branch(&mut edit, fork, None).await?;
    app.commit(edit).await?;
    Ok(branch)
}

pub async fn rate(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    reply: &MessageId,
    feedback: Option<Feedback>,
) -> Result<Changes> {
    let most = limits::COMMENT_CHARS;
    if feedback.as_ref().is_some_and(|feedback| feedback.comment.chars().count() > most) {
        return Err(Error::too_large(format!("A comment may have {most} characters at most.")));
    }
    let mut edit = app.store.edit(user).await?;
    let mut reply = edit.message(chat, reply).await?;
    if reply.role != Role::Assistant || reply.status.is_running() {
        return Err(Error::invalid("Only a reply that has ended can be rated."));
    }
    reply.details.feedback = feedback;
    edit.rate_request(&reply).await?;
    edit.save_message(reply, None).await?;
    app.commit(edit).await
}

/// A copy of a running reply has no task to finish it, and must not run its calls a second time.
pub fn at_rest(message: Message) -> Message {
    if message.status.has_ended() { message } else { message.ended(Status::Stopped) }
}

pub async fn newest_leaf(
    view: &mut View,
    chat: &ChatId,
    mut leaf: Option<MessageId>,
) -> Result<Option<MessageId>> {
    while let Some(child) = view.children(chat, leaf.as_ref()).await?.pop() {
        leaf = Some(child.id);
    }
    Ok(leaf)
}
