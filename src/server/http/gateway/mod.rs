//! OpenAI's protocol at `/v1`, over any of the site's models. `docs/gateway.md` describes it.

mod answer;
mod content;
mod embeddings;
mod request;

use super::{body, caller, refusal};
use crate::{
    model::{self, Error, ErrorKind, Result, UserId, limits},
    server::{App, accounts::Scope, assistants, connections::Route, reply},
};
use axum::{
    Json, Router,
    body::Body,
    extract::State,
    http::{HeaderMap, HeaderValue, StatusCode, Uri},
    response::{IntoResponse, Response},
    routing::{any, get, post},
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::sync::Arc;

/// How an assistant's name as a model begins.
const ASSISTANT: &str = "assistant/";

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/models", get(models))
        .route("/v1/models/{*id}", get(model))
        .route("/v1/chat/completions", post(complete))
        .route("/v1/embeddings", post(embeddings::embed))
        .route("/v1/{*rest}", any(async || Refusal(Error::not_found("route"))))
}

/// An error with the fields that OpenAI's clients read, beside Natter's own.
struct Refusal(Error);

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

fn error_body(Error { kind, message, .. }: &Error) -> Value {
    let code = match kind {
        ErrorKind::ContextLength => "context_length_exceeded",
        ErrorKind::Budget | ErrorKind::Quota => "insufficient_quota",
        ErrorKind::RateLimit => "rate_limit_exceeded",
        other => other.as_str(),
    };
    json!({ "error": { "kind": kind, "message": message, "type": kind, "code": code, "param": null } })
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let Self(error) = self;
        let mut response = refusal::with_status(&error, Json(error_body(&error)));
        if error.kind == ErrorKind::RateLimit {
            *response.status_mut() = StatusCode::TOO_MANY_REQUESTS;
        }
        // Natter has tried the provider again already, and a budget does not come back in a moment.
        if error.refusal.is_none() || error.kind == ErrorKind::Budget {
            response.headers_mut().insert("x-should-retry", HeaderValue::from_static("false"));
        }
        response
    }
}

type Answer<T> = std::result::Result<T, Refusal>;

async fn user_of(app: &App, headers: &HeaderMap) -> Result<UserId> {
    Ok(caller::token_owner(app, headers, Some(Scope::GATEWAY)).await?.id)
}

async fn read<T: DeserializeOwned + Send + 'static>(
    app: &App,
    headers: &HeaderMap,
    sent: Body,
) -> Result<(UserId, T)> {
    let (user, sent) = body::unless_refused(user_of(app, headers).await, sent).await?;
    Ok((
        user,
        body::json(sent, limits::API_REQUEST_BYTES, "a request that this route takes").await?,
    ))
}

/// A name that leads nowhere is a 404, as it is at OpenAI.
async fn route_named(app: &App, name: &str) -> Result<Route> {
    app.connections.route(Some(name)).await.map_err(|error| match error.kind {
        ErrorKind::Invalid => error.because(model::Refusal::NotFound),
        _ => error,
    })
}

/// Models with their aliases, then assistants.
async fn listed(app: &App, headers: &HeaderMap) -> Result<Vec<Value>> {
    let user = user_of(app, headers).await?;
    let (tier, list) = (&app.site.standing(&user).await?.tier, app.connections.models(false).await);
    let entry = |id: &str, name: &str| json!({ "id": id, "object": "model", "created": 0, "owned_by": "natter", "name": name });
    let mut all = Vec::new();
    for model in list.models.iter().filter(|model| tier.has_model(&model.id)) {
        all.extend(
            [&model.id]
                .into_iter()
                .chain(&model.settings.aliases)
                .map(|id| entry(id, model.name())),
        );
    }
    all.extend(
        list.embedders
            .iter()
            .filter(|id| embeddings::is_allowed(app, tier, id))
            .map(|id| entry(id, id)),
    );
    let cards = assistants::cards(&mut app.store.view(&user).await?, None).await?;
    all.extend(cards.iter().map(|card| entry(&format!("{ASSISTANT}{}", card.id), &card.name)));
    Ok(all)
}

async fn models(State(app): State<Arc<App>>, headers: HeaderMap) -> Answer<Json<Value>> {
    Ok(Json(json!({ "object": "list", "data": listed(&app, &headers).await? })))
}

async fn model(State(app): State<Arc<App>>, headers: HeaderMap, uri: Uri) -> Answer<Json<Value>> {
    let encoded = uri.path().trim_start_matches("/v1/models/").replace('+', "%2B");
    let id = form_urlencoded::parse(encoded.as_bytes()).next().unwrap_or_default().0;
    let found = listed(&app, &headers).await?.into_iter().find(|entry| entry["id"] == *id);
    Ok(Json(found.ok_or_else(|| Error::not_found("model"))?))
}

async fn complete(State(app): State<Arc<App>>, headers: HeaderMap, sent: Body) -> Answer<Response> {
    let (user, request): (_, request::Request) = read(&app, &headers, sent).await?;
    let manner = request.manner();
    let news = reply::relay(&app, &user, request.relay(&app, &user).await?).await?;
    Ok(answer::answer(news, manner).await?)
}
