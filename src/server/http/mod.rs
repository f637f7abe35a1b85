//! The router: pages, the client's files, server functions and the public API.

mod ai_sdk;
mod api;
mod assets;
mod body;
mod caller;
mod download;
mod files;
mod functions;
mod gateway;
mod imports;
mod install;
mod operations;
mod pages;
mod plain;
mod proxies;
mod refusal;
mod sheets;
mod tools;
mod visitors;
mod voice;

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
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use tower_http::{
    compression::{
        CompressionLayer, DefaultPredicate, Predicate,
        predicate::{NotForContentType, SizeAbove},
    },
    cors::{AllowHeaders, AllowMethods, AllowOrigin, CorsLayer},
};

pub fn router(app: Arc<App>, shell: Shell) -> anyhow::Result<Router> {
    any_spawner::Executor::init_tokio()?;
    let page = get(move |app, request| pages::serve(app, shell, request));
    let worth_compressing = DefaultPredicate::new()
        .and(SizeAbove::new(2048))
        .and(NotForContentType::const_new("application/zip"));
    let wrong_method = async || {
        Error::invalid("This address does not take that method.").because(Refusal::WrongMethod)
    };
    // Under the layer of CORS, or a preflight would be a wrong method.
    let for_tokens =
        api::routes().merge(gateway::routes()).method_not_allowed_fallback(wrong_method);
    let routes = Router::new()
        .route("/fn/{name}", any(functions::serve))
        .route("/", page.clone())
        .route("/{*path}", page)
        .merge(sheets::routes(shell))
        .merge(plain::routes(shell))
        .merge(visitors::routes(shell))
        .layer(CompressionLayer::new().compress_when(worth_compressing))
        .merge(operations::routes())
        .merge(install::routes())
        .route("/pkg/{*path}", get(assets::serve))
        .merge(files::routes())
        .merge(tools::routes())
        .merge(imports::routes())
        .merge(voice::routes())
        .method_not_allowed_fallback(wrong_method)
        .merge(for_tokens.layer(cors(app.clone())))
        .with_state(app.clone());
    // Outside the router, since it changes the path that is routed.
    let outer = Router::new().fallback_service(routes);
    Ok(outer.layer(middleware::from_fn_with_state(app, every_request)))
}

/// For the routes that take tokens. None takes a cookie, so another site's page can use only a token that it has.
fn cors(app: Arc<App>) -> CorsLayer {
    let is_listed = move |origin: &HeaderValue, _: &_| {
        app.site.rules().api_origins.iter().any(|listed| listed == origin)
    };
    let told = [
        "x-request-id",
        "retry-after",
        "x-should-retry",
        "x-vercel-ai-ui-message-stream",
        "content-range",
        "content-disposition",
    ];
    CorsLayer::new()
        .allow_origin(AllowOrigin::predicate(is_listed))
        .allow_methods(AllowMethods::mirror_request())
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(told.map(HeaderName::from_static))
        .max_age(Duration::from_secs(600))
}

async fn every_request(State(app): State<Arc<App>>, mut request: Request, next: Next) -> Response {
    // A proxy may pass the sub-path on or strip it.
    let path = request.uri().path_and_query().map_or("", |path| path.as_str());
    let inner = path.strip_prefix(app.config.base()).filter(|_| !app.config.base().is_empty());
    let inner = inner.filter(|rest| rest.is_empty() || rest.starts_with(['/', '?']));
    if let Some(Ok(uri)) = inner.map(|rest| format!("/{}", rest.trim_start_matches('/')).parse()) {
        *request.uri_mut() = uri;
    }
    proxies::see_through(&app.config.trusted_proxies, &mut request);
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
    match segments.next().filter(|_| ["fn", "api", "v1", "a", "admin", "account"].contains(&first))
    {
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
