//! Reads a request's body, up to a limit.

use crate::{
    model::{Error, Result, limits::MB},
    server::Chunks,
};
use axum::body::Body;
use futures::{StreamExt, TryStreamExt, stream};
use std::time::Duration;
use tokio::time::timeout;

const SILENCE: Duration = Duration::from_secs(60);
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

/// A client that is cut off while it still sends sees a broken pipe, and never our answer.
pub async fn drain(chunks: Chunks) {
    let rest = chunks.take_while(|chunk| std::future::ready(chunk.is_ok())).count();
    drop(timeout(DRAINING, rest).await);
}
