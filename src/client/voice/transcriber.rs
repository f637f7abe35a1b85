//! Gets the words of what is on the tape, clip by clip. A clip leaves the tape only when they have come, so after a
//! lost connection it is simply sent again.

use super::{platform::post, socket::Socket, tape::Tape};
use crate::{
    api::voice::load_voice,
    client::{browser, json},
    model::{
        Error, Result,
        voice::{Said, Told},
    },
};
use futures::{
    StreamExt,
    channel::mpsc,
    future::{Either, select},
};
use gloo_timers::future::TimeoutFuture;
use js_sys::{Date, Uint8Array};
use std::{cell::RefCell, convert::Infallible, pin::pin, rc::Rc};

/// The chunks that may be on their way. With a slow line, the rest waits on the tape.
const WINDOW: u32 = 30;
const HEARTBEAT_MS: u32 = 2_000;
const SILENCE_MS: u32 = 6_000;
const RETRY_MS: u32 = 500;

pub enum News {
    Draft(String),
    /// Of a clip that has just left the tape.
    Words(String),
    Online(bool),
}

pub struct Transcriber {
    pub tape: Rc<RefCell<Tape>>,
    /// Says that the tape has changed.
    pub nudges: mpsc::Receiver<()>,
    pub tell: Box<dyn Fn(News)>,
}

/// How far a socket has come with the first clip.
#[derive(Default)]
struct Progress {
    sent: u32,
    got: u32,
    is_peeking: bool,
    has_ended: bool,
}

impl Transcriber {
    /// Until something fails that waiting will not mend.
    pub async fn run(&mut self) -> Error {
        loop {
            let Err(error) = self.connect().await;
            if error != Error::unreachable() {
                return error;
            }
            (self.tell)(News::Online(false));
            TimeoutFuture::new(RETRY_MS).await;
        }
    }

    async fn connect(&mut self) -> Result<Infallible> {
        for _ in 0..2 {
            if let Some(socket) = Socket::open().await {
                return self.over_socket(socket).await;
            }
            // If this gets through, before and after a further try, it is sockets that something refuses.
            browser::within(SILENCE_MS, load_voice()).await.ok_or_else(Error::unreachable)??;
        }
        self.over_http().await
    }

    fn finish_clip(&self, words: String) {
        self.tape.borrow_mut().drop_first();
        (self.tell)(News::Words(words));
    }

    fn drop_silent_clip(&self) -> bool {
        let is_silent =
            self.tape.borrow_mut().first().is_some_and(|clip| clip.is_whole && !clip.is_audible);
        is_silent.then(|| self.finish_clip(String::new())).is_some()
    }

    async fn over_socket(&mut self, mut socket: Socket) -> Result<Infallible> {
        (self.tell)(News::Online(true));
        let (mut progress, mut heard_at, mut beat_at) = (Progress::default(), Date::now(), 0.0_f64);
        loop {
            while self.drop_silent_clip() {
                progress = Progress::default();
            }
            // What it has said before it closed is read first.
            let said = self.say_what_is_due(&socket, &mut progress);
            let next = async {
                match select(pin!(socket.next()), self.nudges.next()).await {
                    Either::Left((told, _)) => told.map(Some),
                    Either::Right(_) => said.map(|()| None),
                }
            };
            let Some(told) = browser::within(HEARTBEAT_MS, next).await.transpose()?.flatten()
            else {
                // Counted from a heartbeat, since a hidden page's timers may have slept.
                match Date::now() {
                    now if beat_at > heard_at
                        && now - beat_at > f64::from(SILENCE_MS - HEARTBEAT_MS) =>
                    {
                        return Err(Error::unreachable());
                    }
                    now if beat_at <= heard_at && now - heard_at >= f64::from(HEARTBEAT_MS) => {
                        beat_at = socket.say(Said::Heartbeat).map(|()| now)?
                    }
                    _ => {}
                }
                continue;
            };
            heard_at = Date::now();
            match told {
                Told::Got(count) => progress.got = count,
                Told::Draft(words) => {
                    progress.is_peeking = false;
                    (self.tell)(News::Draft(words));
                }
                Told::Words(words) => {
                    progress = Progress::default();
                    self.finish_clip(words);
                }
                Told::Failed(error) => return Err(error),
            }
        }
    }

    fn say_what_is_due(&self, socket: &Socket, progress: &mut Progress) -> Result<()> {
        let mut tape = self.tape.borrow_mut();
        let Some(clip) = tape.first().filter(|clip| clip.is_audible && !progress.has_ended) else {
            return Ok(());
        };
        for chunk in
            clip.chunks().take((progress.got + WINDOW) as usize).skip(progress.sent as usize)
        {
            socket.say(Said::Chunk(progress.sent, chunk))?;
            progress.sent += 1;
        }
        if progress.sent as usize == clip.chunks().len() {
            if clip.is_whole {
                progress.has_ended = true;
                return socket.say(Said::End(progress.sent));
            } else if !progress.is_peeking && clip.take_peek() {
                progress.is_peeking = true;
                return socket.say(Said::Peek);
            }
        }
        Ok(())
    }

    async fn over_http(&mut self) -> Result<Infallible> {
        (self.tell)(News::Online(true));
        loop {
            while self.drop_silent_clip() {}
            let due = self.tape.borrow_mut().first().and_then(|clip| {
                (clip.is_whole || clip.take_peek())
                    .then(|| (Uint8Array::from(&clip.sound[..]), clip.is_whole))
            });
            let Some((sound, is_whole)) = due else {
                self.nudges.next().await;
                continue;
            };
            let words = async {
                json::parse(
                    &post("transcript", sound.into()).await?.text().await.unwrap_or_default(),
                )
                .map_err(|_| Error::unreachable())
            };
            match is_whole {
                true => self.finish_clip(words.await?),
                // Its failure shows when the clip is whole.
                false => (self.tell)(News::Draft(words.await.unwrap_or_default())),
            }
        }
    }
}
