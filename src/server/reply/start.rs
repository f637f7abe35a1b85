//! The ways to start and stop a reply. Each start is one transaction, and harmless to repeat.

use super::task::Task;
use crate::{
    model::{
        Changes, Chat, ChatId, ChatSettings, Details, Error, Message, MessageId, Prompt, Result,
        Role, Status, UserId,
    },
    server::{
        App,
        connections::Route,
        store::{Edit, now},
    },
};
use std::{sync::Arc, time::Duration};

const STOP_TIMEOUT: Duration = Duration::from_secs(10);

/// A request for a new reply, in an open transaction.
pub struct Turn {
    pub chat: Chat,
    /// Already stored, in this transaction or before.
    pub prompt: Message,
    pub reply: MessageId,
    pub route: Route,
    /// Whether the response cache may answer.
    pub may_reuse: bool,
}

pub async fn send(app: &Arc<App>, user: &UserId, sent: Prompt) -> Result<Changes> {
    let mut prompt = sent.message();
    prompt.check()?;
    sent.settings.iter().try_for_each(ChatSettings::check)?;
    let route = app.connections.route(sent.model.as_deref()).await?;
    let mut edit = app.store.edit(user).await?;

    let chat = match edit.find_chat(&sent.chat).await? {
        Some(chat) => chat,
        // A late repeat must not bring a deleted chat back.
        None if sent.parent.is_some() || edit.was_deleted(&sent.chat, None).await? => {
            return Err(Error::not_found("chat"));
        }
        None => {
            let chat = Chat::new(sent.chat.clone(), &sent.text, now());
            match &sent.settings {
                Some(settings) => edit.save_chat_settings(chat, settings).await?,
                None => edit.save_chat(chat.clone()).await.map(|()| chat)?,
            }
        }
    };
    if let Some(stored) = edit.find_message(&chat.id, &sent.id).await? {
        let mut messages = edit.children(&chat.id, Some(&stored.id)).await?;
        messages.push(stored);
        return Ok(Changes { chats: vec![chat], messages, ..Changes::default() });
    }
    if edit.was_deleted(&chat.id, Some(&sent.id)).await? {
        return Err(Error::not_found("message"));
    }
    // Another device may have deleted the parent meanwhile. The words still matter.
    if let Some(parent) = &prompt.parent
        && edit.find_message(&chat.id, parent).await?.is_none()
    {
        prompt.parent = chat.leaf.clone();
    }
    edit.save_message(prompt.clone(), None).await?;
    start_turn(app, edit, Turn { chat, prompt, reply: sent.reply, route, may_reuse: true }).await
}

/// Answers a prompt again. The new reply is a sibling of the earlier ones.
pub async fn regenerate(
    app: &Arc<App>,
    user: &UserId,
    chat: &ChatId,
    prompt: &MessageId,
    reply: MessageId,
    model: Option<&str>,
) -> Result<Changes> {
    let route = app.connections.route(model).await?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    let prompt = edit.message(&chat.id, prompt).await?;
    if let Some(stored) = edit.find_message(&chat.id, &reply).await? {
        return Ok(Changes { chats: vec![chat], messages: vec![stored], ..Changes::default() });
    }
    start_turn(app, edit, Turn { chat, prompt, reply, route, may_reuse: false }).await
}

/// Stores the empty reply, commits, and starts the task that fills it.
pub async fn start_turn(app: &Arc<App>, mut edit: Edit, turn: Turn) -> Result<Changes> {
    let Turn { chat, prompt, reply, route, may_reuse } = turn;
    if prompt.role != Role::User {
        return Err(Error::invalid("Only a user's message can be answered."));
    }
    if edit.find_message(&chat.id, &reply).await?.is_some() {
        return Err(Error::conflict("The reply's id is already in use."));
    }
    let wants_title = !chat.titled && (chat.leaf.is_none() || prompt.parent.is_none());
    let model = Some(route.full_name.clone());
    edit.save_chat(Chat { leaf: Some(reply.clone()), model, active_at: now(), ..chat }).await?;
    let (app, user, reply) = (app.clone(), edit.user().clone(), prompt.reply(reply));
    run(edit, Task { app, user, reply, route, wants_title, may_reuse }).await
}

/// Carries on with a reply that ended too soon.
pub async fn continue_reply(
    app: &Arc<App>,
    user: &UserId,
    chat: &ChatId,
    reply: &MessageId,
    model: Option<&str>,
) -> Result<Changes> {
    let route = app.connections.route(model).await?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    let reply = edit.message(&chat.id, reply).await?;
    if !reply.is_unfinished() {
        // Another tab was quicker.
        return Ok(Changes { messages: vec![reply], ..Changes::default() });
    }
    let details = Details { activity: None, instead_of: None, ..reply.details.clone() };
    let reply = Message { finish: None, error: None, details, ..reply };
    let (app, user, wants_title) = (app.clone(), user.clone(), !chat.titled);
    if chat.model.as_ref() != Some(&route.full_name) {
        edit.save_chat(Chat { model: Some(route.full_name.clone()), ..chat }).await?;
    }
    run(edit, Task { app, user, reply, route, wants_title, may_reuse: false }).await
}

async fn run(mut edit: Edit, mut task: Task) -> Result<Changes> {
    (task.reply.status, task.reply.model) = (Status::Streaming, Some(task.route.full_name.clone()));
    // Taken before the commit, so that no stored reply is ever running without a task.
    let pen = task.app.writer.open(&task.user, task.reply.clone())?;
    edit.save_message(task.reply.clone(), Some(pen.run())).await?;
    let changes = task.app.commit(edit).await?;
    tokio::spawn(task.run(pen));
    Ok(changes)
}

/// Stops the chat's running replies, and waits until that is stored. False if none was running.
pub async fn stop(app: &App, user: &UserId, chat: &ChatId) -> Result<bool> {
    let endings = app.writer.stop(user, chat, |_| true);
    let stopped = !endings.is_empty();
    let stored = futures::future::join_all(endings.iter().map(|ending| ending.cancelled()));
    if tokio::time::timeout(STOP_TIMEOUT, stored).await.is_err() {
        tracing::warn!("a reply was stopped, and the store is slow to record it");
    }
    let mut view = app.store.view(user).await?;
    view.chat(chat).await?;
    if !stopped && view.running_replies().await?.iter().any(|reply| reply.chat == *chat) {
        return Err(Error::conflict("This reply is running on another server."));
    }
    Ok(stopped)
}
