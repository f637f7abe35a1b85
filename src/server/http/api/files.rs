use super::operation::{Call, Download};
use crate::{
    model::{CollectionId, Error, FileId, Result},
    server::{
        files,
        http::{
            ai_sdk::{Audience, UiPart},
            body, download,
            files::take_in,
        },
        objects::Object,
    },
};
use axum::{Json, body::Body};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const FILES_IN_A_PAGE: usize = 100;

#[derive(Deserialize, JsonSchema)]
pub struct Listing {
    /// The `next` of the page before.
    cursor: Option<FileId>,
}

#[derive(Serialize, JsonSchema)]
pub struct Files {
    files: Vec<File>,
    /// Null on the last page.
    next: Option<FileId>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct File {
    id: FileId,
    name: String,
    media_type: String,
    bytes: u64,
}

pub async fn list_files(Call { app, account, params, .. }: Call<Listing>) -> Result<Json<Files>> {
    let after = params.cursor.as_ref().map_or("", FileId::as_str);
    let mut page = app.store.view(&account.id).await?.files(after, FILES_IN_A_PAGE + 1).await?;
    let next = (page.len() > FILES_IN_A_PAGE).then(|| page[FILES_IN_A_PAGE - 1].id.clone());
    page.truncate(FILES_IN_A_PAGE);
    let files = page.into_iter().map(|file| File {
        id: file.id,
        name: file.info.name,
        media_type: file.info.media_type,
        bytes: file.info.bytes,
    });
    Ok(Json(Files { files: files.collect(), next }))
}

#[derive(Deserialize, JsonSchema)]
pub struct Uploading {
    id: FileId,
    #[serde(default)]
    name: String,
    /// A collection of your own to put it into.
    collection: Option<CollectionId>,
}

pub async fn upload_file(
    Call { app, account, params, headers, body }: Call<Uploading, Body>,
) -> Result<Json<UiPart>> {
    let mut chunks = body::chunks(body);
    let file = take_in(
        &app,
        &account.id,
        (params.id, params.name, params.collection),
        &headers,
        &mut chunks,
    )
    .await;
    body::drain(chunks).await;
    Ok(Json(Audience::owner(&app.config).part(0, &file?.part())))
}

#[derive(Deserialize, JsonSchema)]
pub struct AtFile {
    id: FileId,
}

pub async fn download_file(
    Call { app, account, params, headers, .. }: Call<AtFile>,
) -> Result<Download> {
    let file = app.store.view(&account.id).await?.file(&params.id).await?;
    download::file(&app, &file, Object::Content, false, &headers).await.map(Download)
}

pub async fn delete_file(Call { app, account, params, .. }: Call<AtFile>) -> Result<()> {
    let mut view = app.store.view(&account.id).await?;
    if let Some(file) = view.find_file(&params.id).await?
        && view.is_in_chat(&file.key).await?
    {
        return Err(Error::conflict(
            "A message has this file. Delete the message, and the file goes with it.",
        ));
    }
    drop(view);
    files::discard(&app, &account.id, &params.id).await
}

#[derive(Deserialize, JsonSchema)]
pub struct AtDocument {
    /// As in the address of a source.
    number: i64,
}

pub async fn download_document(
    Call { app, account, params, headers, .. }: Call<AtDocument>,
) -> Result<Download> {
    let file = app.store.view(&account.id).await?.document(params.number).await?;
    download::file(&app, &file, Object::Content, false, &headers).await.map(Download)
}

#[derive(Serialize, JsonSchema)]
pub struct Collections {
    collections: Vec<Collection>,
}

#[derive(Serialize, JsonSchema)]
struct Collection {
    id: CollectionId,
    name: String,
    files: u32,
    /// Who shares it. Null for your own.
    owner: Option<String>,
}

pub async fn list_collections(Call { app, account, .. }: Call) -> Result<Json<Collections>> {
    let all = app.store.view(&account.id).await?.collections().await?.into_iter();
    let collections = all
        .map(|one| Collection { id: one.id, name: one.name, files: one.files, owner: one.owner })
        .collect();
    Ok(Json(Collections { collections }))
}
