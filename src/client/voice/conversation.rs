//! A spoken conversation. Each turn is an ordinary message, and its reply is read aloud.

use super::{
    Choices, Ear, Heard, Manner, Speaker,
    platform::{Awake, Task, until},
};
use crate::{
    client::Client,
    model::{
        ChatId, Error, Result,
        voice::{Setup, Spoken},
    },
};
use leptos::prelude::*;
use std::{
    cell::RefCell,
    rc::{Rc, Weak},
};

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Listening,
    /// The user is speaking.
    Hearing,
    Thinking,
    Speaking,
}

/// Dropping it ends it.
pub struct Conversation {
    pub ear: Rc<Ear>,
    pub speaker: Rc<Speaker>,
    /// It is `Speaking` from the answer's first sound to its last.
    pub phase: ArcRwSignal<Phase>,
    /// Of the turn so far, until it is sent.
    pub words: ArcRwSignal<String>,
    /// Of sending or of speaking. The next turn may do better.
    pub failure: ArcRwSignal<Option<Error>>,
    /// The first turn may start it.
    pub chat: ArcRwSignal<Option<ChatId>>,
    /// A turn is sent, and its answer is not over.
    pub is_answering: ArcRwSignal<bool>,
    client: Client,
    this: Weak<Self>,
    /// Sends the turn, and reads its reply.
    answering: RefCell<Option<Task>>,
    heard: RefCell<Option<String>>,
    _watchers: (Task, RenderEffect<()>),
}

impl Conversation {
    pub fn start(
        client: Client,
        chat: Option<ChatId>,
        setup: Setup,
        choices: ArcRwSignal<Choices>,
    ) -> Rc<Self> {
        Rc::new_cyclic(|this: &Weak<Self>| {
            let manner =
                if choices.read_untracked().push_to_talk { Manner::Never } else { Manner::ByVoice };
            let (listener, watcher, speaker) =
                (this.clone(), this.clone(), Speaker::new(setup.speaks, choices));
            let is_speaking = speaker.is_speaking.clone();
            let notice_sound = RenderEffect::new(move |_| {
                if let (true, Some(this)) = (is_speaking.get(), watcher.upgrade()) {
                    this.enter(Phase::Speaking);
                }
            });
            Self {
                ear: Ear::open(
                    setup.transcribes,
                    manner,
                    Rc::new(move |heard| listener.upgrade().map_or((), |this| this.hear(heard))),
                ),
                speaker,
                phase: ArcRwSignal::new(Phase::Listening),
                words: ArcRwSignal::default(),
                failure: ArcRwSignal::default(),
                client,
                chat: ArcRwSignal::new(chat),
                this: this.clone(),
                answering: RefCell::default(),
                is_answering: ArcRwSignal::default(),
                heard: RefCell::default(),
                _watchers: (Task::spawn(stay_awake(client)), notice_sound),
            }
        })
    }

    fn enter(&self, phase: Phase) {
        self.phase.set(phase);
        self.ear.set_over_answer(phase == Phase::Speaking);
    }

    fn hear(&self, heard: Heard) {
        match heard {
            // At once, since it takes a moment to be sure. A cough only pauses the answer.
            Heard::Stir(stirs) => self.speaker.pause(stirs),
            Heard::Began => {
                self.interrupt();
                self.enter(Phase::Hearing);
            }
            Heard::Words(words) => {
                self.words.update(|all| *all = format!("{all} {words}").trim().into())
            }
            Heard::Ended => self.enter(Phase::Thinking),
            Heard::Settled if self.words.read_untracked().is_empty() => {
                self.enter(Phase::Listening)
            }
            Heard::Settled => {
                self.enter(Phase::Thinking);
                self.answering.replace(Some(Task::spawn(answer(self.this.clone()))));
            }
        }
    }

    /// The last turn joins this one, if the server has refused it.
    fn take_back_refused(&self) {
        let (client, Some(chat)) = (self.client, self.chat.get_untracked()) else { return };
        if client
            .unsent_item(&chat)
            .and_then(|id| client.outbox.item(&id))
            .is_some_and(|item| item.refusal.is_some())
        {
            let earlier = client.take_back(&chat);
            self.words.update(|words| *words = format!("{earlier} {words}"));
        }
    }

    /// Returns the chat that it has gone to.
    fn send_turn(&self) -> Result<ChatId> {
        let (client, from) = (self.client, self.chat.get_untracked());
        // What is attached to the draft goes along.
        let mut parts = client.attached(from.as_ref());
        parts.push(Spoken { heard: self.heard.borrow().clone() }.part());
        let chat = client.send(from.clone(), self.words.get_untracked(), parts)?;
        client.detach(from.as_ref(), &|_| true);
        self.chat.set(Some(chat.clone()));
        self.heard.take();
        self.words.set(String::new());
        self.is_answering.set(true);
        self.speaker.start_over();
        Ok(chat)
    }

    /// Stops the sound and the reply.
    pub fn interrupt(&self) {
        if self.is_answering.get_untracked() {
            self.heard.replace(Some(self.speaker.heard()));
        }
        self.is_answering.set(false);
        self.speaker.pause(true);
        self.answering.take();
        self.failure.set(None);
        let running = self
            .chat
            .get_untracked()
            .filter(|chat| self.client.store.thread(chat).read_untracked().is_running());
        running.into_iter().for_each(|chat| self.client.stop(chat));
        self.enter(Phase::Listening);
    }
}

/// It holds the conversation only between its waits, so that leaving ends it.
async fn answer(this: Weak<Conversation>) {
    let work = async {
        let (client, chat, speaker) = this.upgrade().map(|this| {
            untrack(|| this.take_back_refused());
            (this.client, this.chat.get_untracked(), this.speaker.clone())
        })?;
        // In the queue, it would wait for a press after a reply that was stopped.
        until(move || chat.as_ref().is_none_or(|chat| !client.store.is_busy(chat)).then_some(()))
            .await;
        let chat = match this.upgrade().map(|this| untrack(|| this.send_turn()))? {
            Ok(chat) => chat,
            Err(error) => return Some(Err(error)),
        };
        let items = client.outbox.items().get_untracked();
        let reply = items.iter().rev().find_map(|item| item.prompt_in(&chat))?.reply.clone();
        Some(speaker.read(client, chat, reply).await)
    };
    if let (Some(outcome), Some(this)) = (work.await, this.upgrade()) {
        this.is_answering.set(false);
        this.failure.set(outcome.err());
        this.enter(Phase::Listening);
    }
}

/// A browser takes the lock back when the page is hidden.
async fn stay_awake(client: Client) {
    loop {
        let _awake = Awake::request().await;
        for wanted in [false, true] {
            until(move || (client.visible.get() == wanted).then_some(())).await;
        }
    }
}
