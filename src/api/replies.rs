use crate::model::{Changes, ChatId, Error, Forecast, MessageId, Prompt};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, reply};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(name = SendPrompt, prefix = "/fn", endpoint = "send", input = Json)]
pub async fn send(prompt: Prompt) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::send(&app, &user, prompt).await
}

#[server(prefix = "/fn", endpoint = "regenerate", input = Json)]
pub async fn regenerate(
    chat: ChatId,
    prompt: MessageId,
    reply: MessageId,
    model: Option<String>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::regenerate(&app, &user, &chat, &prompt, reply, model.as_deref()).await
}

#[server(prefix = "/fn", endpoint = "continue_reply", input = Json)]
pub async fn continue_reply(
    chat: ChatId,
    reply: MessageId,
    model: Option<String>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::continue_reply(&app, &user, &chat, &reply, model.as_deref()).await
}

#[server(prefix = "/fn", endpoint = "stop", input = Json)]
pub async fn stop(chat: ChatId) -> Result<bool, Error> {
    let (app, user) = Call::by_user()?;
    reply::stop(&app, &user, &chat).await
}

/// Stores nothing.
#[server(prefix = "/fn", endpoint = "forecast_reply", input = Json)]
pub async fn forecast_reply(prompt: Prompt) -> Result<Forecast, Error> {
    let (app, user) = Call::by_user()?;
    reply::forecast(&app, &user, prompt).await
}
