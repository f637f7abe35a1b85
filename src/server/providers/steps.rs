//! Tool calls between our parts and the wire.
//!
//! A part holds a call together with its result, so trimming a history cannot part the two.
//! Providers want them in separate messages, which `steps` lays out.

use super::{Output, Request};
use crate::{
    model::{Part, Role, ToolState},
    server::secrets::{digest, random_number},
};
use serde_json::{Value, json};
use std::collections::HashSet;

/// What one side said, and the calls that ended it. Their results come before the next step.
pub struct Step<'a> {
    pub role: Role,
    /// Calls that the provider ran itself are among these.
    pub parts: Vec<&'a Part>,
    pub calls: Vec<Call<'a>>,
}

/// A call in a form that every provider takes, whichever made it.
pub struct Call<'a> {
    pub id: String,
    pub name: String,
    /// Always an object.
    pub input: Value,
    pub result: String,
    pub failed: bool,
    pub opaque: Option<&'a Value>,
}

impl Step<'_> {
    /// Each text that is not blank, and nothing else.
    pub fn text(&self) -> String {
        self.prose(|part| matches!(part, Part::Text { .. }))
    }

    pub fn reasoning(&self) -> String {
        self.prose(Part::is_reasoning)
    }

    fn prose(&self, which: fn(&Part) -> bool) -> String {
        let texts = self.parts.iter().filter(|part| which(part)).filter_map(|part| part.prose());
        texts.filter(|text| !text.trim().is_empty()).collect::<Vec<_>>().join("\n\n")
    }
}

pub fn is_common_id(id: &str) -> bool {
    (1..=40).contains(&id.len()) && id.chars().all(is_name_char)
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '-'
}

/// An id that the provider would not take, or that was used before, is replaced: always by the same
/// one, so that the prefix stays stable.
pub fn steps(request: &Request, takes_id: fn(&str) -> bool) -> Vec<Step<'_>> {
    let (mut steps, mut used) = (Vec::new(), HashSet::new());
    for turn in &request.turns {
        let fresh = || Step { role: turn.role, parts: Vec::new(), calls: Vec::new() };
        let mut step = fresh();
        // A history from elsewhere has no marks, and there the next words begin a step.
        let is_marked = turn.parts.contains(&Part::Step);
        for part in &turn.parts {
            match call(part) {
                None if *part == Part::Step => steps.push(std::mem::replace(&mut step, fresh())),
                Some(mut call) => {
                    if !takes_id(&call.id) || used.contains(&call.id) {
                        call.id = short_id(&format!("{} {}", call.id, used.len()));
                    }
                    used.insert(call.id.clone());
                    step.calls.push(call);
                }
                None => {
                    if !is_marked && !step.calls.is_empty() && part.prose() != Some("") {
                        steps.push(std::mem::replace(&mut step, fresh()));
                    }
                    step.parts.push(part);
                }
            }
        }
        steps.push(step);
    }
    steps
}

/// Nine letters and digits, the only form that Mistral takes.
fn short_id(seed: &str) -> String {
    digest(seed).chars().filter(char::is_ascii_alphanumeric).take(9).collect()
}

fn call(part: &Part) -> Option<Call<'_>> {
    let Part::ToolCall { id, name, state, input, output, hosted: false, opaque, .. } = part else {
        return None;
    };
    let result = match state {
        ToolState::OutputAvailable | ToolState::OutputError => {
            output.as_str().map_or_else(|| output.to_string(), str::to_owned)
        }
        ToolState::OutputDenied => "The user did not allow this call.".into(),
        _ => "This call was not run.".into(),
    };
    let input = match input {
        Value::Object(_) => input.clone(),
        Value::Null => json!({}),
        Value::String(text) if text.is_empty() => json!({}),
        other => json!({ "input": other }),
    };
    let name = if name.is_empty() { "tool" } else { name };
    let name = name.chars().take(64).map(|c| if is_name_char(c) { c } else { '_' }).collect();
    let failed = *state != ToolState::OutputAvailable;
    Some(Call { id: id.clone(), name, input, result, failed, opaque: opaque.as_ref() })
}

/// Arguments that are not JSON are kept as the string that they are.
pub fn parse_arguments(text: &str) -> Value {
    match text.trim() {
        "" => json!({}),
        text => serde_json::from_str(text).unwrap_or_else(|_| text.into()),
    }
}

/// A whole call for Natter to answer. One without an id is given one.
pub fn called(id: Option<String>, name: String, input: Value, opaque: Option<Value>) -> Output {
    let mut call =
        Part::call(id.unwrap_or_else(new_call_id), name, ToolState::InputAvailable, input);
    call.opaque_mut().into_iter().for_each(|held| held.clone_from(&opaque));
    Output::Part(call)
}

pub fn new_call_id() -> String {
    short_id(&random_number().to_string())
}
