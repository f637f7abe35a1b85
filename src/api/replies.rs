use super::Line;
use crate::model::{Changes, ChatId, Error, Forecast, MessageId, Prompt};
#[cfg(feature = "ssr")]
use crate::server::{diagrams, http::Call, reply};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "regenerate", input = Json, client = Line)]
pub async fn regenerate(
    chat: ChatId,
    prompt: MessageId,
    reply: MessageId,
    model: Option<String>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::regenerate(&app, &user, &chat, &prompt, reply, model.as_deref()).await
}

#[server(prefix = "/fn", endpoint = "continue_reply", input = Json, client = Line)]
pub async fn continue_reply(
    chat: ChatId,
    reply: MessageId,
    model: Option<String>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::continue_reply(&app, &user, &chat, &reply, model.as_deref(), None).await
}

#[server(prefix = "/fn", endpoint = "stop", input = Json, client = Line)]
pub async fn stop(chat: ChatId) -> Result<bool, Error> {
    let (app, user) = Call::by_user()?;
    reply::stop(&app, &user, &chat).await
}

/// Stores nothing.
#[server(prefix = "/fn", endpoint = "forecast_reply", input = Json, client = Line)]
pub async fn forecast_reply(prompt: Prompt) -> Result<Option<Forecast>, Error> {
    let (app, user) = Call::by_user()?;
    reply::forecast(&app, &user, prompt).await
}

#[server(prefix = "/fn", endpoint = "suggest_follow_ups", input = Json, client = Line)]
pub async fn suggest_follow_ups(chat: ChatId, reply: MessageId) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::suggestions::follow_ups(&app, &user, &chat, &reply).await
}

#[server(prefix = "/fn", endpoint = "complete_draft", input = Json, client = Line)]
pub async fn complete_draft(model: Option<String>, draft: String) -> Result<String, Error> {
    let (app, user) = Call::by_user()?;
    reply::suggestions::complete(&app, &user, model.as_deref(), &draft).await
}

/// An SVG as Base64, or why this source has none.
#[server(prefix = "/fn", endpoint = "draw_diagram", input = Json, client = Line)]
pub async fn draw_diagram(source: String) -> Result<Result<String, String>, Error> {
    Call::by_user()?;
    match diagrams::draw(source).await {
        Err(error) if error.kind == crate::model::ErrorKind::Invalid => Ok(Err(error.message)),
        outcome => outcome.map(Ok),
    }
}
