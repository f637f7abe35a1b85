//! Joins a continuation to the text before it.
//!
//! Chat models drop the space at the start of an answer, so "the" and "cat" would run together,
//! and adding one would split a word that was cut in half. So the model is asked to begin by
//! repeating the last few words, and the repeat is taken out again.

use crate::model::{Message, Part};

const ANCHOR_CHARS: usize = 40;

#[derive(Default)]
pub struct Seam {
    /// The last words. Empty for a fresh reply, and once the seam is passed.
    anchor: String,
    /// The white space that the text has after them.
    gap: String,
    held: String,
    repeated: bool,
}

impl Seam {
    /// Text from before a round of tool calls has come to its end.
    pub fn of(reply: &Message) -> Self {
        let texts =
            reply.last_step().iter().filter(|part| !part.is_reasoning()).filter_map(Part::prose);
        Self::after(&Vec::from_iter(texts).join("\n\n"))
    }

    fn after(text: &str) -> Self {
        let words = text.trim_end();
        let line = words.lines().next_back().unwrap_or_default();
        let start = line.char_indices().rev().nth(ANCHOR_CHARS).map(|(at, _)| at);
        // From the start of a word, in scripts that have spaces.
        let tail = start.map_or(line, |at| line[at..].split_once(' ').map_or(&line[at..], |s| s.1));
        Self {
            anchor: tail.trim_start().into(),
            gap: text[words.len()..].into(),
            ..Self::default()
        }
    }

    /// Whether there is text to continue, and its continuation has not begun.
    pub fn is_open(&self) -> bool {
        !self.anchor.is_empty()
    }

    /// What to tell the model, if there is something to continue.
    pub fn instruction(&self) -> Option<String> {
        self.is_open().then(|| {
            format!(
                "Your reply was cut off. Continue it from exactly where it stopped, with no \
                 introduction. Begin by repeating its last words, which were:\n{}",
                self.anchor
            )
        })
    }

    /// Takes the model's next piece, and gives what can be shown now.
    pub fn pass(&mut self, piece: String) -> String {
        if !self.is_open() {
            return piece;
        }
        self.held += &piece;
        let start = self.held.trim_start();
        if let Some(rest) = start.strip_prefix(&self.anchor) {
            self.repeated = true;
            if self.gap.len() > rest.len() && self.gap.starts_with(rest) {
                return String::new();
            }
        } else if self.anchor.starts_with(start) && self.held.len() < 2 * 4 * ANCHOR_CHARS {
            return String::new();
        }
        self.finish()
    }

    /// Gives what is still held back.
    pub fn finish(&mut self) -> String {
        let Self { anchor, gap, held, repeated } = std::mem::take(self);
        if !repeated {
            return held;
        }
        let rest = &held.trim_start()[anchor.len()..];
        let shared = gap.chars().zip(rest.chars()).take_while(|(a, b)| a == b);
        rest[shared.map(|(c, _)| c.len_utf8()).sum()..].to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_texts_meet_exactly_however_the_answer_is_cut() {
        let long = "A sentence that is far longer than the anchor is, and ends with the";
        for (before, answer, whole) in [
            ("I saw the", "I saw the cat.", "I saw the cat."),
            ("To be conti", "\nTo be continued", "To be continued"),
            ("One.\n\n", "One.\n\nTwo.", "One.\n\nTwo."),
            ("w1 w2 ", "w1 w2 w3", "w1 w2 w3"),
            ("w1 w2 ", "w1 w2", "w1 w2 "),
            ("名前と", "名前と値段", "名前と値段"),
            (long, "than the anchor is, and ends with the end", &format!("{long} end")),
            // The model does not repeat.
            ("w1 w2 ", "w3 w4", "w1 w2 w3 w4"),
            ("w1 w2 ", "w1", "w1 w2 w1"),
            ("", " fresh", " fresh"),
        ] {
            let chars: Vec<_> = answer.chars().collect();
            for size in 1..=chars.len() {
                let (mut seam, mut text) = (Seam::after(before), before.to_owned());
                chars.chunks(size).for_each(|piece| text += &seam.pass(piece.iter().collect()));
                assert_eq!(text + &seam.finish(), whole, "by {size}");
            }
        }
    }

    #[test]
    fn a_reply_without_text_is_asked_afresh() {
        assert_eq!(Seam::after(" \n").instruction(), None);
        assert!(Seam::after("a\nlast words ").instruction().unwrap().ends_with("\nlast words"));
    }
}
