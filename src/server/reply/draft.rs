//! Lays what a model says out as parts, and gives the deltas that build them.

use super::spool::Spool;
use crate::{
    model::{Artifact, Delta, Error, Part, Result, ToolState, limits},
    server::providers::{Prose, new_call_id},
};
use serde_json::Value;
use std::collections::HashSet;

/// Keeps the shape of the reply, and none of its text.
#[derive(Default)]
pub struct Draft {
    parts: usize,
    bytes: usize,
    /// The text or reasoning part that is growing. A source in between does not end it.
    open: Option<OpenPart>,
    /// Providers repeat their sources, some in every chunk.
    sources: HashSet<String>,
    /// Some servers give every call the same.
    call_ids: HashSet<String>,
    /// The calls of this answer. They end in the order that they have begun in.
    calls: Vec<OpenCall>,
    ended_calls: usize,
    deltas: Vec<Delta>,
}

struct OpenCall {
    id: String,
    index: u32,
    /// Of its arguments, or of its artifact's text.
    length: u32,
    /// For a call that writes an artifact, which is the part after it.
    spool: Option<Spool>,
}

struct OpenPart {
    is_reasoning: bool,
    index: u32,
    length: u32,
}

impl Draft {
    /// Carries on from `parts`. Text goes on in the last text part, so that Markdown stays whole.
    pub fn new(parts: &[Part]) -> Self {
        let mut draft = Self::default();
        parts.iter().for_each(|part| draft.count_new(part));
        draft
    }

    pub fn add(&mut self, mut part: Part) -> Result<()> {
        if part.prose() == Some("")
            || matches!(&part, Part::Source { url, .. } if self.sources.contains(url))
        {
            return Ok(());
        }
        self.check(size(&part))?;
        if part.call_state().is_some() {
            self.end_call(part);
            return Ok(());
        }
        if let Some(open) =
            self.open.as_mut().filter(|open| open.is_reasoning == part.is_reasoning())
            && let Some(text) = part.prose_mut().map(std::mem::take)
        {
            let offset = open.length;
            open.length += text.len() as u32;
            self.bytes += text.len();
            Delta::Append { index: open.index, offset, text }.push_to(&mut self.deltas);
        } else {
            self.put(part);
        }
        Ok(())
    }

    /// Shows a call as it comes. One that `writes_artifact` shows that in the place of its arguments.
    pub fn calling(
        &mut self,
        number: usize,
        (id, name): (Option<String>, String),
        piece: String,
        writes_artifact: bool,
    ) -> Result<()> {
        self.check(piece.len() + name.len())?;
        if number == self.calls.len() {
            let id = self
                .begin_call(id.unwrap_or_else(new_call_id), writes_artifact.then(Spool::default));
            self.put(Part::call(id, name, ToolState::InputStreaming, "".into()));
            writes_artifact.then(|| self.put(unfinished(&Spool::default())));
        }
        let Some(call) = self.calls.get_mut(number).filter(|_| number >= self.ended_calls) else {
            return Ok(());
        };
        let index = call.index + u32::from(call.spool.is_some());
        let text = call.spool.as_mut().map(|spool| spool.feed(&piece)).unwrap_or(piece);
        if !text.is_empty() {
            let named = call.spool.as_ref().filter(|_| call.length == 0);
            self.deltas.extend(named.map(|spool| Delta::Put { index, part: unfinished(spool) }));
            let offset = call.length;
            call.length += text.len() as u32;
            self.bytes += text.len();
            Delta::Append { index, offset, text }.push_to(&mut self.deltas);
        }
        Ok(())
    }

    /// Returns its id, which no other call of the reply has.
    fn begin_call(&mut self, id: String, spool: Option<Spool>) -> String {
        let id = if self.call_ids.contains(&id) { new_call_id() } else { id };
        self.calls.push(OpenCall { id: id.clone(), index: self.parts as u32, length: 0, spool });
        id
    }

    fn end_call(&mut self, mut part: Part) {
        let (bytes, Part::ToolCall { id, .. }) = (size(&part), &mut part) else { return };
        self.ended_calls += 1;
        match self.calls.get(self.ended_calls - 1) {
            Some(call) => {
                id.clone_from(&call.id);
                self.bytes = self.bytes + bytes
                    - if call.spool.is_none() { call.length as usize } else { 0 };
                self.deltas.push(Delta::Put { index: call.index, part });
            }
            None => {
                *id = self.begin_call(std::mem::take(id), None);
                self.put(part);
            }
        }
    }

    /// Puts a later state of a call or an artifact in the place of the `old` one.
    pub fn replace(&mut self, index: usize, old: &Part, part: Part) -> Result<()> {
        let more = size(&part).saturating_sub(size(old));
        self.check(more)?;
        self.bytes += more;
        self.deltas.push(Delta::Put { index: index as u32, part });
        Ok(())
    }

    /// Ends the growing part with a provider's state. If none is growing, an empty one carries it.
    pub fn seal(&mut self, prose: Prose, opaque: Value) -> Result<()> {
        let (is_reasoning, bytes) = (prose == Prose::Reasoning, opaque.to_string().len());
        self.check(bytes)?;
        self.bytes += bytes;
        match self.open.take().filter(|open| open.is_reasoning == is_reasoning) {
            Some(OpenPart { index, .. }) => self.deltas.push(Delta::Seal { index, opaque }),
            None if is_reasoning => {
                self.put(Part::Reasoning { text: "".into(), opaque: Some(opaque) })
            }
            None => self.put(Part::Text { text: "".into(), opaque: Some(opaque) }),
        }
        self.open = None;
        Ok(())
    }

    pub fn was_reasoning(&mut self) {
        if let Some(OpenPart { index, .. }) = self.open.take() {
            self.deltas.push(Delta::WasReasoning { index });
        }
    }

    pub fn has_news(&self) -> bool {
        !self.deltas.is_empty()
    }

    /// The deltas since the last call.
    pub fn take(&mut self) -> impl Iterator<Item = Delta> {
        self.deltas.drain(..)
    }

    fn check(&self, more: usize) -> Result<()> {
        if self.bytes + more > limits::REPLY_BYTES || self.parts >= limits::PARTS_IN_A_MESSAGE {
            let message = "This reply reached the size limit and was cut off. Ask for the rest.";
            return Err(Error::too_large(message));
        }
        Ok(())
    }

    fn put(&mut self, part: Part) {
        let index = self.parts as u32;
        self.count_new(&part);
        self.deltas.push(Delta::Put { index, part });
    }

    fn count_new(&mut self, part: &Part) {
        if let Part::ToolCall { id, .. } = part {
            self.call_ids.insert(id.clone());
        }
        match part {
            Part::Source { url, .. } => drop(self.sources.insert(url.clone())),
            // An empty part that only carries a provider's state.
            _ if part.prose() == Some("") => {}
            // Signed reasoning must stay as it is.
            Part::Reasoning { opaque: Some(_), .. } => self.open = None,
            _ => {
                let (is_reasoning, index) = (part.is_reasoning(), self.parts as u32);
                let length = part.prose().map(|text| text.len() as u32);
                self.open = length.map(|length| OpenPart { is_reasoning, index, length });
            }
        }
        self.parts += 1;
        self.bytes += size(part);
    }
}

fn unfinished(spool: &Spool) -> Part {
    let field =
        |name| spool.fields.get(name).map_or("", |text| &text[..text.floor_char_boundary(800)]);
    let [id, name, kind, language] = ["id", "name", "kind", "language"].map(field);
    Artifact { id, name, kind, language, text: "", version: 0, by_user: false, writing: true }
        .part()
}

fn size(part: &Part) -> usize {
    match part.prose() {
        Some(text) => text.len(),
        None => serde_json::to_string(part).map_or(0, |json| json.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn build(mut parts: Vec<Part>, pieces: Vec<Part>) -> Vec<Part> {
        let mut draft = Draft::new(&parts);
        pieces.into_iter().for_each(|piece| draft.add(piece).unwrap());
        draft.take().for_each(|delta| delta.apply(&mut parts).unwrap());
        parts
    }

    #[test]
    fn pieces_join_into_parts_and_a_source_does_not_split_the_text() {
        let source = Part::Source { url: "https://e.com".into(), title: None };
        let (text, thought) = (Part::text, Part::reasoning);
        let pieces =
            vec![thought("a"), text(""), thought("b"), text("c"), source.clone(), text("d")];
        assert_eq!(build(vec![], pieces), [thought("ab"), text("cd"), source]);
    }

    #[test]
    fn a_continued_reply_goes_on_in_its_last_part() {
        assert_eq!(build(vec![Part::text("é")], vec![Part::text("b")]), [Part::text("éb")]);
    }

    #[test]
    fn an_endless_reply_is_cut_off() {
        let (mut draft, piece) = (Draft::default(), Part::text("x".repeat(limits::MB)));
        assert_eq!((0..9).take_while(|_| draft.add(piece.clone()).is_ok()).count(), 4);
    }
}
