//! `natter backup` and `natter restore`. They run on the command's own thread, where blocking holds up nothing.

mod archive;
mod restore;

pub use restore::restore;

use super::{
    config::Config,
    data_dir,
    objects::Objects,
    secrets::Vault,
    store::{FileKey, Store, now},
};
use anyhow::{Context, Result, ensure};
use archive::Manifest;
use futures::TryStreamExt;
use serde_json::Value;
use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

type Zip = ZipWriter<BufWriter<File>>;

/// What a backup holds.
#[derive(Default)]
pub struct Contents {
    users: usize,
    chats: usize,
    files: usize,
}

impl Contents {
    fn count(&mut self, table: &str) {
        self.users += usize::from(table == "users");
        self.chats += usize::from(table == "chats");
        self.files += usize::from(table == "files");
    }
}

impl std::fmt::Display for Contents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "users: {}, chats: {}, files: {}", self.users, self.chats, self.files)
    }
}

fn options(method: CompressionMethod) -> SimpleFileOptions {
    SimpleFileOptions::default().compression_method(method).large_file(true).unix_permissions(0o600)
}

/// An earlier backup at `path` stays until this one is whole.
pub async fn backup(config: &Config, store: &Store, path: &Path) -> Result<Contents> {
    ensure!(!path.is_dir(), "{} is a folder; name a file in it", path.display());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    ensure!(folder.is_none_or(Path::is_dir), "the folder of {} does not exist", path.display());
    let is_free = fs::metadata(path).map_or(true, |there| there.is_file() && there.len() == 0);
    ensure!(
        is_free || archive::is_backup(path),
        "{} exists, and is not a backup; name a new file",
        path.display()
    );
    let draft = path.with_added_extension("partial");
    let written = write(config, store, data_dir::create_private(&draft)?).await;
    match &written {
        Ok(_) => fs::rename(&draft, path)?,
        Err(_) => fs::remove_file(&draft)?,
    }
    written
}

async fn write(config: &Config, store: &Store, file: File) -> Result<Contents> {
    let mut snapshot = store.snapshot().await?;
    ensure!(
        snapshot.schema > 0,
        "there is no site here to back up; check NATTER_DATA_DIR and DATABASE_URL"
    );
    let (mut zip, schema, tables) =
        (ZipWriter::new(BufWriter::new(file)), snapshot.schema, snapshot.tables().await?);
    let (mut contents, mut files) = (Contents::default(), Vec::new());
    for (table, columns) in &tables {
        zip.start_file(
            archive::table_entry(table),
            options(CompressionMethod::Deflated).compression_level(Some(1)),
        )?;
        let take = |cells: Vec<Value>| {
            contents.count(table);
            if table == "files" {
                files.push(file_key(columns, &cells).context("a file's row has no key")?);
            }
            Ok(zip.write_all(format!("{}\n", Value::Array(cells)).as_bytes())?)
        };
        snapshot.read(table, columns, take).await?;
    }
    // A file's bytes never change, so the database need not be held still for them.
    drop(snapshot);
    let (objects, mut gone) = (Objects::open(config).await?, Vec::new());
    for file in &files {
        if !copy(&objects, file, &mut zip).await? {
            gone.push(file.number);
        }
    }
    contents.files -= gone.len();
    let live = store.whole_files(&gone).await?;
    let (missing, gone): (Vec<_>, Vec<_>) =
        gone.into_iter().partition(|number| live.contains(number));
    if !missing.is_empty() {
        let count = format!(
            "{} of the site's {} files are not in its file storage",
            missing.len(),
            files.len()
        );
        // One lost file must not stop all backups, nor a wrong variable replace a good one.
        ensure!(
            missing.len() * 2 <= files.len(),
            "{count}; check NATTER_FILES_URL and NATTER_DATA_DIR"
        );
        eprintln!("natter: {count}, and so not in the backup");
    }
    let kept = data_dir::read_secret(&config.data_dir, data_dir::SECRET_KEY)?;
    if let (Some(key), None) = (&kept, &config.secret_key) {
        zip.start_file(archive::SECRET_KEY, options(CompressionMethod::Stored))?;
        zip.write_all(key.as_bytes())?;
    }
    let key_proof =
        config.secret_key.clone().or(kept).map(|key| Vault::new(&key).seal("", archive::MANIFEST));
    zip.start_file(archive::MANIFEST, options(CompressionMethod::Deflated))?;
    serde_json::to_writer(
        &mut zip,
        &Manifest {
            format: archive::FORMAT,
            schema,
            made_at: now(),
            tables,
            gone,
            missing,
            key_proof,
        },
    )?;
    zip.set_comment(" ".repeat(archive::DIGEST_BYTES))?;
    archive::seal(zip.finish()?.into_inner()?)?;
    Ok(contents)
}

fn file_key(columns: &[String], cells: &[Value]) -> Option<FileKey> {
    let cell = |name: &str| cells.get(columns.iter().position(|column| column == name)?);
    Some(FileKey {
        owner: cell("user_id")?.as_str()?.parse().ok()?,
        number: cell("number")?.as_i64()?,
    })
}

/// False if it is gone, in whole or in part.
async fn copy(objects: &Objects, file: &FileKey, zip: &mut Zip) -> Result<bool> {
    let all = objects.list(file).await?;
    for object in &all {
        let Some(mut chunks) = objects.find(file, *object).await? else { return Ok(false) };
        let name = format!("files/{}/{}/{}", file.owner, file.number, object.name());
        zip.start_file(name, options(CompressionMethod::Stored))?;
        while let Some(chunk) = chunks.try_next().await? {
            zip.write_all(&chunk)?;
        }
    }
    Ok(all.contains(&super::objects::Object::Content))
}
