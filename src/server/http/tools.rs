//! The frame that artifacts run in, and the way back from a tool server's sign-in page.

use super::caller;
use crate::{
    model::{Error, Result},
    server::{
        App,
        nodes::{self, Notice},
    },
};
use axum::{
    Router,
    extract::State,
    http::{HeaderMap, Uri},
    response::{Html, IntoResponse, Redirect, Response},
    routing::get,
};
use std::sync::Arc;

pub const CALLBACK: &str = "/tools/callback";

/// `sandbox` takes its origin away, also where it is opened by itself. The artifact runs in a frame inside
/// it, which inherits all of this, and which `frame-src` keeps from going anywhere else.
const SANDBOX: [(&str, &str); 3] = [
    (
        "content-security-policy",
        "sandbox allow-scripts allow-forms; default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval' blob:; \
         style-src 'unsafe-inline'; img-src data: blob:; font-src data:; media-src data: blob:; frame-src 'none'; \
         form-action 'none'; base-uri 'none'; frame-ancestors 'self'",
    ),
    // For WebRTC and for connections made ahead, which the policy above does not cover.
    ("connection-allowlist", "(); webrtc=block"),
    ("x-dns-prefetch-control", "off"),
];

pub fn routes() -> Router<Arc<App>> {
    let sandbox = concat!(
        "<!doctype html><title>Artifact</title><script>",
        include_str!("../../../public/sandbox.js"),
        "</script>"
    );
    Router::new()
        .route("/sandbox", get(async move || (SANDBOX, Html(sandbox))))
        .route(CALLBACK, get(callback))
}

async fn callback(State(app): State<Arc<App>>, uri: Uri, headers: HeaderMap) -> Result<Response> {
    let admin = caller::login(&app, &headers)
        .await?
        .map(|login| login.account)
        .filter(|account| account.admin);
    let (admin, query) = (admin.ok_or_else(Error::signed_out)?.id, uri.query().unwrap_or_default());
    let page = format!("{}/tools", app.config.base());
    // It may have begun on another node. The page then shows how the server stands.
    let elsewhere = Notice::FinishToolSignIn { admin: admin.clone(), query: query.into() };
    if !app.tool_servers.is_signing_in(&admin) && nodes::tell(&app, &elsewhere).await {
        return Ok(Redirect::to(&page).into_response());
    }
    let done = app.tool_servers.finish_sign_in(&admin, query).await;
    if let Ok(name) = &done {
        nodes::tell(&app, &Notice::RestartToolServer(name.clone())).await;
    }
    done.as_ref().err().inspect(|error| tracing::warn!("{error}"));
    Ok(Redirect::to(&(page + if done.is_ok() { "" } else { "?failed" })).into_response())
}
