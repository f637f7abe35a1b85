//! The `/api/chat` routes. `docs/api.md` describes them.

use super::{ai_sdk, body, caller::TokenOwner};
use crate::{
    model::{ChatId, ChatList, Error, Result, Role, Shelf, limits},
    server::{
        App, chats,
        reply::{self, Follower},
        search::search,
    },
};
use axum::{
    Json, Router,
    body::Body,
    extract::{
        FromRequestParts, Path, Query, State,
        rejection::{PathRejection, QueryRejection},
    },
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
    routing::{any, get, post},
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::Arc;

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/api/chat", post(send))
        .route("/api/chat/{id}", get(read))
        .route("/api/chat/{id}/stream", get(resume))
        .route("/api/chat/{id}/stop", post(stop))
        .route("/api/chats", get(list))
        .route("/api/{*rest}", any(async || Error::not_found("route")))
}

struct InChat(ChatId);

impl<S: Send + Sync> FromRequestParts<S> for InChat {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let malformed = |rejection: PathRejection| Error::invalid(rejection.body_text());
        let Path(id) = Path::<String>::from_request_parts(parts, state).await.map_err(malformed)?;
        id.parse().map(Self)
    }
}

async fn send(
    State(app): State<Arc<App>>,
    owner: Result<TokenOwner>,
    body: Body,
) -> Result<Response> {
    let user = match owner {
        Ok(TokenOwner(user)) => user,
        Err(error) => {
            body::drain(body::chunks(body)).await;
            return Err(error);
        }
    };
    let request = ai_sdk::Request::parse(&body::read(body, limits::API_REQUEST_BYTES).await?)?;
    let last = request.last(&app, &user).await?;
    let held = last.clone().filter(|last| last.role == Role::Assistant);
    let reply = ai_sdk::submit(&app, &user, &request, last).await?;
    let held = held.filter(|held| held.id == reply);
    let root = ai_sdk::root(&app.config);
    Ok(ai_sdk::stream(Follower::new(app, user, &request.id, &reply).await?, held.as_ref(), root))
}

async fn resume(
    State(app): State<Arc<App>>,
    TokenOwner(user): TokenOwner,
    InChat(chat): InChat,
) -> Result<Response> {
    let running = app.store.view(&user).await?.running_replies().await?;
    let root = ai_sdk::root(&app.config);
    match running.into_iter().filter(|reply| reply.chat == chat).max_by_key(|reply| reply.rev) {
        Some(reply) => {
            Ok(ai_sdk::stream(Follower::new(app, user, &chat, &reply.id).await?, None, root))
        }
        None => Ok(StatusCode::NO_CONTENT.into_response()),
    }
}

async fn stop(
    State(app): State<Arc<App>>,
    TokenOwner(user): TokenOwner,
    InChat(chat): InChat,
) -> Result<Json<Value>> {
    Ok(Json(json!({ "stopped": reply::stop(&app, &user, &chat).await? })))
}

async fn read(
    State(app): State<Arc<App>>,
    TokenOwner(user): TokenOwner,
    InChat(chat): InChat,
) -> Result<Json<Value>> {
    let mut view = app.store.view(&user).await?;
    let chat = view.chat(&chat).await?;
    let branch = match &chat.leaf {
        Some(leaf) => view.branch(&chat.id, leaf).await?,
        None => Vec::new(),
    };
    let root = ai_sdk::root(&app.config);
    let messages: Vec<_> =
        branch.iter().map(|message| ai_sdk::ui_message(message, &root)).collect();
    Ok(Json(json!({ "id": chat.id, "title": chat.title, "messages": messages })))
}

#[derive(Deserialize)]
struct ListParams {
    #[serde(default)]
    q: String,
    #[serde(default)]
    cursor: String,
}

async fn list(
    State(app): State<Arc<App>>,
    TokenOwner(user): TokenOwner,
    params: std::result::Result<Query<ListParams>, QueryRejection>,
) -> Result<Json<Value>> {
    let Query(params) = params.map_err(|rejection| Error::invalid(rejection.body_text()))?;
    let cursor = Some(params.cursor.as_str()).filter(|cursor| !cursor.is_empty());
    let list = if params.q.trim().is_empty() {
        app.store.view(&user).await?.chats(&Shelf::All, cursor, chats::CHATS_IN_A_PAGE).await?
    } else {
        let found = search((&app.store, &app.index), &user, &params.q, cursor).await?;
        ChatList { chats: found.hits.into_iter().map(|hit| hit.chat).collect(), next: found.next }
    };
    let chats = list.chats.iter().map(|chat| json!({ "id": chat.id, "title": chat.title }));
    Ok(Json(json!({ "chats": chats.collect::<Vec<_>>(), "next": list.next })))
}
