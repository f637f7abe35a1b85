//! Reads a reply aloud, sentence by sentence, while the rest of it may still be streaming.

use super::{
    Choices,
    platform::{Handler, next_event, post, until},
    script,
};
use crate::{
    api::voice::list_voices,
    client::{Client, browser},
    dom::untyped::{call, get, set},
    model::{ChatId, Error, Message, MessageId, Result, Status, last_bytes},
};
use futures::future::{OptionFuture, try_join};
use gloo_timers::future::TimeoutFuture;
use js_sys::{Array, Promise, Reflect};
use leptos::prelude::*;
use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, HtmlAudioElement, Url};

/// A second apart, while Natter cannot be reached.
const TRIES: u32 = 30;
/// Enough for the model to find the place.
const HEARD_BYTES: usize = 200;

pub struct Speaker {
    /// `None` speaks through the browser. An element keeps the pitch at any speed, and echo cancellation knows of it.
    audio: Option<HtmlAudioElement>,
    choices: ArcRwSignal<Choices>,
    pub is_paused: ArcRwSignal<bool>,
    /// A sentence is under way, though it may be paused.
    pub is_speaking: ArcRwSignal<bool>,
    /// The end of what it has said before, and the sentence that it is at.
    said: RefCell<(String, String)>,
    /// How much of that the browser's own voice has said.
    share: Rc<Cell<f64>>,
    _speed: RenderEffect<()>,
}

struct Sentence {
    words: String,
    /// The reply up to its end.
    read: String,
    sound: Option<Blob>,
}

/// Silences the speaker when it is dropped.
struct Playing<'a>(&'a Speaker, Option<String>);

fn synthesis() -> JsValue {
    get(&window(), "speechSynthesis")
}

fn browser_voices() -> Vec<JsValue> {
    call(&synthesis(), "getVoices", &[]).map(|all| Array::from(&all).to_vec()).unwrap_or_default()
}

pub async fn voices(has_model: bool) -> Result<Vec<String>> {
    if has_model {
        return list_voices().await;
    } else if browser_voices().is_empty() {
        // Some browsers have their list only a moment after it is first asked for.
        TimeoutFuture::new(500).await;
    }
    Ok(browser_voices().iter().filter_map(|voice| get(voice, "name").as_string()).collect())
}

impl Speaker {
    pub fn new(has_model: bool, choices: ArcRwSignal<Choices>) -> Rc<Self> {
        let audio = has_model.then(HtmlAudioElement::new).and_then(|made| made.ok());
        let (element, chosen) = (audio.clone(), choices.clone());
        let _speed = RenderEffect::new(move |_| {
            let speed = f64::from(chosen.read().speed.clamp(50, 300)) / 100.0;
            for (element, name) in element
                .iter()
                .flat_map(|element| [(element, "defaultPlaybackRate"), (element, "playbackRate")])
            {
                set(element, name, speed);
            }
        });
        let (is_paused, is_speaking, said, share) = Default::default();
        Rc::new(Self { audio, choices, is_paused, is_speaking, said, share, _speed })
    }

    pub fn pause(&self, pauses: bool) {
        self.is_paused.set(pauses);
        match &self.audio {
            _ if !self.is_speaking.get_untracked() => {}
            Some(audio) if pauses => browser::report(audio.pause()),
            Some(audio) => self.play(audio),
            None => {
                browser::report(call(&synthesis(), if pauses { "pause" } else { "resume" }, &[]))
            }
        }
    }

    fn play(&self, audio: &HtmlAudioElement) {
        let (started, is_paused) =
            (audio.play().unwrap_or_else(|why| Promise::reject(&why)), self.is_paused.clone());
        leptos::task::spawn_local(async move {
            // The browser wants a press first. Any other failure is an event, or only says that it was paused.
            if JsFuture::from(started)
                .await
                .is_err_and(|why| get(&why, "name") == "NotAllowedError")
            {
                is_paused.set(true);
            }
        });
    }

    /// For another reply.
    pub fn start_over(&self) {
        self.said.take();
        self.is_paused.set(false);
    }

    /// The end of what the user has heard of the last reply.
    pub fn heard(&self) -> String {
        let share = self
            .audio
            .as_ref()
            .map_or(self.share.get(), |audio| audio.current_time() / audio.duration());
        let (before, current) = &*self.said.borrow();
        let part = &current[..current.floor_char_boundary((current.len() as f64 * share) as usize)];
        let part = part.rsplit_once(' ').map_or(part, |(whole_words, _)| whole_words);
        last_bytes(&format!("{before} {part}"), HEARD_BYTES).trim().into()
    }

    /// Dropping it ends the sound.
    pub async fn read(&self, client: Client, chat: ChatId, reply: MessageId) -> Result<()> {
        let mut next = self.prepare(client, &chat, &reply, String::new()).await;
        while let Some(sentence) = next? {
            // Asked for any sooner, the next sentence would compete with the start of this one.
            let begun =
                self.audio.as_ref().map(|audio| next_event(audio, ["onplaying", "onpause"]));
            let ahead = async {
                OptionFuture::from(begun).await;
                Ok(self.prepare(client, &chat, &reply, sentence.read.clone()).await)
            };
            ((), next) = try_join(self.say(&sentence), ahead).await?;
        }
        Ok(())
    }

    /// The sentence that follows what has been `read`, once there is one. `None` if there will be none.
    async fn prepare(
        &self,
        client: Client,
        chat: &ChatId,
        reply: &MessageId,
        read: String,
    ) -> Result<Option<Sentence>> {
        let (thread, reply) = (client.store.thread(chat), reply.clone());
        let found = until(move || {
            let Some(reply) = thread.read().messages.get(&reply).cloned() else {
                return Some(None);
            };
            let waits_for_line =
                |reply: &Message| reply.rev == 0 && reply.error == Some(Error::unreachable());
            let (text, status, may_go_on) = reply.with(|reply| {
                (
                    reply.text(),
                    reply.status,
                    waits_for_line(reply) || reply.status == Status::Waiting,
                )
            });
            // What seemed to be the answer may have turned out to be reasoning.
            let from = if text.starts_with(&read) { read.len() } else { 0 };
            match script::sentence(&text, from, !status.is_running()) {
                Some((words, end)) => Some(Some((
                    words,
                    text[..text.ceil_char_boundary(end.min(text.len()))].to_owned(),
                ))),
                None => (!status.is_running() && !may_go_on).then_some(None),
            }
        });
        let Some((words, read)) = found.await else { return Ok(None) };
        let sound = if self.audio.is_some() { Some(self.fetch(&words).await?) } else { None };
        Ok(Some(Sentence { words, read, sound }))
    }

    async fn fetch(&self, text: &str) -> Result<Blob> {
        let once = async || {
            let voice =
                Some(self.choices.read_untracked().voice.clone()).filter(|voice| !voice.is_empty());
            let response = post(
                "speech",
                serde_json::json!({ "text": text, "voice": voice }).to_string().into(),
            )
            .await?;
            let blob = async { JsFuture::from(web_sys::Response::from(response).blob()?).await };
            blob.await.map(JsCast::unchecked_into).map_err(|_| Error::unreachable())
        };
        for _ in 0..TRIES {
            match once().await {
                Err(error) if error == Error::unreachable() => TimeoutFuture::new(1_000).await,
                outcome => return outcome,
            }
        }
        Err(Error::unreachable())
    }

    async fn say(&self, Sentence { words, sound, .. }: &Sentence) -> Result<()> {
        let is_paused = self.is_paused.clone();
        until(move || (!is_paused.get()).then_some(())).await;
        let playing = Playing(
            self,
            sound.as_ref().and_then(|sound| Url::create_object_url_with_blob(sound).ok()),
        );
        self.said.borrow_mut().1.clone_from(words);
        self.is_speaking.set(true);
        if let Some((audio, url)) = self.audio.as_ref().zip(playing.1.as_ref()) {
            audio.set_src(url);
            self.play(audio);
            next_event(audio, ["onended", "onerror"]).await.map_err(|_| {
                Error::invalid("This browser cannot play the speech model’s sound.")
            })?;
        } else {
            let silent = "This browser has no voice to read with. An admin can pick a speech model in Settings, under Models.";
            self.say_through_browser(words).await.map_err(|_| Error::invalid(silent))?;
        }
        self.said.replace_with(|(before, _)| {
            (last_bytes(&format!("{before} {words}"), HEARD_BYTES).trim().into(), String::new())
        });
        Ok(())
    }

    async fn say_through_browser(&self, words: &str) -> std::result::Result<JsValue, JsValue> {
        let utterance = Reflect::construct(
            &get(&window(), "SpeechSynthesisUtterance").dyn_into::<js_sys::Function>()?,
            &Array::of1(&words.into()),
        )?;
        let Choices { voice, speed, .. } = self.choices.get_untracked();
        set(&utterance, "rate", f64::from(speed) / 100.0);
        browser_voices()
            .iter()
            .filter(|known| get(known, "name") == voice)
            .for_each(|known| set(&utterance, "voice", known));
        let (share, length) = (self.share.clone(), words.encode_utf16().count() as f64);
        share.set(0.0);
        let _progress = Handler::new(&utterance, "onboundary", move |word| {
            share.set(get(&word, "charIndex").as_f64().unwrap_or(0.0) / length)
        });
        let ended = next_event(&utterance, ["onend", "onerror"]);
        call(&synthesis(), "resume", &[])?;
        call(&synthesis(), "speak", &[utterance])?;
        ended.await
    }
}

impl Drop for Playing<'_> {
    fn drop(&mut self) {
        browser::report(match &self.0.audio {
            Some(audio) => audio.pause(),
            None => call(&synthesis(), "cancel", &[]).map(drop),
        });
        self.1.iter().for_each(|url| browser::report(Url::revoke_object_url(url)));
        self.0.is_speaking.set(false);
    }
}
