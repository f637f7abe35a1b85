//! Users' files: taking them in, showing what was read from them, and freeing them.

mod arrivals;
mod mp4;
mod receive;

pub use arrivals::Arrivals;
pub use receive::{Arrival, Depot, Origin, deposit, receive, receive_frame};

use super::{
    App,
    nodes::{self, Notice},
    objects::Object,
    providers::Payload,
    store::{FileKey, StoredFile, now},
};
use crate::model::{Error, FileId, FileInfo, Passage, Reading, Result, UserId};
use std::{sync::Arc, time::Duration};
use tokio::time::timeout;

const SWEEP_ROUND: Duration = Duration::from_secs(60);
const BYTES_IN_A_READING: u64 = 50_000;

/// `None` if it has not arrived. Asks to try again while it does.
pub async fn describe(app: &App, user: &UserId, id: &FileId) -> Result<Option<FileInfo>> {
    let under_way = app.arrivals.check(user, id);
    match app.store.view(user).await?.find_file(id).await? {
        Some(file) => Ok(Some(file.info)),
        None => under_way.map(|()| None),
    }
}

/// For a file that is taken out of a draft or a collection. One that a message has stays.
pub async fn discard(app: &App, user: &UserId, id: &FileId) -> Result<()> {
    nodes::everywhere(app, Notice::CallOffUpload(user.clone(), id.clone())).await;
    let file = app.store.view(user).await?.find_file(id).await?;
    if let Some(file) = file {
        app.store.discard_file(&file.key).await?;
        app.sweep.notify_one();
    }
    Ok(())
}

/// Where anyone finds a file who may read it, its owner or not.
pub fn document_address(number: i64) -> String {
    format!("{}{number}", Passage::ADDRESS)
}

pub fn passage_address((number, ordinal): (i64, i64)) -> String {
    format!("{}#{ordinal}", document_address(number))
}

pub fn passage_key(address: &str) -> Option<(i64, i64)> {
    let (number, ordinal) = address.strip_prefix(Passage::ADDRESS)?.split_once('#')?;
    number.parse().ok().zip(ordinal.parse().ok())
}

/// The file at an address of either kind, if the user may read it.
pub async fn at(app: &App, user: &UserId, address: &str) -> Result<StoredFile> {
    let number = address.strip_prefix(Passage::ADDRESS).and_then(|number| number.parse().ok());
    let mut view = app.store.view(user).await?;
    match (FileId::at(address), number) {
        (Some(id), _) => view.file(&id).await,
        (_, Some(number)) => view.document(number).await,
        _ => Err(Error::not_found("file")),
    }
}

/// A passage, or a file with its text from the byte `from` on.
pub async fn read(app: &App, user: &UserId, address: &str, from: u64) -> Result<Reading> {
    let (address, passage) =
        address.split_once('#').map_or((address, None), |(file, at)| (file, Some(at)));
    let file = at(app, user, address).await?;
    let (place, text, next) = match passage {
        Some(ordinal) => {
            let key = (file.key.number, ordinal.parse().map_err(|_| Error::not_found("passage"))?);
            let (_, [_, place, text]) = app
                .store
                .passages(&[key])
                .await?
                .pop()
                .ok_or_else(|| Error::not_found("passage"))?;
            (Some(place), text, None)
        }
        None => {
            let text = text(app, &file, from, BYTES_IN_A_READING).await?;
            let end = from + text.len() as u64;
            (None, text, (from < end && end < file.info.text_bytes).then_some(end))
        }
    };
    Ok(Reading { file: file.info, address: address.into(), place, text, next })
}

/// Up to `most` bytes of a document's text, without half a character at the end.
pub async fn text(app: &App, file: &StoredFile, from: u64, most: u64) -> Result<String> {
    if from >= file.info.text_bytes {
        return Ok(String::new());
    }
    let bytes = app.objects.read(&file.key, Object::Text, from..from + most).await?;
    Ok(bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned())
}

/// For a request to a provider.
pub fn payload(app: &App, file: &StoredFile, object: Object, bytes: u64) -> Payload {
    let (name, media_type) = match object {
        Object::Frame(at) => (format!("{} {at}", file.key.number), "image/jpeg".into()),
        _ => (file.key.number.to_string(), file.info.media_type.clone()),
    };
    let (objects, key) = (app.objects.clone(), file.key.clone());
    Payload { name, media_type, bytes, open: Arc::new(move || objects.stream(&key, object)) }
}

/// Frees the files whose time is up, for as long as the server runs.
pub async fn sweep(app: Arc<App>) {
    while !app.bus.is_closed() {
        if let Err(error) = free_expired(&app).await {
            tracing::warn!("freeing files waits for its next round: {:?}", error.kind);
        }
        _ = timeout(SWEEP_ROUND, app.sweep.notified()).await;
    }
}

async fn free_expired(app: &App) -> Result<()> {
    loop {
        if app.store.forget_deleted_people().await? {
            app.erase.notify_one();
        }
        let time = now();
        let expired = app.store.expired_files(time).await?;
        if expired.is_empty() {
            return Ok(());
        }
        // One that cannot be freed must not keep the others.
        let mut outcome = Ok(());
        for file in expired {
            outcome = outcome.and(free(app, &file, time).await);
        }
        outcome?;
    }
}

async fn free(app: &App, file: &FileKey, time: i64) -> Result<()> {
    if app.store.condemn_file(file, time).await? {
        app.objects.remove(file).await?;
        app.store.forget_file(file).await?;
        app.erase.notify_one();
    }
    Ok(())
}
