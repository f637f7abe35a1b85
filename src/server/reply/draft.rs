//! Lays what a model says out as parts, and gives the deltas that build them.

use crate::{
    model::{Delta, Error, Part, Result, limits},
    server::providers::Prose,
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
    deltas: Vec<Delta>,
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
