//! What makes the site an app that can be installed: its manifest, icons and service worker.

use super::assets::{PKG_DIR, file_names};
use crate::server::App;
use axum::{
    Router,
    extract::State,
    http::header::{CACHE_CONTROL, CONTENT_TYPE},
    response::{IntoResponse, Redirect},
    routing::{get, post},
};
use serde_json::json;
use std::sync::Arc;

macro_rules! icons {
    ($($name:literal: $kind:literal),*) => {
        [$((concat!("/", $name), $kind, include_bytes!(concat!("../../../public/", $name)) as &[u8])),*]
    };
}

const ICONS: [(&str, &str, &[u8]); 5] = icons![
    "favicon.svg": "image/svg+xml",
    "icon-192.png": "image/png",
    "icon-512.png": "image/png",
    "icon-maskable.png": "image/png",
    "apple-touch-icon.png": "image/png"
];

pub fn routes() -> Router<Arc<App>> {
    let routes = Router::new()
        .route("/manifest.webmanifest", get(manifest))
        .route("/share", post(unreceived))
        .route("/worker.js", get(worker));
    ICONS.into_iter().fold(routes, |routes, (path, kind, bytes)| {
        let headers = [(CONTENT_TYPE, kind), (CACHE_CONTROL, "public, max-age=86400")];
        routes.route(path, get(async move || (headers, bytes)))
    })
}

async fn manifest(State(app): State<Arc<App>>) -> impl IntoResponse {
    let url = |path: &str| format!("{}/{path}", app.config.base());
    let icon = |name, sizes, purpose| json!({"src": url(name), "sizes": sizes, "type": "image/png", "purpose": purpose});
    let shortcut = |name, path| json!({"name": name, "url": url(path), "icons": [icon("icon-192.png", "192x192", "any")]});
    let manifest = json!({
        "id": url(""),
        "name": "Natter",
        "short_name": "Natter",
        "description": "Chat with any model. What you saw is saved.",
        "start_url": url(""),
        "scope": url(""),
        "display": "standalone",
        "background_color": "#ffffff",
        "theme_color": "#ffffff",
        "icons": [
            icon("icon-192.png", "192x192", "any"),
            icon("icon-512.png", "512x512", "any"),
            icon("icon-maskable.png", "512x512", "maskable"),
        ],
        "shortcuts": [
            shortcut("New chat", ""),
            shortcut("Temporary chat", "?open=temporary"),
            shortcut("Search", "?open=search"),
        ],
        "share_target": {
            "action": url("share"),
            "method": "POST",
            "enctype": "multipart/form-data",
            "params": {
                "title": "title", "text": "text", "url": "url",
                "files": [{"name": "files", "accept": ["image/*", "video/*", "audio/*", "text/*", "application/*"]}],
            },
        },
    });
    (
        [(CONTENT_TYPE, "application/manifest+json"), (CACHE_CONTROL, "no-cache")],
        manifest.to_string(),
    )
}

/// The service worker takes what is shared to the app. Without one, the page says that it is lost.
async fn unreceived(State(app): State<Arc<App>>, body: axum::body::Body) -> Redirect {
    super::body::drain(super::body::chunks(body)).await;
    Redirect::to(&format!("{}/?open=shared", app.config.base()))
}

/// Its bytes differ in each release, which is how a browser learns of one.
async fn worker() -> impl IntoResponse {
    let release = json!({"folder": PKG_DIR, "files": Vec::from_iter(file_names())});
    let script = include_str!("../../../public/worker.js").replacen(
        "= THIS_RELEASE",
        &format!("= {release}"),
        1,
    );
    ([(CONTENT_TYPE, "text/javascript"), (CACHE_CONTROL, "no-cache")], script)
}
