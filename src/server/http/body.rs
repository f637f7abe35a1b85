//! Reads a request's body, up to a limit.

use crate::{
    model::{Error, Result, limits::MB},
    server::{Chunks, store::failure},
};
use axum::body::Body;
use futures::{StreamExt, TryStreamExt, stream};
use serde::de::DeserializeOwned;
use std::time::Duration;
use tokio::time::timeout;

const SILENCE: Duration = Duration::from_secs(60);
/// So much is parsed in less time than it takes to hand it to another thread.
const QUICK_BYTES: usize = 50_000;
const DRAINING: Duration = Duration::from_secs(2);

/// It fails if the sender goes silent.
pub fn chunks(body: Body) -> Chunks {
    let chunks = stream::try_unfold(body.into_data_stream(), |mut body| async {
        let incomplete = || Error::invalid("The request did not arrive whole. Try again.");
        let chunk = timeout(SILENCE, body.try_next()).await.map_err(|_| incomplete())?;
        Ok(chunk.map_err(|_| incomplete())?.map(|chunk| (chunk, body)))
    });
    chunks.fuse().boxed()
}

pub async fn read(body: Body, limit: usize) -> Result<Vec<u8>> {
    let (mut chunks, mut bytes) = (chunks(body), Vec::new());
    while let Some(chunk) = chunks.try_next().await? {
        if bytes.len() + chunk.len() > limit {
            drain(chunks).await;
            let megabytes = limit as f64 / MB as f64;
            let message = format!("The request is larger than the limit of {megabytes} MB.");
            return Err(Error::too_large(message));
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// `what` is its name in a refusal.
pub async fn json<T: DeserializeOwned + Send + 'static>(
    body: Body,
    limit: usize,
    what: &str,
) -> Result<T> {
    let (body, what) = (read(body, limit).await?, what.to_owned());
    match body.len() > QUICK_BYTES {
        true => tokio::task::spawn_blocking(move || parse(&body, &what)).await.map_err(failure)?,
        false => parse(&body, &what),
    }
}

fn parse<T: DeserializeOwned>(body: &[u8], what: &str) -> Result<T> {
    if body.iter().take(2).any(|byte| matches!(byte, 0 | 0xfe | 0xff)) {
        return Err(Error::invalid("The body is UTF-16. Send it as UTF-8."));
    }
    let body = str::from_utf8(body).map_err(|_| Error::invalid("The body is not UTF-8."))?;
    let body = body.trim_start_matches('\u{feff}').trim_start();
    // A list would pass for an object's fields in their order.
    let parsed = if body.starts_with('[') {
        Err("it is a list".into())
    } else {
        serde_json::from_str(body).map_err(|why| why.to_string())
    };
    parsed.map_err(|why| Error::invalid(format!("The body is not {what}: {why:.300}.")))
}

/// Reads the body of a request that is refused unread.
pub async fn unless_refused<T>(outcome: Result<T>, body: Body) -> Result<(T, Body)> {
    match outcome {
        Ok(value) => Ok((value, body)),
        Err(error) => {
            drain(chunks(body)).await;
            Err(error)
        }
    }
}

/// A client that is cut off while it still sends sees a broken pipe, and never our answer.
pub async fn drain(chunks: Chunks) {
    let rest = chunks.take_while(|chunk| std::future::ready(chunk.is_ok())).count();
    drop(timeout(DRAINING, rest).await);
}
