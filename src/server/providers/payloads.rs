//! Files go into a request as it is sent, so that a long video is never in memory. Until then a mark
//! stands in the place of each one's Base64.

use crate::server::{Chunks, chunk, secrets::random_secret};
use base64::{Engine, engine::general_purpose::STANDARD};
use futures::{StreamExt, TryStreamExt, stream};
use reqwest::{
    Body, RequestBuilder,
    header::{CONTENT_LENGTH, CONTENT_TYPE},
};
use serde_json::Value;
use std::sync::{Arc, LazyLock};

/// It never leaves the process, so no text can hold it.
static MARK: LazyLock<String> = LazyLock::new(random_secret);

#[derive(Clone)]
pub struct Payload {
    /// The same for the same bytes.
    pub name: String,
    pub media_type: String,
    pub bytes: u64,
    pub open: Arc<dyn Fn() -> Chunks + Send + Sync>,
}

impl Payload {
    /// For the payload at this place in a request's list.
    pub fn url(&self, place: usize) -> String {
        format!("data:{};base64,{mark}{place}{mark}", self.media_type, mark = *MARK)
    }
}

/// Gives a request this JSON as its body, with each payload in the place of its mark.
pub fn json(request: RequestBuilder, body: &Value, payloads: &[Payload]) -> RequestBuilder {
    if payloads.is_empty() {
        return request.json(body);
    }
    let (length, pieces) = filled(&body.to_string(), payloads);
    request
        .header(CONTENT_TYPE, "application/json")
        .header(CONTENT_LENGTH, length)
        .body(Body::wrap_stream(pieces))
}

fn filled(json: &str, payloads: &[Payload]) -> (u64, Chunks) {
    let piece = |(at, piece): (usize, &str)| match piece
        .parse()
        .ok()
        .filter(|_| at % 2 == 1)
        .and_then(|place: usize| payloads.get(place))
    {
        Some(payload) => (payload.bytes.div_ceil(3) * 4, encoded((payload.open)())),
        None => (piece.len() as u64, chunk(piece.to_owned())),
    };
    let (lengths, pieces): (Vec<_>, Vec<_>) = json.split(&*MARK).enumerate().map(piece).unzip();
    (lengths.into_iter().sum(), stream::iter(pieces).flatten().boxed())
}

fn encoded(bytes: Chunks) -> Chunks {
    let pieces = stream::try_unfold(Some((bytes, Vec::new())), |state| async {
        let Some((mut bytes, mut held)) = state else { return Ok(None) };
        let Some(more) = bytes.try_next().await? else {
            return Ok(Some((STANDARD.encode(held).into(), None)));
        };
        held.extend_from_slice(&more);
        let rest = held.split_off(held.len() / 3 * 3);
        Ok(Some((STANDARD.encode(held).into(), Some((bytes, rest)))))
    });
    pieces.boxed()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_payload_reads_the_same_however_it_is_cut() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..40 {
            let bytes = Vec::from_iter((0..length).map(|_| random.u8(..)));
            let cuts =
                Vec::from_iter(bytes.chunks(random.usize(1..6)).map(|cut| Ok(cut.to_vec().into())));
            let open = Arc::new(move || stream::iter(cuts.clone()).boxed());
            let payload =
                Payload { name: "".into(), media_type: "a/b".into(), bytes: length, open };
            let (announced, pieces) = filled(&format!("0{}0", payload.url(0)), &[payload]);
            let sent = pieces.try_collect::<Vec<_>>().await.unwrap().concat();
            assert_eq!(sent, format!("0data:a/b;base64,{}0", STANDARD.encode(bytes)).as_bytes());
            assert_eq!(announced, sent.len() as u64);
        }
    }
}
