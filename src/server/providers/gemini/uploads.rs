//! Google's Files API, for what is too large to go inside a request.

use crate::{
    model::{Error, Part},
    server::{
        providers::{Outcome, Payload, Remote, Request, failure, protocol::filled},
        secrets::digest,
    },
};
use futures::TryStreamExt;
use parking_lot::Mutex;
use reqwest::Url;
use serde_json::{Value, json};
use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

/// A whole request may have 20 MB, Base64 included.
pub const INLINE_BYTES: u64 = 12_000_000;
/// Each piece but the last must be a multiple of this.
const PIECE_BYTES: usize = 8 << 20;
/// Google keeps a file for two days.
const LIFETIME: Duration = Duration::from_secs(40 * 3_600);
const PROCESSING_SECONDS: u32 = 600;

/// The address of each upload, so that the next turn need not repeat it.
static UPLOADED: Mutex<BTreeMap<String, (Instant, String)>> = Mutex::new(BTreeMap::new());

/// `None` if all fits as it is. Otherwise the largest files go first.
pub async fn with_large_files_uploaded(
    remote: &Remote,
    request: &Request,
) -> Outcome<Option<Request>> {
    if request.payloads.iter().map(|payload| payload.bytes).sum::<u64>() <= INLINE_BYTES {
        return Ok(None);
    }
    let mut lighter = request.clone();
    let mut files = Vec::new();
    for part in lighter.parts_mut() {
        let Part::File { url, .. } = part else { continue };
        let payload = request
            .payloads
            .iter()
            .enumerate()
            .find(|(place, payload)| payload.url(*place) == *url);
        files.extend(payload.map(|(_, payload)| (payload, url)));
    }
    files.sort_by_key(|(payload, _)| payload.bytes);
    let mut inline = 0;
    for (payload, url) in files {
        inline += payload.bytes;
        if inline > INLINE_BYTES {
            *url = address(remote, payload).await?;
        }
    }
    Ok(Some(lighter))
}

pub async fn address(remote: &Remote, payload: &Payload) -> Outcome<String> {
    let key = digest(&json!([remote.base_url, remote.key, payload.name]).to_string());
    UPLOADED.lock().retain(|_, (at, _)| at.elapsed() < LIFETIME);
    if let Some((_, known)) = UPLOADED.lock().get(&key) {
        return Ok(known.clone());
    }
    let began = Instant::now();
    let address = processed(remote, upload(remote, payload).await?).await?;
    UPLOADED.lock().insert(key, (began, address.clone()));
    Ok(address)
}

async fn upload(remote: &Remote, payload: &Payload) -> Outcome<Value> {
    let start = remote
        .post("/upload/v1beta/files")
        .header("x-goog-upload-protocol", "resumable")
        .header("x-goog-upload-command", "start")
        .header("x-goog-upload-header-content-length", payload.bytes)
        .header("x-goog-upload-header-content-type", &payload.media_type)
        .json(&json!({ "file": {} }));
    let started = remote.send(start).await?;
    let given = started
        .headers()
        .get("x-goog-upload-url")
        .and_then(|url| Url::parse(url.to_str().ok()?).ok());
    let query = given
        .as_ref()
        .and_then(Url::query)
        .ok_or_else(|| failure::unreadable("no address to upload to"))?;
    // Only its query is used, so that the file and the key go to the address that the admin set.
    let path = format!("/upload/v1beta/files?{query}");
    let post = |command, offset: usize, piece: Vec<u8>| {
        remote
            .post(&path)
            .header("x-goog-upload-command", command)
            .header("x-goog-upload-offset", offset)
            .body(piece)
    };
    let (mut chunks, mut piece, mut offset) = ((payload.open)(), Vec::new(), 0);
    while let Some(more) = chunks.try_next().await? {
        piece.extend_from_slice(&more);
        while piece.len() > PIECE_BYTES {
            let rest = piece.split_off(PIECE_BYTES);
            remote.send(post("upload", offset, std::mem::replace(&mut piece, rest))).await?;
            offset += PIECE_BYTES;
        }
    }
    Ok(remote.json(post("upload, finalize", offset, piece)).await?.unwrap_or_default()["file"]
        .take())
}

async fn processed(remote: &Remote, mut file: Value) -> Outcome<String> {
    let unreadable = || failure::unreadable("something other than a file");
    for _ in 0..PROCESSING_SECONDS {
        match file["state"].as_str() {
            Some("FAILED") => {
                return Err(Error::invalid("The provider could not read an attached file.").into());
            }
            Some("PROCESSING") => tokio::time::sleep(Duration::from_secs(1)).await,
            _ => return filled(&file["uri"]).ok_or_else(unreadable),
        }
        let name = filled(&file["name"]).ok_or_else(unreadable)?;
        file = remote
            .json(remote.http.get(format!("{}/v1beta/{name}", remote.base_url)))
            .await?
            .ok_or_else(unreadable)?;
    }
    Err(failure::timeout())
}
