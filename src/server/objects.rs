//! Where the bytes of files are: in a folder, or in S3. Each file has a few objects of its own.

use super::{Chunks, config::Config, providers::tls_client, store::FileKey};
use crate::model::{Error, ErrorKind, Result};
use anyhow::Context;
use bytes::Bytes;
use futures::{StreamExt, TryFutureExt, TryStreamExt};
use object_store::{
    ClientOptions, GetOptions, ObjectStore, ObjectStoreExt, RetryConfig, aws::AmazonS3Builder,
    buffered::BufWriter, local::LocalFileSystem, path::Path, prefix::PrefixStore,
};
use std::{io, ops::Range, path::PathBuf, sync::Arc, time::Duration};
use tokio::io::AsyncWriteExt;

/// The least that S3 takes as one part of an upload.
const PART_BYTES: usize = 5 << 20;
const SILENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
pub enum Object {
    Content,
    /// Of a document.
    Text,
    /// Of a picture.
    Thumbnail,
    /// Of a video, at so many milliseconds.
    Frame(u32),
}

#[derive(Clone)]
pub struct Objects {
    store: Arc<dyn ObjectStore>,
    /// `None` for S3.
    folder: Option<PathBuf>,
}

/// Holds two parts of an object at most.
pub struct Writer {
    writer: BufWriter,
    pub bytes: u64,
}

/// Logs the cause, which is not for users' eyes.
fn trouble(cause: impl std::fmt::Display) -> Error {
    tracing::error!("files: {cause}");
    let message = "Natter could not use its file storage. Try again; if it goes on, the admin \
        should check the disk space and the server's log.";
    Error::new(ErrorKind::Internal, message)
}

fn folder_of(file: &FileKey) -> Path {
    Path::from_iter([file.owner.to_string(), file.number.to_string()])
}

fn path(file: &FileKey, object: Object) -> Path {
    folder_of(file).join(object.name())
}

impl Object {
    pub fn name(self) -> String {
        match self {
            Self::Content => "content".into(),
            Self::Text => "text".into(),
            Self::Thumbnail => "thumbnail".into(),
            Self::Frame(at) => format!("frame-{at}"),
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        let frame = name.strip_prefix("frame-").and_then(|at| at.parse().ok()).map(Self::Frame);
        frame.or([Self::Content, Self::Text, Self::Thumbnail]
            .into_iter()
            .find(|one| one.name() == name))
    }
}

impl Objects {
    pub async fn open(config: &Config) -> anyhow::Result<Self> {
        let (url, folder) = (config.files_url.clone(), config.data_dir.join("files"));
        let open = move || match url {
            Some(url) => Self::in_bucket(&url).context("NATTER_FILES_URL: cannot be opened"),
            None => Self::in_folder(folder).context("NATTER_DATA_DIR: cannot keep files"),
        };
        tokio::task::spawn_blocking(open).await?
    }

    fn in_folder(folder: PathBuf) -> anyhow::Result<Self> {
        super::data_dir::create(&folder)?;
        let store = LocalFileSystem::new_with_prefix(&folder)?.with_fsync(true);
        Ok(Self { store: Arc::new(store), folder: Some(folder) })
    }

    fn in_bucket(url: &reqwest::Url) -> anyhow::Result<Self> {
        // This chooses the TLS library for the bucket's client too.
        drop(tls_client(SILENCE));
        // A download takes as long as its reader does. Plain HTTP is used only if the endpoint says so.
        let client = ClientOptions::new()
            .with_timeout_disabled()
            .with_read_timeout(SILENCE)
            .with_allow_http(true);
        let bucket = AmazonS3Builder::from_env()
            .with_bucket_name(url.host_str().unwrap_or_default())
            .with_client_options(client)
            .with_retry(RetryConfig { max_retries: 3, ..RetryConfig::default() })
            .build()?;
        Ok(Self {
            store: Arc::new(PrefixStore::new(bucket, Path::from_url_path(url.path())?)),
            folder: None,
        })
    }

    /// Writes, reads and removes an object. The error is for the admin, so it names the cause.
    pub async fn probe(&self, file: &FileKey) -> anyhow::Result<()> {
        let path = path(file, Object::Content);
        match self.store.put(&path, Bytes::from("probe").into()).await {
            Err(object_store::Error::NotFound { .. }) if self.folder.is_none() => {
                anyhow::bail!("the bucket in NATTER_FILES_URL does not exist. Create it first")
            }
            written => written?,
        };
        let read = self.store.get_range(&path, 0..5).await;
        self.remove(file).await?;
        anyhow::ensure!(read? == "probe", "what was read is not what was written");
        Ok(())
    }

    pub async fn put(&self, file: &FileKey, object: Object, bytes: Bytes) -> Result<()> {
        self.store.put(&path(file, object), bytes.into()).await.map(drop).map_err(trouble)
    }

    pub fn writer(&self, file: &FileKey, object: Object) -> Writer {
        let writer = BufWriter::with_capacity(self.store.clone(), path(file, object), PART_BYTES);
        Writer { writer: writer.with_max_concurrency(1), bytes: 0 }
    }

    /// A range may reach past the end.
    pub async fn read(&self, file: &FileKey, object: Object, range: Range<u64>) -> Result<Bytes> {
        self.store.get_range(&path(file, object), range).await.map_err(trouble)
    }

    /// With the length of the whole object.
    pub async fn get(
        &self,
        file: &FileKey,
        object: Object,
        range: Option<Range<u64>>,
    ) -> Result<(u64, Chunks)> {
        let found =
            self.store.get_opts(&path(file, object), GetOptions::new().with_range(range)).await;
        let found = found.map_err(trouble)?;
        Ok((found.meta.size, found.into_stream().map_err(trouble).boxed()))
    }

    /// `None` if it is not there.
    pub async fn find(&self, file: &FileKey, object: Object) -> Result<Option<Chunks>> {
        match self.store.get(&path(file, object)).await {
            Err(object_store::Error::NotFound { .. }) => Ok(None),
            found => Ok(Some(found.map_err(trouble)?.into_stream().map_err(trouble).boxed())),
        }
    }

    pub async fn list(&self, file: &FileKey) -> Result<Vec<Object>> {
        let all: Vec<_> =
            self.store.list(Some(&folder_of(file))).try_collect().await.map_err(trouble)?;
        Ok(all.iter().filter_map(|one| Object::named(one.location.filename()?)).collect())
    }

    /// It is opened when it is first read.
    pub fn stream(&self, file: &FileKey, object: Object) -> Chunks {
        let (this, file) = (self.clone(), file.clone());
        async move { Ok(this.get(&file, object, None).await?.1) }.try_flatten_stream().boxed()
    }

    pub async fn size(&self, file: &FileKey, object: Object) -> Result<u64> {
        Ok(self.store.head(&path(file, object)).await.map_err(trouble)?.size)
    }

    pub async fn remove(&self, file: &FileKey) -> Result<()> {
        // The store's own list leaves out what a crash has left half written.
        if let Some(folder) = &self.folder {
            return match tokio::fs::remove_dir_all(folder.join(folder_of(file).as_ref())).await {
                Err(error) if error.kind() != io::ErrorKind::NotFound => Err(trouble(error)),
                _ => Ok(()),
            };
        }
        let all: Vec<_> =
            self.store.list(Some(&folder_of(file))).try_collect().await.map_err(trouble)?;
        for object in all {
            self.store.delete(&object.location).await.map_err(trouble)?;
        }
        Ok(())
    }
}

impl Writer {
    pub async fn write(&mut self, chunk: Bytes) -> Result<()> {
        self.bytes += chunk.len() as u64;
        self.writer.put(chunk).await.map_err(trouble)
    }

    /// Keeps the object if the work that has filled it went well, and else drops what was written.
    pub async fn close<T>(mut self, work: Result<T>) -> Result<T> {
        if work.is_ok() {
            self.writer.shutdown().await.map_err(trouble)?;
        } else if let Err(error) = self.writer.abort().await {
            tracing::warn!("files: the parts of a failed upload may be left: {error}");
        }
        work
    }
}
