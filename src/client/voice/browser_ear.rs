//! The browser's own recognition, for a site that has no transcription model.

use super::{
    ear::{Heard, Manner, Signs},
    microphone::{MISSING, REFUSED},
    platform::Handler,
};
use crate::{
    client::browser,
    dom::untyped::{call, get, set},
    model::Error,
};
use js_sys::{Array, Function, Reflect};
use leptos::prelude::*;
use std::{cell::Cell, rc::Rc};
use wasm_bindgen::{JsCast, JsValue};

pub struct BrowserEar(Option<(Rc<Recognition>, [Handler; 3])>, Signs);

struct Recognition {
    object: JsValue,
    signs: Signs,
    tell: Rc<dyn Fn(Heard)>,
    manner: Cell<Manner>,
    is_running: Cell<bool>,
    has_begun: Cell<bool>,
}

impl BrowserEar {
    pub fn new(signs: Signs, tell: Rc<dyn Fn(Heard)>) -> Self {
        let class = ["SpeechRecognition", "webkitSpeechRecognition"]
            .into_iter()
            .find_map(|name| get(&window(), name).dyn_into::<Function>().ok());
        let start = |object: JsValue| {
            set(&object, "interimResults", true);
            set(&object, "lang", get(&window().navigator(), "language"));
            let (manner, is_running, has_begun) = Default::default();
            let this = Rc::new(Recognition {
                object,
                signs: signs.clone(),
                tell,
                manner,
                is_running,
                has_begun,
            });
            let on = |property, handle: fn(&Recognition, &JsValue)| {
                let own = this.clone();
                Handler::new(&this.object, property, move |event| handle(&own, &event))
            };
            let handlers = [
                on("onresult", Recognition::take),
                on("onerror", Recognition::fail),
                on("onend", |this, _| this.ended()),
            ];
            (this, handlers)
        };
        Self(
            class.and_then(|class| Reflect::construct(&class, &Array::new()).ok()).map(start),
            signs,
        )
    }

    /// It has no echo cancellation, so it does not listen for speech over an answer.
    pub fn listen(&self, manner: Manner, over_answer: bool) {
        let Some((this, _)) = &self.0 else {
            let words = "This browser cannot recognise speech. An admin can pick a transcription model in Settings, under Models.";
            return self.1.failure.set(Some(Error::invalid(words)));
        };
        this.manner.set(if over_answer && manner == Manner::ByVoice {
            Manner::Never
        } else {
            manner
        });
        self.1.is_open.set(true);
        match this.manner.get() {
            Manner::Never => browser::report(call(&this.object, "stop", &[])),
            _ => this.start(),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.0.as_ref().is_some_and(|(this, _)| this.is_running.get() && this.has_begun.get())
    }
}

impl Drop for BrowserEar {
    fn drop(&mut self) {
        self.0.iter().for_each(|(this, _)| browser::report(call(&this.object, "abort", &[])));
    }
}

impl Recognition {
    /// For one utterance. Phones repeat words in longer runs.
    fn start(&self) {
        if !self.is_running.replace(true) {
            browser::report(call(&self.object, "start", &[]));
        }
        if self.manner.get() == Manner::Always {
            self.begin();
        }
    }

    fn begin(&self) {
        if !self.has_begun.replace(true) {
            (self.tell)(Heard::Began);
        }
    }

    fn take(&self, event: &JsValue) {
        let words = |result: JsValue| get(&get(&result, "0"), "transcript").as_string();
        self.signs
            .draft
            .set(Array::from(&get(event, "results")).iter().filter_map(words).collect());
        self.begin();
    }

    fn fail(&self, event: &JsValue) {
        let words = match get(event, "error").as_string().unwrap_or_default().as_str() {
            "no-speech" | "aborted" => return,
            "not-allowed" => REFUSED,
            "audio-capture" => MISSING,
            _ => {
                "The browser’s speech service is not available. An admin can pick a transcription model in Settings, under Models."
            }
        };
        self.manner.set(Manner::Never);
        self.signs.is_open.set(false);
        self.signs.failure.set(Some(Error::invalid(words)));
    }

    fn ended(&self) {
        self.is_running.set(false);
        let words = std::mem::take(&mut *self.signs.draft.write());
        (self.tell)(Heard::Words(words.trim().into()));
        if self.manner.get() != Manner::Always && self.has_begun.take() {
            (self.tell)(Heard::Ended);
            (self.tell)(Heard::Settled);
        }
        if self.manner.get() != Manner::Never {
            self.start();
        }
    }
}
