//! The file that a backup is: a ZIP archive whose comment is the SHA-256 of all that comes before it.

use anyhow::{Context, Result, bail, ensure};
use ring::digest;
use serde::{Deserialize, Serialize};
use std::{
    fs::File,
    io::{BufReader, Read, Seek, SeekFrom, Write},
    path::Path,
};
use zip::ZipArchive;

pub const FORMAT: u32 = 1;
pub const MANIFEST: &str = "natter-backup.json";
pub const SECRET_KEY: &str = "secret.key";
pub const DIGEST_BYTES: usize = 64;

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    /// The number of the database's last migration.
    pub schema: i64,
    pub made_at: i64,
    /// In the order to restore them in, each with its columns.
    pub tables: Vec<(String, Vec<String>)>,
    /// Files that were deleted before their turn came.
    pub gone: Vec<i64>,
    /// Files whose bytes the site has lost. They keep their rows.
    pub missing: Vec<i64>,
    /// Opens only with the site's secret key.
    pub key_proof: Option<String>,
}

pub fn table_entry(table: &str) -> String {
    format!("tables/{table}.jsonl")
}

/// Leaves the file at its digest.
fn digest_of(file: &mut File) -> Result<String> {
    let (length, mut buffer) = (file.metadata()?.len(), vec![0; 1 << 16]);
    file.rewind()?;
    let (mut body, mut sum) = (
        file.take(length.saturating_sub(DIGEST_BYTES as u64)),
        digest::Context::new(&digest::SHA256),
    );
    loop {
        match body.read(&mut buffer)? {
            0 => return Ok(data_encoding::HEXLOWER.encode(sum.finish().as_ref())),
            bytes => sum.update(&buffer[..bytes]),
        }
    }
}

/// Takes an archive whose comment only holds the digest's place.
pub fn seal(mut file: File) -> Result<()> {
    let digest = digest_of(&mut file)?;
    file.seek(SeekFrom::End(-(DIGEST_BYTES as i64)))?;
    file.write_all(digest.as_bytes())?;
    Ok(file.sync_all()?)
}

pub fn is_backup(path: &Path) -> bool {
    let archive = File::open(path).ok().and_then(|file| ZipArchive::new(BufReader::new(file)).ok());
    archive.is_some_and(|mut archive| archive.by_name(MANIFEST).is_ok())
}

fn is_zip(path: &Path) -> bool {
    let mut start = [0; 4];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PK\x03\x04"
}

/// Reads all of it first, so that a damaged one is known before anything is changed.
pub fn open(path: &Path) -> Result<(ZipArchive<BufReader<File>>, Manifest)> {
    let mut file = File::open(path).context("cannot be read")?;
    ensure!(
        is_zip(path),
        "is not a backup of Natter's, which is a ZIP archive; if it was compressed again, unpack it once"
    );
    let (digest, mut stated) = (digest_of(&mut file)?, Vec::new());
    file.read_to_end(&mut stated)?;
    let is_whole = stated == digest.as_bytes();
    let damaged =
        "is damaged or cut off: its checksum does not match. Copy it again, or use another backup";
    let mut archive = ZipArchive::new(BufReader::new(file)).ok().context(damaged)?;
    if !is_whole && archive.comment().len() != DIGEST_BYTES {
        bail!(
            "is not a backup of Natter's, or it was unpacked and packed again; use the file as it was made"
        );
    }
    ensure!(is_whole, damaged);
    let manifest: serde_json::Value = serde_json::from_reader(archive.by_name(MANIFEST)?)?;
    let is_known = manifest["format"] == FORMAT
        && manifest["schema"].as_i64() <= Some(crate::server::store::LATEST_SCHEMA);
    ensure!(is_known, "was made by a newer Natter; upgrade this one");
    Ok((archive, serde_json::from_value(manifest)?))
}
