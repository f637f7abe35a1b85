//! Lays what a model says out as parts, and gives the deltas that build them.

use crate::model::{Delta, Error, Part, Result, limits};
use std::mem::{Discriminant, discriminant};

/// Keeps the shape of the reply, and none of its text.
#[derive(Default)]
pub struct Draft {
    parts: usize,
    bytes: usize,
    /// The text or reasoning part that is growing. A source in between does not end it.
    open: Option<OpenPart>,
    deltas: Vec<Delta>,
}

struct OpenPart {
    kind: Discriminant<Part>,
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
        if part.prose() == Some("") {
            return Ok(());
        }
        if self.bytes + size(&part) > limits::REPLY_BYTES
            || self.parts >= limits::PARTS_IN_A_MESSAGE
        {
            let message = "This reply reached the size limit and was cut off. Ask for the rest.";
            return Err(Error::too_large(message));
        }
        let kind = discriminant(&part);
        if let Some(open) = self.open.as_mut().filter(|open| open.kind == kind)
            && let Some(text) = part.prose_mut().map(std::mem::take)
        {
            let offset = open.length;
            open.length += text.len() as u32;
            self.bytes += text.len();
            Delta::Append { index: open.index, offset, text }.push_to(&mut self.deltas);
        } else {
            let index = self.parts as u32;
            self.count_new(&part);
            self.deltas.push(Delta::Put { index, part });
        }
        Ok(())
    }

    /// The deltas since the last call.
    pub fn take(&mut self) -> impl Iterator<Item = Delta> {
        self.deltas.drain(..)
    }

    fn count_new(&mut self, part: &Part) {
        if let Some(text) = part.prose() {
            let (index, length) = (self.parts as u32, text.len() as u32);
            self.open = Some(OpenPart { kind: discriminant(part), index, length });
        }
        self.parts += 1;
        self.bytes += size(part);
    }
}

fn size(part: &Part) -> usize {
    match part {
        Part::Source { url, title } => url.len() + title.as_ref().map_or(0, String::len),
        part => part.prose().map_or(0, str::len),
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
