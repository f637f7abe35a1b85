//! Streams a reply as the SDK's UI message stream.

use super::{Audience, Cursor, encoder::Encoder};
use crate::{
    model::Status,
    server::{feed::frame, http::EVENT_STREAM_HEADERS, reply::Follower},
};
use axum::{
    body::Body,
    response::{IntoResponse, Response},
};
use std::io;

/// `with_ids` gives each event the cursor to go on from it.
pub fn stream(follower: Follower, from: Cursor, with_ids: bool, audience: Audience) -> Response {
    // Boxed, since the state is moved several times for each frame.
    let start = Some((Box::new(follower), Encoder { at: from, audience }, true));
    let frames = futures::stream::unfold(start, move |state| async move {
        let (mut follower, mut encoder, is_first) = state?;
        if !is_first && let Err(error) = follower.advance().await {
            (follower.reply.status, follower.reply.error) = (Status::Failed, Some(error));
        }
        // Closing events would say that the reply has ended. The client resumes a stream that breaks.
        if follower.is_cut_off {
            return Some((Err(io::Error::other("the server is stopping")), None));
        }
        let (mut frames, running) = (String::new(), follower.reply.status.is_running());
        while let Some(chunk) = encoder.next(&follower.reply) {
            if with_ids {
                frames.extend(["id: ", &encoder.at.written(), "\n"]);
            }
            frame(&chunk, &mut frames);
        }
        if !running {
            frames += "data: [DONE]\n\n";
        } else if frames.is_empty() {
            frames += ": heartbeat\n\n";
        }
        Some((Ok(frames), running.then_some((follower, encoder, false))))
    });
    let version = [("x-vercel-ai-ui-message-stream", "v1")];
    (EVENT_STREAM_HEADERS, version, Body::from_stream(frames)).into_response()
}
