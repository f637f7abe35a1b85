//! Streams a file into the object store, and then reads it from there.

use super::mp4::{self, Found};
use crate::{
    model::{
        CollectionId, Error, FileId, FileInfo, FileKind, Medium, Result, UserId, file_name, limits,
    },
    server::{
        App, Chunks, chunk, documents,
        objects::{Object, Objects, Writer},
        pictures,
        secrets::random_number,
        site::Site,
        store::{FileKey, Store, StoredFile},
    },
};
use futures::TryStreamExt;
use tokio::sync::Notify;

pub struct Arrival {
    pub id: FileId,
    pub name: String,
    /// The media type that its sender gave it.
    pub claimed: String,
    /// Where it is known beforehand.
    pub bytes: Option<u64>,
    pub origin: Origin,
}

#[derive(PartialEq)]
pub enum Origin {
    Attached,
    Collected(CollectionId),
    /// By a model.
    Drawn,
    /// From an export of Natter's, whose pictures were prepared when they first came.
    Exported,
}

/// What it takes to store a file, which a command has without a server.
#[derive(Clone, Copy)]
pub struct Depot<'a> {
    pub store: &'a Store,
    pub objects: &'a Objects,
    pub site: &'a Site,
    /// Asks for expired files to be freed.
    pub sweep: &'a Notify,
}

/// Harmless to repeat: the first file with an id stays. `body` may be left unread.
pub async fn receive(
    app: &App,
    user: &UserId,
    arrival: Arrival,
    body: &mut Chunks,
) -> Result<StoredFile> {
    let is_collected = matches!(arrival.origin, Origin::Collected(_));
    let stored = deposit(app.depot(), user, arrival, body).await?;
    if is_collected {
        app.indexer.wake();
    }
    Ok(stored)
}

/// The same, but it leaves the indexer to find a collection's file by itself.
pub async fn deposit(
    depot: Depot<'_>,
    user: &UserId,
    arrival: Arrival,
    body: &mut Chunks,
) -> Result<StoredFile> {
    let arrival = Arrival { name: file_name(&arrival.name), ..arrival };
    let mut head = Vec::new();
    while head.len() < FileKind::HEAD_BYTES
        && let Some(more) = body.try_next().await?
    {
        head.extend_from_slice(&more);
    }
    let kind = FileKind::of(&head);
    kind.check(&arrival.name)?;
    let stored = depot.store.view(user).await?.find_file(&arrival.id).await?;
    if let Some(stored) = stored {
        return Ok(stored);
    }
    arrival.check(kind, arrival.bytes.unwrap_or(0))?;
    // A picture that is drawn has been paid for.
    let room = depot
        .site
        .standing(user)
        .await?
        .tier
        .storage_bytes
        .filter(|_| arrival.origin != Origin::Drawn);
    let fits = |bytes: u64| match room.filter(|room| bytes > *room) {
        None => Ok(()),
        Some(room) => Err(Error::too_large(format!(
            "{} does not fit in your {} MB of storage. Delete chats or documents that you no longer need.",
            arrival.name,
            room / limits::MB as u64
        ))),
    };
    if room.is_some() {
        // A picture may yet shrink.
        fits(
            depot.store.stored_bytes(user).await?
                + arrival.bytes.filter(|_| kind != FileKind::Picture).unwrap_or(0),
        )?;
    }

    let key = FileKey { owner: user.clone(), number: random_number() };
    depot.store.announce_file(&key).await?;
    let stored = async {
        let mut writer = depot.objects.writer(&key, Object::Content);
        let copied = copy(&arrival, kind, head, body, &mut writer).await;
        let bytes = writer.close(copied).await?;
        let info = read(depot.objects, &key, &arrival, kind, bytes).await?;
        let collection = if let Origin::Collected(id) = &arrival.origin { Some(id) } else { None };
        if collection.is_some() && info.text_bytes == 0 {
            return Err(Error::invalid(format!(
                "{} has no text layer, so it cannot be searched.",
                info.name
            )));
        }
        depot.store.complete_file(&key, &arrival.id, &info, collection, room.map(|_| fits)).await
    };
    let stored = stored.await;
    if !stored.as_ref().is_ok_and(|stored| stored.key == key) {
        depot.store.discard_file(&key).await?;
        depot.sweep.notify_one();
    }
    stored
}

impl Arrival {
    fn check(&self, kind: FileKind, bytes: u64) -> Result<()> {
        match (&self.origin, kind.medium()) {
            // The provider's answer has had a limit of its own.
            (Origin::Drawn, Medium::Picture) => Ok(()),
            (Origin::Collected(_), medium) if medium != Medium::Document => Err(Error::invalid(
                format!("{} is not a document, and a collection holds only those.", self.name),
            )),
            (_, medium) => medium.check_size(&self.name, bytes),
        }
    }
}

async fn copy(
    arrival: &Arrival,
    kind: FileKind,
    head: Vec<u8>,
    body: &mut Chunks,
    writer: &mut Writer,
) -> Result<u64> {
    writer.write(head.into()).await?;
    while let Some(more) = body.try_next().await? {
        arrival.check(kind, writer.bytes + more.len() as u64)?;
        writer.write(more).await?;
    }
    arrival.check(kind, writer.bytes).map(|()| writer.bytes)
}

async fn read(
    objects: &Objects,
    key: &FileKey,
    arrival: &Arrival,
    kind: FileKind,
    bytes: u64,
) -> Result<FileInfo> {
    let name = &arrival.name;
    let info = |media_type: String| FileInfo {
        name: name.clone(),
        media_type,
        bytes,
        text_bytes: 0,
        frames: Vec::new(),
        caveat: None,
    };
    let content = objects.stream(key, Object::Content);
    match kind {
        FileKind::Recording(media_type) => {
            if !["mp4", "quicktime", "3gpp"].iter().any(|format| media_type.ends_with(format)) {
                return Ok(info(media_type.into()));
            }
            match mp4::inspect(objects, key, bytes).await? {
                Found::CutOff => Err(Error::invalid(format!(
                    "{name} is a recording that is cut off. Copy it again."
                ))),
                Found::OnlySound => Ok(info("audio/mp4".into())),
                Found::Other => Ok(info(media_type.into())),
            }
        }
        FileKind::Picture => {
            let prepared = pictures::prepare(
                name,
                content,
                matches!(arrival.origin, Origin::Drawn | Origin::Exported),
            )
            .await?;
            objects.put(key, Object::Thumbnail, prepared.thumbnail).await?;
            let bytes = prepared.picture.as_ref().map_or(bytes, |anew| anew.len() as u64);
            if let Some(anew) = prepared.picture {
                objects.put(key, Object::Content, anew).await?;
            }
            Ok(FileInfo { bytes, ..info(prepared.media_type) })
        }
        _ => {
            let mut text = objects.writer(key, Object::Text);
            let contents = documents::read(name, &arrival.claimed, content, &mut text).await;
            let text_bytes = text.bytes;
            let contents = text.close(contents).await?;
            Ok(FileInfo { text_bytes, caveat: contents.caveat, ..info(contents.media_type) })
        }
    }
}

/// A JPEG that the browser has taken from a video, `at` so many milliseconds.
pub async fn receive_frame(
    Depot { store, objects, .. }: Depot<'_>,
    user: &UserId,
    video: &FileId,
    at: u32,
    frame: Vec<u8>,
) -> Result<FileInfo> {
    let video = store.view(user).await?.file(video).await?;
    if video.info.medium() != Medium::Video || !frame.starts_with(b"\xff\xd8") {
        return Err(Error::invalid("A frame is a JPEG, and only a video has any."));
    } else if video.info.frames.len() >= limits::FRAMES {
        return Ok(video.info);
    }
    let prepared = pictures::prepare("A frame", chunk(frame), false).await?;
    objects.put(&video.key, Object::Frame(at), prepared.picture.unwrap_or_default()).await?;
    store.add_frame(&video, at).await
}
