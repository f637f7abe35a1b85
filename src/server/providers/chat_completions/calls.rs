//! Puts tool calls together from their fragments, which servers label in many ways.

use crate::{
    model::limits,
    server::providers::{
        Outcome, Output, failure,
        protocol::filled,
        steps::{called, parse_arguments},
    },
};
use serde_json::{Value, json};
use std::collections::HashSet;

#[derive(Default)]
pub struct Calls(Vec<Call>);

#[derive(Default)]
struct Call {
    id: Option<String>,
    index: Option<u64>,
    name: String,
    arguments: String,
    /// Gemini's signature, through its compatible endpoint.
    extra: Option<Value>,
}

impl Calls {
    pub fn add(&mut self, fragment: &Value) -> Outcome<Output> {
        let (id, index) = (filled(&fragment["id"]), fragment["index"].as_u64());
        let (name, arguments) =
            (filled(&fragment["function"]["name"]), &fragment["function"]["arguments"]);
        let known = self.0.iter().rposition(|call| {
            let other_index = index.is_some() && call.index != index;
            match &id {
                // Some servers give every call the same id.
                Some(_) => call.id == id && !(other_index && name.is_some()),
                None => !other_index && (index.is_some() || name.is_none()),
            }
        });
        if known.is_none() {
            if self.0.len() >= limits::PARTS_IN_A_MESSAGE {
                return Err(failure::unreadable("an endless answer"));
            }
            self.0.push(Call { id, index, ..Call::default() });
        }
        let at = known.unwrap_or(self.0.len() - 1);
        let call = &mut self.0[at];
        if call.name.is_empty() {
            call.name = name.unwrap_or_default();
        }
        match arguments {
            Value::String(piece) => call.arguments += piece,
            Value::Null => {}
            whole => call.arguments = whole.to_string(),
        }
        if let Some(extra) = fragment.get("extra_content").filter(|extra| !extra.is_null()) {
            call.extra = Some(json!({ "extra_content": extra }));
        }
        if self.0.iter().map(|call| call.arguments.len()).sum::<usize>() > limits::REPLY_BYTES {
            return Err(failure::unreadable("an endless answer"));
        }
        let (Call { id, name, .. }, piece) = (&self.0[at], filled(arguments).unwrap_or_default());
        Ok(Output::Calling { number: at, id: id.clone(), name: name.clone(), piece })
    }

    pub fn finish(&mut self) -> impl Iterator<Item = Output> {
        let mut ids = HashSet::new();
        self.0.drain(..).map(move |call| {
            let id = call.id.filter(|id| ids.insert(id.clone()));
            called(id, call.name, parse_arguments(&call.arguments), call.extra)
        })
    }
}
