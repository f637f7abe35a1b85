//! The routes for whatever watches the server.

use super::caller;
use crate::{
    model::{Error, Result},
    server::{App, accounts::Scope, store::failure},
};
use axum::{
    Router,
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use std::sync::Arc;

pub fn routes() -> Router<Arc<App>> {
    Router::new().route("/healthz", get(health)).route("/metrics", get(metrics))
}

async fn health(State(app): State<Arc<App>>) -> Response {
    match app.store.ping().await {
        Ok(()) => "ok\n".into_response(),
        Err(error) => (StatusCode::SERVICE_UNAVAILABLE, error).into_response(),
    }
}

async fn metrics(State(app): State<Arc<App>>, headers: HeaderMap) -> Result<Response> {
    if !caller::token_owner(&app, &headers, Some(Scope::METRICS)).await?.admin {
        return Err(Error::forbidden("Only an admin’s token opens this."));
    }
    let text = app.metrics.text(app.writer.count_running()).map_err(failure)?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response())
}
