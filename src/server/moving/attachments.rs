//! Stores the files of an import, as any upload is stored.

use super::{
    source::Source,
    tree::{Attachment, Content},
};
use crate::{
    model::{Error, ErrorKind, FileId, Result, UserId, limits},
    server::{
        Chunks, chunk,
        files::{Arrival, Depot, Origin, deposit, receive_frame},
        secrets::digest,
        store::{StoredFile, failure},
    },
};
use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use futures::StreamExt;
use parking_lot::Mutex;
use serde_json::Value;
use std::{io::Read, sync::Arc};
use tokio::sync::mpsc;

const CHUNK_BYTES: u64 = 1 << 16;

pub struct Attachments<'a> {
    pub depot: Depot<'a>,
    pub user: &'a UserId,
    /// The import's, if it can be cancelled.
    pub row: Option<i64>,
    pub source: Arc<Mutex<Source>>,
    /// ChatGPT's, from the names of its entries to those that users gave.
    pub names: Value,
}

/// The inner error is the file's own fault, and costs only that file.
pub type Stored = Result<std::result::Result<StoredFile, Error>>;

impl Attachments<'_> {
    pub async fn store(&self, Attachment { name, content }: Attachment) -> Stored {
        let bytes = match content {
            Content::Absent => return Ok(Err(absent(&name))),
            Content::Packed(id) => {
                return self
                    .unpack(&id, digest(&format!("packed {id}")).parse()?, name, Origin::Attached)
                    .await;
            }
            Content::Text(text) => Ok(text.into_bytes()),
            Content::Base64(data) => {
                tokio::task::spawn_blocking(move || BASE64.decode(data)).await.map_err(failure)?
            }
        };
        let Ok(bytes) = bytes else {
            return Ok(Err(Error::invalid(format!("{name} is damaged."))));
        };
        // The same file gets the same id, so that it is stored once.
        let sum = ring::digest::digest(&ring::digest::SHA256, &bytes);
        self.keep(digest(&format!("{name} {sum:?}")).parse()?, name, Origin::Attached, chunk(bytes))
            .await
    }

    /// `key` is its entry's name, or how that begins.
    pub async fn unpack(&self, key: &str, id: FileId, name: String, origin: Origin) -> Stored {
        let (source, wanted) = (self.source.clone(), key.to_owned());
        let found = tokio::task::spawn_blocking(move || {
            source.lock().find(&wanted).map(|(entry, index)| (entry.to_owned(), index))
        });
        let Some((entry, index)) = found.await.map_err(failure)? else {
            return Ok(Err(absent(if name.is_empty() { key } else { &name })));
        };
        let name = Some(name)
            .filter(|name| !name.is_empty())
            .or(self.names[&entry].as_str().map(str::to_owned))
            .unwrap_or(entry);
        let chunks = self.chunks(index, name.clone());
        self.keep(id, name, origin, chunks).await
    }

    /// Those that stand for a video with models that take none. One that is lost costs only itself.
    pub async fn unpack_frames(&self, video: &FileId, frames: Vec<(u32, String)>) -> Result<()> {
        for (at, path) in frames.into_iter().take(limits::FRAMES) {
            let source = self.source.clone();
            let read = move || {
                let (mut source, mut bytes) = (source.lock(), Vec::new());
                let (_, index) = source.find(&path)?;
                source
                    .read(index, |entry| {
                        entry.take(limits::PICTURE_BYTES as u64).read_to_end(&mut bytes)
                    })
                    .ok()
                    .map(|_| bytes)
            };
            let Some(frame) = tokio::task::spawn_blocking(read).await.map_err(failure)? else {
                continue;
            };
            match receive_frame(self.depot, self.user, video, at, frame).await {
                Err(error) if error.kind == ErrorKind::Internal => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    pub async fn check_wanted(&self) -> Result<()> {
        let Some(row) = self.row else { return Ok(()) };
        self.depot
            .store
            .import(row)
            .await?
            .filter(|import| import.is_open)
            .map(drop)
            .ok_or_else(cancelled)
    }

    fn chunks(&self, index: usize, name: String) -> Chunks {
        let ((sender, mut receiver), source) = (mpsc::channel(2), self.source.clone());
        tokio::task::spawn_blocking(move || {
            let copied = source.lock().read(index, |entry| {
                loop {
                    let mut bytes = Vec::new();
                    if entry.take(CHUNK_BYTES).read_to_end(&mut bytes)? == 0
                        || sender.blocking_send(Ok(bytes.into())).is_err()
                    {
                        return Ok(());
                    }
                }
            });
            // Its reader may have had enough.
            _ = copied.map_err(|error| {
                sender.blocking_send(Err(Error::invalid(format!(
                    "{name} cannot be unpacked: {error}."
                ))))
            });
        });
        futures::stream::poll_fn(move |context| receiver.poll_recv(context)).boxed()
    }

    async fn keep(&self, id: FileId, name: String, origin: Origin, mut chunks: Chunks) -> Stored {
        let arrival = Arrival { id, name, claimed: String::new(), bytes: None, origin };
        match deposit(self.depot, self.user, arrival, &mut chunks).await {
            Err(error) if error.kind == ErrorKind::Internal => Err(error),
            outcome => Ok(outcome),
        }
    }
}

pub fn cancelled() -> Error {
    Error::conflict("It was cancelled.")
}

pub fn absent(name: &str) -> Error {
    Error::invalid(format!("{} is not in the export.", crate::model::file_name(name)))
}
