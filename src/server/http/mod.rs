//! The router: pages, the client's files, server functions and the public API.

mod ai_sdk;
mod assets;
mod body;
mod caller;
mod chat_api;
mod download;
mod files;
mod functions;
mod install;
mod pages;
mod refusal;
mod sheets;
mod tools;

pub use functions::{Call, EVENT_STREAM_HEADERS};
pub use pages::Shell;
pub use tools::CALLBACK;

use super::App;
use crate::model::{Error, ErrorKind, Refusal};
use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderValue, StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{any, get},
};
use std::sync::Arc;
use tower_http::compression::{
    CompressionLayer, DefaultPredicate, Predicate, predicate::SizeAbove,
};

pub fn router(app: Arc<App>, shell: Shell) -> anyhow::Result<Router> {
    any_spawner::Executor::init_tokio()?;
    let page = get(move |app, request| pages::serve(app, shell, request));
    let worth_compressing = DefaultPredicate::new().and(SizeAbove::new(2048));
    let routes = Router::new()
        .route("/fn/{name}", any(functions::serve))
        .route("/", page.clone())
        .route("/{*path}", page)
        .merge(sheets::routes(shell))
        .layer(CompressionLayer::new().compress_when(worth_compressing))
        .route("/healthz", get(health))
        .merge(install::routes())
        .route("/pkg/{*path}", get(assets::serve))
        .merge(files::routes())
        .merge(tools::routes())
        .merge(chat_api::routes())
        .method_not_allowed_fallback(async || {
            Error::invalid("This address does not take that method.").because(Refusal::WrongMethod)
        })
        .with_state(app.clone());
    // Outside the router, since it changes the path that is routed.
    let outer = Router::new().fallback_service(routes);
    Ok(outer.layer(middleware::from_fn_with_state(app, every_request)))
}

async fn every_request(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Response {
    // A proxy may pass the sub-path on or strip it.
    let path = request.uri().path_and_query().map_or("", |path| path.as_str());
    let inner = path.strip_prefix(app.config.base()).filter(|_| !app.config.base().is_empty());
    let inner = inner.filter(|rest| rest.is_empty() || rest.starts_with(['/', '?']));
    if let Some(Ok(uri)) = inner.map(|rest| format!("/{}", rest.trim_start_matches('/')).parse()) {
        *request.uri_mut() = uri;
    }
    // A write runs to its end even if its caller hangs up, so nothing is left half done.
    let mut response = match request.method().is_safe() {
        true => next.run(request).await,
        false => tokio::spawn(next.run(request)).await.unwrap_or_else(|panic| {
            tracing::error!("a request failed: {panic}");
            Error::new(ErrorKind::Internal, "Something went wrong in Natter.").into_response()
        }),
    };
    for (name, value) in [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

async fn health(State(app): State<Arc<App>>) -> Response {
    match app.store.ping().await {
        Ok(()) => "ok\n".into_response(),
        Err(error) => (StatusCode::SERVICE_UNAVAILABLE, error).into_response(),
    }
}
