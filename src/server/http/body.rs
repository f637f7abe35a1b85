//! Reads a request's body, up to a limit.

use crate::model::{Error, Result, limits::MB};
use axum::body::{Body, BodyDataStream};
use futures::StreamExt;
use std::time::Duration;
use tokio::time::timeout;

const SILENCE: Duration = Duration::from_secs(60);
const DRAINING: Duration = Duration::from_secs(2);

pub async fn read(body: Body, limit: usize) -> Result<Vec<u8>> {
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    let incomplete = || Error::invalid("The request did not arrive whole. Try again.");
    while let Some(chunk) = timeout(SILENCE, chunks.next()).await.map_err(|_| incomplete())? {
        let chunk = chunk.map_err(|_| incomplete())?;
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

/// A client that is cut off while it still sends sees a broken pipe, and never our answer.
pub async fn drain(chunks: BodyDataStream) {
    let rest = chunks.take_while(|chunk| std::future::ready(chunk.is_ok())).count();
    drop(timeout(DRAINING, rest).await);
}
