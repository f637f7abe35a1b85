//! Turns a reply into the SDK's chunks, one at a time.

use super::{
    Audience, Cursor, calls,
    cursor::{Sent, Stage},
};
use crate::model::{Finish, Message, Part, PictureWish, Status};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

pub struct Encoder {
    pub at: Cursor,
    pub audience: Audience,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Chunk<'a> {
    /// Nearly all are these, so they take no memory of their own.
    Words {
        #[serde(rename = "type")]
        kind: &'static str,
        #[serde(serialize_with = "as_text")]
        id: usize,
        delta: &'a str,
    },
    Other(Value),
}

fn as_text<S: Serializer>(number: &usize, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(number)
}

fn prose_chunk(is_reasoning: bool, what: &str, index: usize) -> Value {
    json!({ "type": format!("{}-{what}", if is_reasoning { "reasoning" } else { "text" }), "id": index.to_string() })
}

impl Encoder {
    /// `None` once the client has all that there is so far.
    pub fn next<'a>(&mut self, reply: &'a Message) -> Option<Chunk<'a>> {
        if !std::mem::replace(&mut self.at.started, true) {
            let mut known = json!({ "status": Status::Streaming });
            self.audience
                .metadata(reply)
                .model
                .into_iter()
                .for_each(|model| known["model"] = model.into());
            return Some(Chunk::Other(
                json!({ "type": "start", "messageId": reply.id, "messageMetadata": known }),
            ));
        }
        let chunk = self.undo(reply).map(Chunk::Other).or_else(|| self.content(reply));
        chunk.or_else(|| {
            if reply.status.is_running() { None } else { self.end(reply).map(Chunk::Other) }
        })
    }

    /// The SDK cannot turn text into reasoning, so the step is taken back and sent again.
    fn undo(&mut self, reply: &Message) -> Option<Value> {
        let at = &mut self.at;
        if let Some((index, false)) = at.open
            && reply.parts.get(index).is_some_and(Part::is_reasoning)
        {
            at.undoing = true;
            return self.close();
        }
        std::mem::take(&mut at.undoing).then(|| {
            at.begun = at.step_from;
            at.growing.retain(|sent| sent.index < at.step_from);
            json!({ "type": "reset-step" })
        })
    }

    fn content<'a>(&mut self, reply: &'a Message) -> Option<Chunk<'a>> {
        loop {
            if let Some(chunk) = (0..self.at.growing.len()).find_map(|slot| self.news(slot, reply))
            {
                return Some(chunk);
            }
            let index = self.at.begun;
            self.at
                .growing
                .retain(|sent| may_grow(sent, reply.parts.get(..index).unwrap_or_default()));
            let part = reply.parts.get(index)?;
            let is_call = matches!(part, Part::ToolCall { .. });
            // The SDK cannot put a picture in a sketch's place.
            if reply.status.is_running() && part.file_name() == Some(PictureWish::SKETCH) {
                return None;
            } else if (is_call || part.prose().is_some_and(|text| !text.is_empty()))
                && let Some(chunk) = self.close().or_else(|| self.mark_step())
            {
                return Some(Chunk::Other(chunk));
            }
            self.at.begun += 1;
            match part {
                Part::Step => self.at.marks_due = 2,
                // These have the same form as a chunk and as a part.
                Part::File { .. } | Part::Source { .. } if self.audience.sees(part) => {
                    return Some(Chunk::Other(self.audience.part(index, part).0));
                }
                _ => self.at.growing.push(Sent { index, ..Sent::default() }),
            }
        }
    }

    fn news<'a>(&mut self, slot: usize, reply: &'a Message) -> Option<Chunk<'a>> {
        let sent = &mut self.at.growing[slot];
        let (index, part) =
            (sent.index, reply.parts.get(sent.index).filter(|part| self.audience.sees(part))?);
        let chunk = match part {
            Part::ToolCall { .. } => calls::news(sent, part, reply.details.caller.as_deref()),
            // Each chunk has all of it, so it goes again only when it has grown by a quarter.
            Part::Data { .. } => (part.progress() >= sent.bytes.saturating_add(sent.bytes / 4))
                .then(|| {
                    sent.bytes = part.progress() + 1;
                    self.audience.part(index, part).0
                }),
            _ => {
                let news =
                    part.prose()?.get(sent.bytes as usize..).filter(|news| !news.is_empty())?;
                match self.at.open {
                    Some((open, is_reasoning)) if open == index => {
                        sent.bytes += news.len() as u64;
                        let kind = if is_reasoning { "reasoning-delta" } else { "text-delta" };
                        return Some(Chunk::Words { kind, id: index, delta: news });
                    }
                    Some(_) => self.close(),
                    None => {
                        self.at.open = Some((index, part.is_reasoning()));
                        Some(prose_chunk(part.is_reasoning(), "start", index))
                    }
                }
            }
        };
        chunk.map(Chunk::Other)
    }

    fn close(&mut self) -> Option<Value> {
        self.at.open.take().map(|(index, is_reasoning)| prose_chunk(is_reasoning, "end", index))
    }

    fn mark_step(&mut self) -> Option<Value> {
        (self.at.marks_due, self.at.step_from) = (self.at.marks_due.checked_sub(1)?, self.at.begun);
        Some(json!({ "type": if self.at.marks_due == 0 { "start-step" } else { "finish-step" } }))
    }

    fn end(&mut self, reply: &Message) -> Option<Value> {
        // A client sends its results for as long as they are in the last step.
        let leaves_calls = reply.status.has_ended() && reply.parts.iter().any(Part::is_callers);
        if let Some(chunk) = self.close().or_else(|| leaves_calls.then(|| self.mark_step())?) {
            return Some(chunk);
        }
        let metadata = self.audience.metadata(reply);
        let last = match (reply.status, &metadata.error) {
            (_, Some(error)) => json!({ "type": "error", "errorText": error.message }),
            (Status::Interrupted, _) => {
                json!({ "type": "error", "errorText": "Natter was restarted during this reply." })
            }
            (Status::Stopped, _) => json!({ "type": "abort" }),
            _ => {
                let reason = match reply.finish {
                    Some(Finish::Length) => "length",
                    Some(Finish::ToolCalls) => "tool-calls",
                    _ => "stop",
                };
                json!({ "type": "finish", "finishReason": reason, "messageMetadata": metadata })
            }
        };
        // The SDK stops reading at an error, so the metadata goes first.
        let ahead = (last["type"] != "finish")
            .then(|| json!({ "type": "message-metadata", "messageMetadata": metadata }));
        let chunk = ahead.into_iter().chain([last]).nth(self.at.ending)?;
        self.at.ending += 1;
        Some(chunk)
    }
}

/// For a part whose news are all sent, among those that have `begun`.
fn may_grow(sent: &Sent, begun: &[Part]) -> bool {
    let has_words = |part: &Part| part.prose().is_some_and(|text| !text.is_empty());
    match begun.get(sent.index..).and_then(<[Part]>::split_first) {
        Some((Part::ToolCall { .. }, _)) => sent.stage != Stage::End,
        Some((Part::Data { data, .. }, _)) => data["writing"] == true,
        Some((part, later)) => has_words(part) && !later.iter().any(has_words),
        None => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::{Delta, ToolState},
        server::store::testing::message,
    };

    /// What a client makes of the chunks: all their text, and the kinds of the rest.
    fn gist(chunks: &[Value]) -> (String, Vec<String>) {
        let of = |field: &str| {
            String::from_iter(chunks.iter().filter_map(|chunk| chunk[field].as_str()))
        };
        let kinds = chunks.iter().filter_map(|chunk| chunk["type"].as_str());
        let mut kinds = Vec::from_iter(
            kinds
                .filter(|kind| !kind.ends_with("delta") && *kind != "tool-input-start")
                .map(String::from),
        );
        kinds.sort();
        (of("delta"), kinds)
    }

    #[test]
    fn a_stream_goes_on_from_any_event_with_nothing_lost_or_doubled() {
        let put = |index, part| Delta::Put { index, part };
        let append = |index, offset, text: &str| Delta::Append { index, offset, text: text.into() };
        let call = |state, input| Part::call("c".into(), "add".into(), state, input);
        let deltas = [
            put(0, Part::reasoning("Hm")),
            put(1, Part::text("Kä")),
            put(2, Part::Source { url: "https://e.com".into(), title: None }),
            append(1, 3, "se"),
            put(3, call(ToolState::InputStreaming, "".into())),
            append(3, 0, "{}"),
            put(3, call(ToolState::InputAvailable, json!({}))),
            put(4, Part::Step),
            put(3, call(ToolState::OutputAvailable, json!({}))),
            put(5, Part::text("名")),
            append(5, 3, "前"),
        ];
        let state = |count: usize| {
            let mut reply =
                Message { parts: Vec::new(), status: Status::Streaming, ..message("r", None) };
            deltas.iter().take(count).for_each(|delta| delta.apply(&mut reply.parts).unwrap());
            if count > deltas.len() { reply.ended(Status::Stopped) } else { reply }
        };
        let encoder = |at| Encoder { at, audience: Audience::Owner(String::new()) };
        let (last, start) = (state(deltas.len() + 1), Cursor::at_start(state(0).id));
        let mut whole = encoder(start.clone());
        let wanted = gist(&Vec::from_iter(std::iter::from_fn(|| Some(json!(whole.next(&last)?)))));
        assert_eq!((wanted.0.as_str(), wanted.1.len()), ("HmKäse名前", 14));
        for seed in 0..300 {
            let (mut random, mut cursor, mut chunks, mut count) =
                (fastrand::Rng::with_seed(seed), start.written(), Vec::new(), 0);
            loop {
                count += random.usize(..3) / 2;
                let mut resumed = encoder(Cursor::parse(&cursor).unwrap());
                match resumed.next(&state(count)) {
                    Some(chunk) => {
                        cursor = resumed.at.written();
                        chunks.push(json!(chunk));
                    }
                    None if count > deltas.len() => break,
                    None => {}
                }
            }
            assert_eq!(gist(&chunks), wanted, "seed {seed}");
        }
    }
}
