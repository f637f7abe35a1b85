//! The page's routes for sound: the socket that takes speech as it comes, and plain requests.

use super::{body, caller, files::to_page, refusal};
use crate::{
    model::{
        Error, Result,
        voice::{CHUNK_BYTES, Said, Told},
    },
    server::{
        App,
        voice::{Clip, Voice},
    },
};
use axum::{
    Json, Router,
    body::Body,
    extract::{
        State,
        ws::{Message, WebSocket, WebSocketUpgrade, rejection::WebSocketUpgradeRejection},
    },
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use futures::{
    FutureExt,
    future::{BoxFuture, pending},
};
use serde::Deserialize;
use std::{sync::Arc, time::Duration};
use tokio::time::timeout;

/// A page sends a heartbeat every few seconds, but a browser may slow its timers to one a minute.
const SILENCE: Duration = Duration::from_secs(90);
const FRAME_BYTES: usize = 2 * CHUNK_BYTES;
const WISH_BYTES: usize = 100_000;

pub fn routes() -> Router<Arc<App>> {
    let headers = [(header::CONTENT_TYPE, "text/javascript"), (header::CACHE_CONTROL, "no-cache")];
    Router::new()
        .route(
            "/voice/microphone.js",
            get(async move || (headers, include_str!("../../../public/microphone.js"))),
        )
        .route("/voice/socket", get(socket))
        .route("/voice/transcript", post(transcript))
        .route("/voice/speech", post(speech))
}

async fn voice_of(app: &Arc<App>, headers: &HeaderMap) -> Result<Voice> {
    caller::check_origin(&app.config, headers)?;
    Voice::open(
        app.clone(),
        caller::login(app, headers).await?.ok_or_else(Error::signed_out)?.account.id,
    )
}

/// For where a proxy refuses the socket.
async fn transcript(State(app): State<Arc<App>>, headers: HeaderMap, sent: Body) -> Response {
    let words = async {
        let (voice, sent) = body::unless_refused(voice_of(&app, &headers).await, sent).await?;
        voice.transcribe(&body::read(sent, Clip::BYTES).await?).await
    };
    to_page(words.await)
}

#[derive(Deserialize)]
struct Wish {
    text: String,
    voice: Option<String>,
}

async fn speech(State(app): State<Arc<App>>, headers: HeaderMap, sent: Body) -> Response {
    let sound = async {
        let (speaker, sent) = body::unless_refused(voice_of(&app, &headers).await, sent).await?;
        let Wish { text, voice } = body::json(sent, WISH_BYTES, "a text to speak").await?;
        speaker.speak(&text, voice.as_deref()).await
    };
    match sound.await {
        Ok(sound) => ([(header::CONTENT_TYPE, sound.media_type)], sound.bytes).into_response(),
        Err(error) => refusal::with_status(&error, Json(&error)),
    }
}

async fn socket(
    State(app): State<Arc<App>>,
    headers: HeaderMap,
    upgrade: std::result::Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Result<Response> {
    let voice = voice_of(&app, &headers).await?;
    let upgrade = upgrade.map_err(|_| {
        Error::invalid("This address takes a WebSocket. A proxy must pass its upgrade on.")
    })?;
    let upgrade = upgrade
        .max_frame_size(FRAME_BYTES)
        .max_message_size(FRAME_BYTES)
        .read_buffer_size(FRAME_BYTES);
    Ok(upgrade.on_upgrade(async move |socket| _ = listen(&app, &headers, &voice, socket).await))
}

/// Until the browser leaves, goes silent or stops reading. It connects again if it still has something to say.
async fn listen(
    app: &App,
    headers: &HeaderMap,
    voice: &Voice,
    mut socket: WebSocket,
) -> Option<()> {
    let transcribe = |sound: Vec<u8>| async move {
        // The login may have ended since the socket was opened.
        caller::login(app, headers).await?.ok_or_else(Error::signed_out)?;
        voice.transcribe(&sound).await
    };
    // A later request takes the place of the one that is under way.
    let (mut clip, mut work): (_, BoxFuture<Told>) = (Clip::default(), pending().boxed());
    loop {
        let told = tokio::select! {
            told = &mut work => {
                work = pending().boxed();
                told
            }
            message = timeout(SILENCE, socket.recv()) => {
                let frame = match message.ok()??.ok()? {
                    Message::Ping(_) | Message::Pong(_) => continue,
                    Message::Close(_) => return None,
                    message => message.into_data(),
                };
                match Said::read(&frame) {
                    Some(Said::Chunk(number, sound)) => clip.add(number, sound).map_or_else(Told::Failed, |()| Told::Got(clip.chunks)),
                    Some(Said::Heartbeat) => Told::Got(clip.chunks),
                    Some(Said::Peek) => {
                        work = transcribe(clip.sound.clone()).map(|words| Told::Draft(words.unwrap_or_default())).boxed();
                        continue;
                    }
                    Some(Said::End(chunks)) => {
                        let sound = clip.end(chunks);
                        work = async move { transcribe(sound?).await }.map(|words| words.map_or_else(Told::Failed, Told::Words)).boxed();
                        continue;
                    }
                    None => Told::Failed(Error::invalid("Natter does not know this message. Reload the page.")),
                }
            }
        };
        timeout(SILENCE, socket.send(Message::text(serde_json::json!(told).to_string())))
            .await
            .ok()?
            .ok()?;
        if matches!(told, Told::Failed(_)) {
            return None;
        }
    }
}
