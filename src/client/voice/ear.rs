//! Listens, and says what it has heard: through the site's model, or else through the browser's own recognition.

use super::{
    browser_ear::BrowserEar,
    detector::{self, Detector, PATIENCE, Sign},
    microphone::{Listener, Microphone},
    platform::Task,
    tape::Tape,
    transcriber::{News, Transcriber},
};
use crate::model::{
    Error, Result, limits,
    voice::{self, SECOND_BYTES},
};
use futures::channel::mpsc;
use leptos::prelude::*;
use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    rc::{Rc, Weak},
};

/// The frames before speech is noticed, which may have its first consonant.
const LEAD: usize = 20;
/// In decibels below full scale.
const AUDIBLE: f32 = -60.0;

/// When it takes down what it hears.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Manner {
    #[default]
    Never,
    Always,
    /// Whenever someone speaks, until they end.
    ByVoice,
}

pub enum Heard {
    /// Whether something is heard that may turn out to be speech.
    Stir(bool),
    Began,
    Words(String),
    /// The speaker has ended. Words may still come.
    Ended,
    /// None will.
    Settled,
}

/// What a view shows of it.
#[derive(Clone, Default)]
pub struct Signs {
    /// The microphone is on.
    pub is_open: ArcRwSignal<bool>,
    /// From 0 to 1.
    pub level: ArcRwSignal<f32>,
    /// The words that may yet change.
    pub draft: ArcRwSignal<String>,
    pub is_offline: ArcRwSignal<bool>,
    pub failure: ArcRwSignal<Option<Error>>,
}

/// Dropping it releases the microphone, and forgets the sound.
pub struct Ear {
    pub signs: Signs,
    /// An answer is being spoken, which it must not take for its user.
    over_answer: Cell<bool>,
    this: Weak<Self>,
    tell: Rc<dyn Fn(Heard)>,
    browser: Option<BrowserEar>,
    manner: Cell<Manner>,
    /// The bytes that it has taken down since it began to, while it does.
    taken: Cell<Option<usize>>,
    detector: RefCell<Detector>,
    recent: RefCell<VecDeque<Vec<u8>>>,
    tape: Rc<RefCell<Tape>>,
    nudge: RefCell<Option<mpsc::Sender<()>>>,
    /// One holds the microphone, and the other transcribes.
    listening: RefCell<Option<Task>>,
    transcribing: RefCell<Option<Task>>,
}

impl Ear {
    pub fn open(has_model: bool, manner: Manner, tell: Rc<dyn Fn(Heard)>) -> Rc<Self> {
        let signs = Signs::default();
        let this = Rc::new_cyclic(|this| Self {
            browser: (!has_model).then(|| BrowserEar::new(signs.clone(), tell.clone())),
            signs,
            over_answer: Cell::default(),
            this: this.clone(),
            tell,
            manner: Cell::new(manner),
            taken: Cell::default(),
            detector: RefCell::default(),
            recent: RefCell::default(),
            tape: Rc::default(),
            nudge: RefCell::default(),
            listening: RefCell::default(),
            transcribing: RefCell::default(),
        });
        this.start(true);
        this
    }

    /// Also after a failure. The sound that it has kept is sent again.
    pub fn start(&self, with_microphone: bool) {
        self.signs.failure.set(None);
        if let Some(browser) = &self.browser {
            return browser.listen(self.manner.get(), self.over_answer.get());
        }
        let (this, (nudge, nudges), failure) =
            (self.this.clone(), mpsc::channel(0), self.signs.failure.clone());
        let tell = Box::new(move |news| this.upgrade().map_or((), |this| this.take_news(news)));
        let mut transcriber = Transcriber { tape: self.tape.clone(), nudges, tell };
        self.nudge.replace(Some(nudge));
        self.transcribing
            .replace(Some(Task::spawn(async move { failure.set(Some(transcriber.run().await)) })));
        if with_microphone && !self.signs.is_open.get_untracked() {
            let (this, signs) = (self.this.clone(), self.signs.clone());
            let hear: Listener =
                Rc::new(move |frame| this.upgrade().map_or((), |this| this.hear(frame)));
            self.listening.replace(Some(Task::spawn(async move {
                match Microphone::open(hear).await {
                    Ok(_held) => {
                        signs.is_open.set(true);
                        std::future::pending().await
                    }
                    Err(error) => signs.failure.set(Some(error)),
                }
            })));
        }
    }

    pub fn set_manner(&self, manner: Manner) {
        if self.manner.replace(manner) != manner {
            self.detector.take();
            self.recent.take();
            (self.tell)(Heard::Stir(false));
            self.end();
            self.browser.iter().for_each(|browser| browser.listen(manner, self.over_answer.get()));
        }
    }

    pub(super) fn set_over_answer(&self, is_over: bool) {
        if self.over_answer.replace(is_over) != is_over {
            self.browser.iter().for_each(|browser| browser.listen(self.manner.get(), is_over));
        }
    }

    /// Releases the microphone. The words of what it has heard still come.
    pub fn close(&self) {
        self.listening.take();
        (self.tell)(Heard::Stir(false));
        self.signs.is_open.set(false);
        self.end();
        self.browser.iter().for_each(|browser| browser.listen(Manner::Never, false));
    }

    /// Whether words are still to come.
    pub fn is_busy(&self) -> bool {
        !self.tape.borrow().is_empty() || self.browser.as_ref().is_some_and(BrowserEar::is_busy)
    }

    /// The sound that has no transcript yet, as a WAV file.
    pub fn kept(&self) -> Option<Vec<u8>> {
        Some(self.tape.borrow().sound())
            .filter(|sound| !sound.is_empty())
            .map(|sound| voice::wav(&sound))
    }

    fn hear(&self, frame: Result<&[u8]>) {
        let frame = match frame {
            Ok(frame) if self.signs.is_open.get_untracked() => frame,
            Ok(_) => return,
            Err(error) => return self.give_up(error),
        };
        let samples = Vec::from_iter(
            frame.chunks_exact(2).map(|pair| i16::from_le_bytes([pair[0], pair[1]])),
        );
        let (level, sign) = (
            detector::level(&samples),
            self.detector.borrow_mut().hear(&samples, self.over_answer.get()),
        );
        // It falls slowly, and in steps, so that the page is not drawn for each frame.
        let shown = self.signs.level.get_untracked();
        let meter =
            (((level - AUDIBLE) / 45.0).clamp(0.0, 1.0).max(shown - 0.05) * 20.0).round() / 20.0;
        if meter != shown {
            self.signs.level.set(meter);
        }
        match (self.manner.get(), sign) {
            (Manner::Always, _) if self.taken.get().is_none() => self.begin(0),
            (Manner::ByVoice, Some(Sign::Onset | Sign::Dismissed)) => {
                (self.tell)(Heard::Stir(sign == Some(Sign::Onset)))
            }
            (Manner::ByVoice, Some(Sign::Speech(frames))) => self.begin(frames + LEAD),
            (Manner::ByVoice, Some(Sign::End)) => self.end(),
            _ => {}
        }
        if self.taken.get().is_some() {
            self.take_down(frame, level > AUDIBLE);
        } else {
            let mut recent = self.recent.borrow_mut();
            let surplus = recent.len().saturating_sub(PATIENCE + LEAD);
            recent.drain(..surplus);
            recent.push_back(frame.to_vec());
        }
    }

    /// From so many frames ago.
    fn begin(&self, frames: usize) {
        let recent = self.recent.take();
        self.taken.set(Some(0));
        (self.tell)(Heard::Began);
        recent
            .iter()
            .skip(recent.len().saturating_sub(frames))
            .for_each(|frame| self.take_down(frame, true));
    }

    fn take_down(&self, frame: &[u8], is_audible: bool) {
        let Some(taken) = self.taken.get().map(|bytes| bytes + frame.len()) else { return };
        self.tape.borrow_mut().record(frame, is_audible, self.detector.borrow().is_in_lull());
        self.taken.set(Some(taken));
        self.nudge();
        if taken >= limits::SPEECH_SECONDS * SECOND_BYTES || self.tape.borrow().is_full() {
            self.give_up(Error::too_large(format!(
                "Natter listens for {} minutes at a time. What you have said is kept.",
                limits::SPEECH_SECONDS / 60
            )));
        }
    }

    fn give_up(&self, error: Error) {
        self.signs.failure.set(Some(error));
        self.close();
    }

    fn end(&self) {
        if self.taken.take().is_some() {
            self.tape.borrow_mut().cut();
            self.nudge();
            (self.tell)(Heard::Ended);
        }
    }

    fn nudge(&self) {
        // One that is waiting says the same.
        self.nudge.borrow_mut().iter_mut().for_each(|nudge| _ = nudge.try_send(()));
    }

    fn take_news(&self, news: News) {
        match news {
            News::Online(is_online) => self.signs.is_offline.set(!is_online),
            News::Draft(words) if words.is_empty() => {}
            News::Draft(words) => self.signs.draft.set(words),
            News::Words(words) => {
                self.signs.draft.set(String::new());
                (self.tell)(Heard::Words(words));
                if !self.is_busy() && self.taken.get().is_none() {
                    (self.tell)(Heard::Settled);
                }
            }
        }
    }
}
