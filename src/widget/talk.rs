//! A visitor's chat: sending, following the reply, and having the host page run its tools.

use super::{
    host,
    line::{self, Answer, Trouble},
    turn::{Call, CallState, Turn},
};
use crate::{
    dom::browser::{self, within},
    model::widget::Boot,
};
use futures::{
    channel::oneshot,
    future::{AbortHandle, abortable},
};
use gloo_net::http::Method;
use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};
use serde_json::{Value, json};
use std::collections::HashMap;

/// The waits double, and add up to about half a minute.
const TRIES: u32 = 7;
const TOOL_MS: u32 = 60_000;
const TOKEN_MS: u32 = 3_000;
/// What the wait for a new token goes by. No call has this id.
const TOKEN: &str = "";
const UNREACHABLE: &str = "The assistant cannot be reached. Check your connection.";

#[derive(Clone, Copy)]
pub struct Talk {
    pub boot: StoredValue<Boot>,
    /// Each with a number that no other has had.
    pub turns: RwSignal<Vec<(u32, ArcRwSignal<Turn>)>>,
    /// All that the host page has last said. Null until it has.
    pub host: RwSignal<Value>,
    /// Whether the visitor lets the model have the page's context.
    pub shares: RwSignal<bool>,
    pub is_busy: RwSignal<bool>,
    pub trouble: RwSignal<Option<String>>,
    /// A message that was refused, for the message box to take back.
    pub returned: RwSignal<Option<String>>,
    is_loaded: RwSignal<bool>,
    /// One that was sent before that.
    early: StoredValue<Option<String>>,
    numbers: StoredValue<u32>,
    work: StoredValue<Option<AbortHandle>>,
    waits: StoredValue<HashMap<String, oneshot::Sender<Value>>>,
}

impl Talk {
    pub fn new(boot: Boot) -> Self {
        let this = Self {
            boot: StoredValue::new(boot),
            turns: RwSignal::default(),
            host: RwSignal::default(),
            shares: RwSignal::new(true),
            is_busy: RwSignal::default(),
            trouble: RwSignal::default(),
            returned: RwSignal::default(),
            is_loaded: RwSignal::default(),
            early: StoredValue::default(),
            numbers: StoredValue::default(),
            work: StoredValue::default(),
            waits: StoredValue::default(),
        };
        Effect::new(move || match this.boot.get_value().host {
            Some(origin) => {
                host::listen(origin, move |message| this.hear(&message));
                this.tell("ready", Value::Null);
            }
            None => this.take_state(host::stand_in(&this.boot.get_value())),
        });
        this
    }

    pub fn tell(self, kind: &str, detail: Value) {
        host::tell(&self.boot.read_value(), kind, detail);
    }

    fn hear(self, message: &Value) {
        let detail = &message["detail"];
        match message["type"].as_str() {
            Some("state") => self.take_state(detail.clone()),
            Some("result") => {
                self.answer(detail["id"].as_str().unwrap_or_default(), detail.clone())
            }
            Some("focus") => browser::focus_soon("textarea".into()),
            Some("send") if !self.is_busy.get_untracked() => {
                self.send(detail.as_str().unwrap_or_default().into())
            }
            _ => {}
        }
    }

    fn take_state(self, state: Value) {
        if self.boot.read_value().host.is_some() {
            browser::report(host::wear(&state["theme"]));
        }
        let is_another = self
            .host
            .with_untracked(|old| old["key"] != state["key"] || old["token"] != state["token"]);
        self.host.set(state);
        if is_another && self.waits.read_value().contains_key(TOKEN) {
            self.answer(TOKEN, Value::Null);
        } else if is_another {
            self.turns.set(Vec::new());
            self.load();
        }
    }

    /// Ends a wait for the visitor or for the page.
    pub fn answer(self, id: &str, value: Value) {
        if let Some(wait) = self.waits.write_value().remove(id) {
            // The wait may have timed out.
            _ = wait.send(value);
        }
    }

    async fn wait_for(self, id: &str, milliseconds: u32) -> Option<Value> {
        let (sender, receiver) = oneshot::channel();
        self.waits.write_value().insert(id.into(), sender);
        let value = within(milliseconds, receiver).await;
        self.waits.write_value().remove(id);
        value?.ok()
    }

    /// In the place of what was under way.
    fn run(self, work: impl Future<Output = Result<(), String>> + 'static) {
        let (work, handle) = abortable(work);
        let own = handle.clone();
        self.work.write_value().replace(handle).iter().for_each(AbortHandle::abort);
        self.waits.write_value().clear();
        self.trouble.set(None);
        spawn_local(async move {
            // Work that has ended by starting other work leaves the rest to that.
            let Some(outcome) = work.await.ok().filter(|_| !own.is_aborted()) else { return };
            self.is_busy.set(false);
            if let Err(words) = outcome {
                self.tell("error", json!({ "message": words }));
                self.trouble.set(Some(words));
            }
            let unsent = self.early.write_value().take();
            unsent.into_iter().for_each(|text| self.returned.set(Some(text)));
        });
    }

    fn push(self, turn: Turn) -> ArcRwSignal<Turn> {
        let turn = ArcRwSignal::new(turn);
        *self.numbers.write_value() += 1;
        self.turns.write().push((self.numbers.get_value(), turn.clone()));
        turn
    }

    async fn call(
        self,
        method: Method,
        route: &str,
        body: Option<&Value>,
    ) -> Result<Answer, Trouble> {
        let call = async || {
            line::call(
                &self.boot.get_value(),
                &self.host.get_untracked(),
                method.clone(),
                route,
                body,
            )
            .await
        };
        match call().await {
            Err(Trouble::Token(words)) if self.host.read_untracked()["token"].is_string() => {
                self.tell("expired", Value::Null);
                self.wait_for(TOKEN, TOKEN_MS).await.ok_or(Trouble::Token(words))?;
                call().await
            }
            outcome => outcome,
        }
    }

    /// Also takes up a reply that is still running.
    pub fn load(self) {
        self.is_loaded.set(false);
        self.is_busy.set(false);
        self.run(async move {
            let read = async { self.call(Method::GET, "chat", None).await?.json().await }.await;
            self.is_loaded.set(true);
            let chat = read.map_err(words)?;
            let turns =
                Vec::from_iter(chat["messages"].as_array().into_iter().flatten().map(Turn::of));
            self.turns.set(Vec::new());
            let last = Vec::from_iter(turns.iter().map(|turn| self.push(turn.clone()))).pop();
            if let ([.., prompt, reply], Some(last)) = (&turns[..], last)
                && reply.is_running()
            {
                return self.follow(prompt.message(Vec::new()), last).await;
            }
            let early = self.early.write_value().take();
            match early {
                Some(text) => self.ask(text).await,
                None => Ok(()),
            }
        });
    }

    pub fn send(self, text: String) {
        match self.is_loaded.get_untracked() {
            _ if text.trim().is_empty() => {}
            true => self.run(self.ask(text)),
            false => self.early.set_value(Some(text)),
        }
    }

    async fn ask(self, text: String) -> Result<(), String> {
        let prompt = Turn::prompt(host::new_id(), text.clone());
        self.push(prompt.clone());
        self.tell("message", json!({ "text": text }));
        let reply = self.push(Turn::awaited());
        let outcome = self.follow(prompt.message(Vec::new()), reply.clone()).await;
        if reply.read_untracked().id.is_empty() {
            self.turns.update(|turns| turns.truncate(turns.len().saturating_sub(2)));
            self.returned.set(Some(text));
        }
        outcome
    }

    /// Carries on with the last reply, which has ended too soon.
    pub fn go_on(self) {
        let last = self.turns.read_untracked().last().map(|(_, turn)| turn.clone());
        last.into_iter().for_each(|reply| {
            self.run(self.follow(reply.get_untracked().message(Vec::new()), reply))
        });
    }

    /// The chat is read again, since the reply may be waiting for the page, and so have no stream to say how it ended.
    pub fn stop(self) {
        self.run(async move {
            match self.call(Method::POST, "stop", None).await {
                Err(Trouble::Line) => return Err(UNREACHABLE.into()),
                // A chat that the server has yet to hear of has nothing to stop.
                _ => self.load(),
            }
            Ok(())
        });
    }

    pub fn start_over(self) {
        self.run(async move {
            self.call(Method::DELETE, "chat", None).await.map_err(words)?;
            self.turns.set(Vec::new());
            browser::focus_soon("textarea".into());
            Ok(())
        });
    }

    /// To the reply's end, through the calls of the page's tools.
    async fn follow(self, mut message: Value, reply: ArcRwSignal<Turn>) -> Result<(), String> {
        self.is_busy.set(true);
        loop {
            let host = self.host.get_untracked();
            let context = Some(&host["context"]).filter(|_| self.shares.get_untracked());
            let body = json!({ "id": "-", "messages": [message], "tools": host["tools"], "context": context });
            if let Err(trouble) = self.stream(&body, &reply).await {
                if reply.read_untracked().is_running() {
                    reply.write().status = "interrupted".into();
                }
                return Err(words(trouble));
            }
            let (turn, mut results) = (reply.get_untracked(), Vec::new());
            for call in turn
                .calls
                .iter()
                .filter(|call| call.state == CallState::Due && turn.status == "waiting")
            {
                results.push(self.carry_out(call, &reply).await);
            }
            if results.is_empty() {
                self.tell("reply", json!({ "text": turn.text, "status": turn.status }));
                return Ok(());
            }
            message = turn.message(results);
        }
    }

    /// The same request gets the same reply, so a lost connection only has it sent again.
    async fn stream(self, body: &Value, reply: &ArcRwSignal<Turn>) -> Result<(), Trouble> {
        let mut tries = 0;
        loop {
            let read = async {
                let mut answer = self.call(Method::POST, "chat", Some(body)).await?;
                loop {
                    let (chunks, is_whole) = answer.chunks().await?;
                    tries = 0;
                    reply.update(|reply| chunks.iter().for_each(|chunk| reply.take(chunk)));
                    if is_whole {
                        return Ok(());
                    }
                }
            };
            match read.await {
                Err(Trouble::Line) if tries < TRIES => TimeoutFuture::new(250 << tries).await,
                outcome => return outcome,
            }
            tries += 1;
        }
    }

    /// Gives the part that answers the call.
    async fn carry_out(
        self,
        Call { id, name, input, .. }: &Call,
        reply: &ArcRwSignal<Turn>,
    ) -> Value {
        let mark = |state| {
            reply
                .write()
                .calls
                .iter_mut()
                .filter(|call| call.id == *id)
                .for_each(|call| call.state = state)
        };
        let asks = self.host.read_untracked()["tools"][name]["confirm"] == true;
        mark(if asks { CallState::Asking } else { CallState::Running });
        let result = if asks && self.wait_for(id, i32::MAX as u32).await != Some(true.into()) {
            json!({ "error": "The user did not allow this call." })
        } else {
            mark(CallState::Running);
            self.tell("call", json!({ "id": id, "name": name, "input": input }));
            self.wait_for(id, TOOL_MS).await.unwrap_or(
                json!({ "error": "The page did not answer. The call may have taken effect." }),
            )
        };
        mark(if result["error"].is_string() { CallState::Failed } else { CallState::Done });
        let state = if result["error"].is_string() { "output-error" } else { "output-available" };
        json!({ "type": format!("tool-{name}"), "toolCallId": id, "state": state, "output": result["output"], "errorText": result["error"] })
    }
}

fn words(trouble: Trouble) -> String {
    match trouble {
        Trouble::Line => UNREACHABLE.into(),
        Trouble::Token(words) | Trouble::Refused(words) => words,
    }
}
