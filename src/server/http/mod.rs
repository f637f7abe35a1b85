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
mod operations;
mod pages;
mod plain;
mod refusal;
mod sheets;
mod tools;

pub use functions::{Call, EVENT_STREAM_HEADERS};
pub use pages::Shell;
pub use tools::CALLBACK;

use super::{
    App,
    store::now,
    trace::{self, Refused, Trace},
};
use crate::model::{Error, ErrorKind, Refusal};
use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderName, HeaderValue, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{any, get},
};
use std::{sync::Arc, time::Instant};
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
        .merge(plain::routes(shell))
        .layer(CompressionLayer::new().compress_when(worth_compressing))
        .merge(operations::routes())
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
    let (trace, route, began) = (Trace::new(trace::new_id()), route_of(&request), Instant::now());
    let is_safe = request.method().is_safe();
    let answer = trace.clone().around(next.run(request));
    // A write runs to its end even if its caller hangs up, so nothing is left half done.
    let mut response = match is_safe {
        true => answer.await,
        false => tokio::spawn(answer).await.unwrap_or_else(|panic| {
            tracing::error!(id = trace.id, "a request failed: {panic}");
            Error::new(ErrorKind::Internal, "Something went wrong in Natter.").into_response()
        }),
    };
    record(&app, &trace, route, began, &mut response);
    for (name, value) in [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Without what may be a secret or a user's own text: the query, and the ids in the path.
fn route_of(request: &Request) -> String {
    let mut segments = request.uri().path().split('/').skip(1);
    let first = segments.next().unwrap_or_default();
    match segments.next().filter(|_| ["fn", "api", "admin", "account"].contains(&first)) {
        Some(second) => format!("{} /{first}/{second:.40}", request.method()),
        None => format!("{} /{first:.20}", request.method()),
    }
}

fn record(app: &App, trace: &Trace, route: String, began: Instant, response: &mut Response) {
    let (id, status, ms) = (&trace.id, response.status(), began.elapsed().as_millis() as u64);
    app.metrics.count_request(status.as_str());
    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert(HeaderName::from_static("x-request-id"), id);
    }
    let (user, error) = (trace.user.get().cloned(), response.extensions_mut().remove::<Error>());
    // Strangers must not be able to fill the log.
    match error.filter(|_| user.is_some() || status.is_server_error()) {
        Some(error) => {
            let status = status.as_u16();
            tracing::info!(
                id,
                route,
                status,
                ms,
                error = error.kind.as_str(),
                "a request was refused"
            );
            app.refusals.add(Refused { id: id.clone(), at: now(), user, route, status, error });
        }
        None => tracing::debug!(id, route, status = status.as_u16(), ms, "a request was answered"),
    }
}
