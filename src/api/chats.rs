use super::Line;
use crate::model::{Branch, Changes, ChatId, ChatSettings, Error, Feedback, MessageId};
#[cfg(feature = "ssr")]
use crate::server::{chats, http::Call};
use leptos::{prelude::*, server_fn::codec::Json};

/// A page of the branch that leads up to `from`, or to the chat's leaf.
#[server(prefix = "/fn", endpoint = "load_branch", input = Json, client = Line)]
pub async fn load_branch(chat: ChatId, from: Option<MessageId>) -> Result<Branch, Error> {
    let (app, user) = Call::by_user()?;
    let mut view = app.store.view(&user).await?;
    let chat = view.chat(&chat).await?;
    chats::branch(&mut view, chat, from.as_ref()).await
}

#[server(prefix = "/fn", endpoint = "show_version", input = Json, client = Line)]
pub async fn show_version(chat: ChatId, message: MessageId) -> Result<Branch, Error> {
    let (app, user) = Call::by_user()?;
    chats::show_version(&app, &user, &chat, &message).await
}

#[server(prefix = "/fn", endpoint = "load_chat_settings", input = Json, client = Line)]
pub async fn load_chat_settings(chat: ChatId) -> Result<ChatSettings, Error> {
    let (app, user) = Call::by_user()?;
    app.store.view(&user).await?.chat_settings(&chat).await
}

#[server(prefix = "/fn", endpoint = "save_chat_settings", input = Json, client = Line)]
pub async fn save_chat_settings(
    chat: ChatId,
    settings: ChatSettings,
    seen: Option<String>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::save_settings(&app, &user, &chat, &settings, seen.as_deref()).await
}

/// Of what comes before `message`.
#[server(prefix = "/fn", endpoint = "load_summary", input = Json, client = Line)]
pub async fn load_summary(chat: ChatId, message: MessageId) -> Result<String, Error> {
    let (app, user) = Call::by_user()?;
    let mut summaries = app.store.view(&user).await?.summaries(&chat).await?;
    summaries.remove(&message).ok_or_else(|| Error::not_found("summary"))
}

/// Deletes it only if it is temporary.
#[server(prefix = "/fn", endpoint = "discard_chat", input = Json, client = Line)]
pub async fn discard_chat(chat: ChatId) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::discard(&app, &user, &chat).await
}

#[server(prefix = "/fn", endpoint = "reveal_message", input = Json, client = Line)]
pub async fn reveal_message(chat: ChatId, message: MessageId) -> Result<Branch, Error> {
    let (app, user) = Call::by_user()?;
    chats::reveal(&app, &user, &chat, &message).await
}

#[server(prefix = "/fn", endpoint = "fork_chat", input = Json, client = Line)]
pub async fn fork_chat(chat: ChatId, message: MessageId, new: ChatId) -> Result<Branch, Error> {
    let (app, user) = Call::by_user()?;
    chats::fork(&app, &user, &chat, &message, new).await
}

#[server(prefix = "/fn", endpoint = "rate_reply", input = Json, client = Line)]
pub async fn rate_reply(
    chat: ChatId,
    reply: MessageId,
    feedback: Option<Feedback>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::rate(&app, &user, &chat, &reply, feedback).await
}

#[server(prefix = "/fn", endpoint = "mark_read", input = Json, client = Line)]
pub async fn mark_read(chat: ChatId) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::mark_read(&app, &user, &chat).await
}
