//! Takes a provider's events the whole way that a reply's go, and writes the request after them.

use crate::{
    model::{ChatSettings, Message, Part, Role, Status},
    server::{
        providers::{Outcome, Output, Reading, Request, protocol},
        reply::{
            context::{Binding, History, Plan, build},
            heard::Heard,
        },
        store::testing::id,
    },
};
use serde_json::Value;

pub const RECORDINGS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/recordings");

/// The events of each response in a recording. `None` where there are no recordings.
pub fn recorded(name: &str) -> Option<Vec<Vec<Value>>> {
    if !std::path::Path::new(RECORDINGS).exists() {
        crate::skipped("there are no recordings in ../shared/recordings");
        return None;
    }
    let file = std::fs::read_to_string(format!("{RECORDINGS}/{name}.jsonl")).unwrap();
    let events: Vec<Value> = file.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let same = |a: &Value, b: &Value| {
        !name.ends_with("-responses") || (a["id"] == b["id"] && b["type"] != "response.created")
    };
    Some(events.chunk_by(same).map(<[_]>::to_vec).collect())
}

/// As each protocol frames them.
pub fn stream(kind: &str, events: &[Value]) -> String {
    let frame = |event: &Value| match (kind, event["type"].as_str()) {
        ("gemini", _) => format!("data: {event}\r\n\r\n"),
        (_, Some(name)) => format!("event: {name}\ndata: {event}\n\n"),
        (_, None) => format!("data: {event}\n\n"),
    };
    let done = !["gemini", "anthropic", "responses"].contains(&kind);
    events.iter().map(frame).chain(done.then(|| "data: [DONE]\n\n".into())).collect()
}

#[derive(Clone, Default)]
pub struct Talk {
    pub settings: ChatSettings,
    pub messages: Vec<Message>,
}

impl Talk {
    pub fn asking(text: &str) -> Self {
        Self::default().then(text)
    }

    pub fn then(self, text: &str) -> Self {
        self.with(Role::User, vec![Part::text(text)])
    }

    pub fn with(mut self, role: Role, parts: Vec<Part>) -> Self {
        let name = format!("m{}", self.messages.len());
        self.messages.push(Message::new(id("c"), id(&name), role, parts));
        self
    }

    pub fn last(&self) -> &Message {
        self.messages.last().unwrap()
    }

    /// `model` is `kind/name`.
    pub fn answered(self, model: &str, events: &[Value]) -> Self {
        let kind = model.split('/').next().unwrap();
        self.hearing(model, |reading, outputs| {
            reading.read(stream(kind, events).as_bytes(), outputs)
        })
    }

    pub fn hearing(
        self,
        model: &str,
        read: impl FnOnce(&mut Reading, &mut Vec<Output>) -> Outcome<()>,
    ) -> Self {
        let binding = Binding::of(&self.history(), &Plan::WHOLE, model);
        let mut talk = self.with(Role::Assistant, Vec::new());
        let reply = talk.messages.last_mut().unwrap();
        let mut reading = Reading::new(protocol(model.split('/').next().unwrap(), "").unwrap());
        let (mut heard, mut outputs) = (Heard::after(reply), Vec::new());
        heard.binding = binding;
        let read = read(&mut reading, &mut outputs);
        let end = reading.close(read, &mut outputs).map_err(|failure| failure.error);
        outputs.into_iter().for_each(|output| heard.hear(output).unwrap());
        heard.take().for_each(|delta| delta.apply(&mut reply.parts).unwrap());
        (reply.usage, reply.finish, reply.details.cost) = (heard.usage, heard.finish, heard.cost);
        reply.error = end.and(heard.verdict()).err();
        reply.status = if reply.error.is_some() { Status::Failed } else { Status::Done };
        // As the store would hand it back.
        *reply = serde_json::from_value(serde_json::to_value(&*reply).unwrap()).unwrap();
        talk
    }

    fn history(&self) -> History {
        History::new(self.settings.clone(), self.messages.clone())
    }

    pub fn request(&self, model: &str) -> Request {
        let blank =
            Request { model: model.split_once('/').unwrap().1.into(), ..Request::default() };
        let request = build(&self.history(), &Plan::WHOLE, blank, model).unwrap();
        Request { cache_key: Some("key".into()), ..request }
    }

    pub fn body(&self, model: &str) -> Value {
        body(model, &self.request(model))
    }
}

pub fn body(model: &str, request: &Request) -> Value {
    protocol(model.split('/').next().unwrap(), "").unwrap().request(request, true).1
}
