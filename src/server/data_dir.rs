//! The files in the data folder. These calls block, so a running server makes none.

use super::secrets::{SECRET_KEY_CHARS, random_secret};
use anyhow::{Context, Result, bail, ensure};
use std::{
    fs::{self, DirBuilder, File, OpenOptions, TryLockError},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

pub const DATABASE: &str = "natter.db";
pub const SECRET_KEY: &str = "secret.key";
pub const NODE: &str = "node.id";

pub fn create(dir: &Path) -> Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    let created = builder.recursive(true).create(dir);
    created.with_context(|| format!("NATTER_DATA_DIR: cannot create {}", dir.display()))
}

/// Creates the file first, since SQLite would let every user of the machine read it.
pub fn database(dir: &Path) -> Result<PathBuf> {
    let path = dir.join(DATABASE);
    open_private(&path)?;
    Ok(path)
}

/// Where a SQLite database is copied to before it is upgraded.
pub fn safety_copy(database: &Path) -> PathBuf {
    database.with_added_extension("before-upgrade")
}

/// Proves that no other server uses this folder, for as long as the file stays open.
pub fn lock(dir: &Path) -> Result<File> {
    let file = open_private(&dir.join("server.lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            bail!("another Natter is already serving {}", dir.display())
        }
        Err(TryLockError::Error(error)) => Err(error).context("cannot lock the data folder"),
    }
}

/// Reads a random value that the folder keeps, and makes it the first time. Needs the lock.
pub fn kept_secret(dir: &Path, name: &str) -> Result<String> {
    if let Some(secret) = read_secret(dir, name)? {
        return Ok(secret);
    }
    let secret = random_secret();
    write_secret(dir, name, &secret).map(|()| secret)
}

pub fn read_secret(dir: &Path, name: &str) -> Result<Option<String>> {
    let path = dir.join(name);
    match fs::read_to_string(&path) {
        Ok(text) => {
            let secret = text.trim_start_matches('\u{feff}').trim();
            ensure!(secret.chars().count() >= SECRET_KEY_CHARS, "{} is damaged", path.display());
            Ok(Some(secret.to_owned()))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
    }
}

/// By way of a second name, so that a crash leaves the whole secret or none.
pub fn write_secret(dir: &Path, name: &str, secret: &str) -> Result<()> {
    let (path, draft) = (dir.join(name), dir.join(name).with_added_extension("new"));
    let mut file = create_private(&draft)?;
    writeln!(file, "{secret}")?;
    file.sync_all()?;
    Ok(fs::rename(draft, path)?)
}

/// An empty file that only its owner can read.
pub fn create_private(path: &Path) -> Result<File> {
    let file = private().truncate(true).open(path);
    file.with_context(|| format!("cannot write {}", path.display()))
}

fn open_private(path: &Path) -> Result<File> {
    private()
        .open(path)
        .with_context(|| format!("NATTER_DATA_DIR: cannot write {}", path.display()))
}

fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).write(true).create(true).truncate(false);
    options
}
