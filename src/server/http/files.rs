//! The routes that take and give files: for the page by its cookie, and for anyone through a shared chat.

use super::{body, caller, download, refusal};
use crate::{
    model::{CollectionId, Error, FileId, Part, Result, UserId, limits},
    server::{
        App, Chunks,
        files::{self, Arrival, Origin},
        objects::Object,
        store::StoredFile,
    },
};
use axum::{
    Json, Router,
    body::Body,
    extract::{Query, State},
    http::{HeaderMap, HeaderValue, Uri, header},
    response::{IntoResponse, Response},
    routing::{get, put},
};
use serde::Deserialize;
use std::sync::Arc;

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/files/{id}", get(for_page).put(from_page))
        .route("/files/{id}/{object}", get(for_page))
        .route("/files/{id}/frames/{at}", put(frame))
        .route("/documents/{number}", get(for_page))
        .route("/documents/{number}/{object}", get(for_page))
        .route("/s/{token}/files/{id}", get(shared))
        .route("/s/{token}/files/{id}/{object}", get(shared))
}

/// The path from this segment on: a file's address, and the object that follows it.
fn target(uri: &Uri, from: usize) -> Result<(String, Object)> {
    let segments = Vec::from_iter(uri.path().split('/').skip(from));
    let object = match segments.get(2) {
        None => Object::Content,
        Some(&"thumbnail") => Object::Thumbnail,
        Some(&"text") => Object::Text,
        Some(_) => return Err(Error::not_found("file")),
    };
    Ok((segments[..segments.len().min(2)].join("/"), object))
}

fn saves(uri: &Uri) -> bool {
    uri.query() == Some("download")
}

async fn page_user(app: &App, headers: &HeaderMap) -> Result<UserId> {
    caller::login(app, headers).await?.map(|login| login.account.id).ok_or_else(Error::signed_out)
}

async fn for_page(State(app): State<Arc<App>>, uri: Uri, headers: HeaderMap) -> Result<Response> {
    let (user, (address, object)) = (page_user(&app, &headers).await?, target(&uri, 1)?);
    let file = files::at(&app, &user, &address).await?;
    let mut response = download::file(&app, &file, object, saves(&uri), &headers).await?;
    // So that a chat shows its pictures offline too, and only under this login.
    if file.info.media_type.starts_with("image/")
        && app.store.view(&user).await?.is_in_lasting_chat(&file.key).await?
    {
        response
            .headers_mut()
            .insert(header::CACHE_CONTROL, HeaderValue::from_static("private, max-age=2592000"));
        response.headers_mut().insert(header::VARY, HeaderValue::from_static("cookie"));
    }
    Ok(response)
}

async fn shared(State(app): State<Arc<App>>, uri: Uri, headers: HeaderMap) -> Result<Response> {
    let (token, (address, object)) =
        (uri.path().split('/').nth(2).unwrap_or_default(), target(&uri, 3)?);
    let (owner, mut sheet) =
        app.store.shared_sheet(token).await?.ok_or_else(|| Error::not_found("file"))?;
    if !sheet.parts_mut().any(|part| matches!(part, Part::File { url, .. } if *url == address)) {
        return Err(Error::not_found("file"));
    }
    let file = files::at(&app, &owner, &address).await?;
    if !app.store.was_shared(token, &file.key).await? {
        return Err(Error::not_found("file"));
    }
    download::file(&app, &file, object, saves(&uri), &headers).await
}

#[derive(Deserialize)]
struct About {
    #[serde(default)]
    name: String,
    collection: Option<CollectionId>,
    /// Whom the tab takes itself for, since another may have signed in as someone else.
    user: Option<UserId>,
}

fn about(uri: &Uri) -> Result<About> {
    Query::try_from_uri(uri).map(|query| query.0).map_err(|why| Error::invalid(why.body_text()))
}

async fn uploader(app: &App, uri: &Uri, headers: &HeaderMap) -> Result<UserId> {
    caller::check_origin(&app.config, headers)?;
    let user = page_user(app, headers).await?;
    about(uri)?.user.is_none_or(|named| named == user).then_some(user).ok_or_else(Error::signed_out)
}

/// Takes the file's id, its name, and the collection that it is for.
pub async fn take_in(
    app: &App,
    user: &UserId,
    (id, name, collection): (FileId, String, Option<CollectionId>),
    headers: &HeaderMap,
    body: &mut Chunks,
) -> Result<StoredFile> {
    let under_way = app.arrivals.begin(user, &id)?;
    let arrival = Arrival {
        id,
        name,
        claimed: caller::text(headers, "content-type").unwrap_or_default().into(),
        bytes: caller::text(headers, "content-length").and_then(|length| length.parse().ok()),
        origin: collection.map_or(Origin::Attached, Origin::Collected),
    };
    let file = files::receive(app, user, arrival, body).await?;
    if under_way.is_unwanted() {
        files::discard(app, user, &file.id).await?;
    }
    Ok(file)
}

/// The page gets the whole error, as from a server function.
pub fn to_page(outcome: Result<impl serde::Serialize>) -> Response {
    outcome.map_or_else(
        |error| refusal::with_status(&error, Json(&error)),
        |value| Json(value).into_response(),
    )
}

async fn from_page(
    State(app): State<Arc<App>>,
    uri: Uri,
    headers: HeaderMap,
    body: Body,
) -> Response {
    let mut chunks = body::chunks(body);
    let file = async {
        let (user, About { name, collection, .. }) =
            (uploader(&app, &uri, &headers).await?, about(&uri)?);
        let id = uri.path().rsplit('/').next().unwrap_or_default().parse()?;
        take_in(&app, &user, (id, name, collection), &headers, &mut chunks).await
    };
    let file = file.await;
    body::drain(chunks).await;
    to_page(file.map(|file| file.info))
}

async fn frame(State(app): State<Arc<App>>, uri: Uri, headers: HeaderMap, body: Body) -> Response {
    let stored = async {
        let user = uploader(&app, &uri, &headers).await?;
        let segment = |place| uri.path().split('/').nth(place).unwrap_or_default();
        let (video, at) =
            (segment(2).parse()?, segment(4).parse().map_err(|_| Error::not_found("frame"))?);
        files::receive_frame(
            app.depot(),
            &user,
            &video,
            at,
            body::read(body, 2 * limits::MB).await?,
        )
        .await
    };
    to_page(stored.await)
}
