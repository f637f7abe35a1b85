//! The pages that need no client: a shared chat, and a chat to print. Also a chat as a file.

use super::{Shell, caller, download};
use crate::{
    model::{ChatId, Error, FileId, Part, Result, Sheet},
    server::{App, secrets::random_secret, sharing, store::failure},
};
use axum::{
    Extension, Router,
    extract::State,
    http::{HeaderMap, StatusCode, Uri, header},
    response::{Html, IntoResponse, Redirect, Response},
    routing::get,
};
use std::sync::Arc;

pub fn routes(shell: Shell) -> Router<Arc<App>> {
    Router::new()
        .route("/s/{token}", get(shared))
        .route("/c/{id}/print", get(own))
        .route("/c/{id}/markdown", get(own))
        .layer(Extension(shell))
}

/// The path's segment at this place, still encoded.
fn segment(uri: &Uri, place: usize) -> &str {
    uri.path().split('/').nth(place).unwrap_or_default()
}

async fn shared(
    State(app): State<Arc<App>>,
    Extension(shell): Extension<Shell>,
    uri: Uri,
) -> Result<Response> {
    let token = segment(&uri, 2);
    let sheet = app
        .store
        .shared_sheet(token)
        .await?
        .map(|(_, sheet)| with_files_under(&app, &format!("/s/{token}"), sheet));
    page(&app, shell, sheet, false).await
}

fn with_files_under(app: &App, path: &str, mut sheet: Sheet) -> Sheet {
    for part in sheet.parts_mut() {
        if let Part::File { url, .. } = part
            && FileId::at(url).is_some()
        {
            *url = format!("{}{path}/{url}", app.config.base());
        }
    }
    sheet
}

async fn own(
    State(app): State<Arc<App>>,
    Extension(shell): Extension<Shell>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response> {
    let chat: ChatId = segment(&uri, 2).parse().map_err(|_| Error::not_found("chat"))?;
    let Some(login) = caller::login(&app, &headers).await? else {
        return Ok(Redirect::to(&format!("{}/c/{chat}", app.config.base())).into_response());
    };
    let (sheet, ..) = sharing::sheet(&app, &login.account.id, &chat).await?;
    if segment(&uri, 3) == "print" {
        return page(
            &app,
            shell,
            Some(with_files_under(&app, "", sharing::with_diagrams(sheet).await?)),
            true,
        )
        .await;
    }
    let headers = [
        (header::CONTENT_TYPE, "text/markdown; charset=utf-8".into()),
        (header::CONTENT_DISPOSITION, attachment(&sheet.title)),
    ];
    let file = tokio::task::spawn_blocking(move || sharing::markdown(&sheet));
    Ok((headers, file.await.map_err(failure)?).into_response())
}

async fn page(app: &App, shell: Shell, sheet: Option<Sheet>, prints: bool) -> Result<Response> {
    let (nonce, base) = (random_secret(), app.config.base().to_owned());
    let status = if sheet.is_some() { StatusCode::OK } else { StatusCode::NOT_FOUND };
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; \
         img-src 'self' data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
    );
    let html = tokio::task::spawn_blocking(move || (shell.sheet)(sheet, prints, &base, &nonce));
    let headers = [("content-security-policy", policy), ("x-robots-tag", "noindex".into())];
    Ok((status, headers, Html(html.await.map_err(failure)?)).into_response())
}

fn attachment(title: &str) -> String {
    let words = title.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric() || c.is_control());
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    let name = if name.is_empty() { "chat" } else { &name[..name.floor_char_boundary(150)] };
    download::disposition("attachment", &format!("{name}.md"))
}
