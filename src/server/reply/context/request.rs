//! Writes out a plan.

use super::{History, Plan, history::UNSEEN_FILE};
use crate::{
    model::{Artifact, Error, Medium, Message, Part, Result, Role, last_bytes, voice::Spoken},
    server::{
        providers::{Request, Turn},
        secrets::digest,
    },
};
use serde_json::{Value, json};

/// Names a model and all that it was told before a reply.
///
/// A provider's state is worthless to another model, and Anthropic refuses its own once anything
/// before it has changed. So state is stored with its binding, and sent back only under the same.
#[derive(Clone, Default)]
pub struct Binding(String);

impl Binding {
    /// That of the reply to `plan`.
    pub fn of(history: &History, plan: &Plan, model: &str) -> Self {
        // Each step of one reply has the same.
        let in_loop = history.messages.len() == history.prompt + 2;
        let before = &history.messages[plan.from..history.messages.len() - usize::from(in_loop)];
        before.iter().fold(Self::first(history, plan, model), Self::after)
    }

    fn first(history: &History, plan: &Plan, model: &str) -> Self {
        let summary = history.summary(plan.from).filter(|_| plan.summarized);
        let tools = Vec::from_iter(
            history.tools().iter().map(|tool| (&tool.name, &tool.description, &tool.parameters)),
        );
        Self(digest(&json!([model, history.settings.instructions, summary, tools]).to_string()))
    }

    fn after(self, message: &Message) -> Self {
        Self(digest(&format!("{} {} {}", self.0, message.id, message.prose_bytes())))
    }

    pub fn wrap(&self, state: Value) -> Value {
        json!({ "binding": self.0, "state": state })
    }

    fn unwrap(&self, mut opaque: Value) -> Option<Value> {
        (opaque["binding"] == self.0).then(|| opaque["state"].take())
    }
}

pub fn introduce(summary: &str) -> String {
    format!("[A summary of the earlier part of this chat]\n{summary}\n[End of the summary]")
}

/// Leaves out messages with nothing to say, such as failed replies, and joins the neighbours that
/// then share a role: many chat templates refuse both.
pub fn build(history: &History, plan: &Plan, mut request: Request, model: &str) -> Result<Request> {
    let summary = history.summary(plan.from).filter(|_| plan.summarized);
    let opening =
        summary.map(|text| Turn { role: Role::User, parts: vec![Part::text(introduce(text))] });
    request.turns = Vec::from_iter(opening);
    let mut binding = Binding::first(history, plan, model);
    let sees = request.facts.images != Some(false);
    for (place, message) in history.messages.iter().enumerate().skip(plan.from) {
        let mut parts = match plan.clip.filter(|_| place == history.prompt + 1) {
            Some(bytes) => vec![Part::text(format!("…{}", last_bytes(&message.text(), bytes)))],
            None => for_model(message, &binding, request.facts.tools != Some(false)),
        };
        let needs_eyes = |part: &Part| matches!(part, Part::File { media_type, .. } if Medium::of(media_type) != Medium::Sound);
        for part in parts.iter_mut().filter(|part| !sees && needs_eyes(part)) {
            if place == history.prompt {
                return Err(Error::invalid(
                    "This model cannot see pictures or video, nor a PDF that has no text layer. Pick one that can.",
                ));
            }
            *part = Part::text(UNSEEN_FILE);
        }
        for (role, parts) in [(message.role, parts), (Role::User, edits(message))] {
            match request.turns.last_mut() {
                _ if !parts.iter().any(says_something) => {}
                Some(last) if last.role == role => last.parts.extend(parts),
                _ => request.turns.push(Turn { role, parts }),
            }
        }
        binding = binding.after(message);
    }
    let settings = &history.settings;
    Ok(Request {
        instructions: settings.instructions.trim().into(),
        max_output_tokens: settings.max_output_tokens,
        temperature: settings.temperature,
        effort: settings.effort,
        tools: history.tools().to_vec(),
        no_calls: history.no_calls,
        payloads: history.payloads.clone(),
        // Not the chat's id, which is the user's own text where the API made the chat.
        cache_key: history
            .messages
            .first()
            .map(|first| digest(&format!("{} {}", first.chat, first.id))),
        ..request
    })
}

/// Tells of the artifacts that the user has changed after this message.
fn edits(message: &Message) -> Vec<Part> {
    let own = message.parts.iter().filter_map(Artifact::of).filter(|one| one.by_user);
    let last = own.filter(|one| Artifact::newest(message.parts.iter(), one.id) == Some(*one));
    last.map(|Artifact { id, text, .. }| {
        Part::text(format!(
            "[I have edited the artifact {id}. It now reads:]\n{text}\n[End of the artifact]"
        ))
    })
    .collect()
}

fn for_model(message: &Message, binding: &Binding, takes_tools: bool) -> Vec<Part> {
    let has_steps = message.parts.contains(&Part::Step);
    let one = |part: &Part| match part {
        Part::ToolCall { name, input, output, hosted: false, .. } if !takes_tools => Some(
            Part::text(format!("[The tool {name} was called with {input}, and gave {output}]")),
        ),
        Part::Data { .. } if message.role == Role::User => Spoken::note(part).map(Part::text),
        // Its call's result tells of it.
        Part::File { .. } if has_steps => None,
        Part::Step => Some(Part::Step).filter(|_| takes_tools),
        _ => part_for_model(part, message.role, binding),
    };
    message.parts.iter().filter_map(one).collect()
}

fn part_for_model(part: &Part, role: Role, binding: &Binding) -> Option<Part> {
    let mut part = match (part, role) {
        (Part::Text { .. }, _)
        | (Part::File { .. }, Role::User)
        | (Part::Reasoning { .. } | Part::ToolCall { .. }, Role::Assistant) => part.clone(),
        (Part::File { .. }, _) => Part::text("[A picture]"),
        _ => return None,
    };
    let Some(opaque) = part.opaque_mut() else { return Some(part) };
    *opaque = opaque.take().and_then(|opaque| binding.unwrap(opaque));
    (opaque.is_some() || part.prose().is_none_or(|text| !text.trim().is_empty())).then_some(part)
}

fn says_something(part: &Part) -> bool {
    match part {
        Part::Text { text, .. } => !text.trim().is_empty(),
        Part::File { .. } | Part::ToolCall { hosted: false, .. } => true,
        _ => false,
    }
}
