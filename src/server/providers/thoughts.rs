//! Takes reasoning out of a text that holds it between `<think>` tags.
//!
//! Some chat templates write the opening tag themselves, so that only `</think>` arrives. Until it
//! does there is no telling, so the text is shown as it comes and moved afterwards.

use super::Output;

const OPEN: &str = "<think>";
const CLOSE: &str = "</think>";

#[derive(Default)]
pub struct Thoughts {
    place: Place,
    /// What may be the start of a tag.
    held: String,
    /// The server sends the reasoning in a field too.
    has_field: bool,
    /// An odd number of backticks has gone by, so a tag is only being talked about.
    in_code: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Start,
    Inside,
    /// In text that a lone closing tag would turn into reasoning.
    Unsure,
    /// In the white space after the closing tag.
    Closed,
    Answer,
}

impl Thoughts {
    /// For a model that never writes the tags.
    pub fn none() -> Self {
        Self { place: Place::Answer, ..Self::default() }
    }

    /// For an answer to a prompt that may have opened the tag.
    #[cfg(feature = "local")]
    pub fn after(prompt: &str) -> Self {
        let opened = prompt.trim_end().ends_with(OPEN);
        Self { place: if opened { Place::Inside } else { Place::Start }, ..Self::default() }
    }

    pub fn saw_field(&mut self) {
        self.has_field = true;
    }

    pub fn pass(&mut self, piece: String, outputs: &mut Vec<Output>) {
        if self.held.is_empty() {
            self.held = piece;
        } else {
            self.held += &piece;
        }
        while self.step(outputs) {}
    }

    pub fn flush(&mut self, outputs: &mut Vec<Output>) {
        self.give(self.held.len(), outputs);
    }

    /// True if the place has changed, and what is held must be looked at again.
    fn step(&mut self, outputs: &mut Vec<Output>) -> bool {
        let start = self.held.trim_start();
        self.place = match self.place {
            Place::Start if start.starts_with(OPEN) => {
                self.held = start[OPEN.len()..].trim_start().into();
                Place::Inside
            }
            Place::Start if OPEN.starts_with(start) && self.held.len() < 100 => return false,
            Place::Start => Place::Unsure,
            Place::Unsure if self.has_field => Place::Answer,
            Place::Inside | Place::Unsure => return self.look_for_tag(outputs),
            Place::Closed => {
                self.held = start.into();
                if self.held.is_empty() {
                    return false;
                }
                Place::Answer
            }
            Place::Answer => {
                self.flush(outputs);
                return false;
            }
        };
        true
    }

    fn look_for_tag(&mut self, outputs: &mut Vec<Output>) -> bool {
        let unsure = self.place == Place::Unsure;
        let tags: &[&str] = if unsure { &[CLOSE, OPEN] } else { &[CLOSE] };
        let at = self.held.match_indices('<').map(|(at, _)| at).find(|at| {
            let rest = &self.held[*at..];
            tags.iter().any(|tag| rest.starts_with(tag) || tag.starts_with(rest))
        });
        self.give(at.unwrap_or(self.held.len()), outputs);
        let Some(tag) = tags.iter().find(|tag| self.held.starts_with(**tag)) else { return false };
        if unsure && (self.in_code || *tag == OPEN) {
            self.place = Place::Answer;
        } else {
            outputs.extend(unsure.then_some(Output::WasReasoning));
            self.held.drain(..CLOSE.len());
            self.place = Place::Closed;
        }
        true
    }

    fn give(&mut self, bytes: usize, outputs: &mut Vec<Output>) {
        let rest = self.held.split_off(bytes);
        let text = std::mem::replace(&mut self.held, rest);
        match self.place {
            _ if text.is_empty() => {}
            Place::Inside if self.has_field => {}
            Place::Inside => outputs.push(Output::Reasoning(text)),
            _ => {
                self.in_code ^= text.bytes().filter(|byte| *byte == b'`').count() % 2 == 1;
                outputs.push(Output::Text(text));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sort(mut thoughts: Thoughts, pieces: impl Iterator<Item = String>) -> (String, String) {
        let mut outputs = Vec::new();
        pieces.for_each(|piece| thoughts.pass(piece, &mut outputs));
        thoughts.flush(&mut outputs);
        let (mut reasoning, mut text) = (String::new(), String::new());
        for output in outputs {
            match output {
                Output::Text(piece) => text += &piece,
                Output::Reasoning(piece) => reasoning += &piece,
                _ => reasoning = std::mem::take(&mut text),
            }
        }
        (reasoning, text)
    }

    #[test]
    fn reasoning_is_parted_from_the_answer_however_the_tags_are_cut() {
        let talk = ["Close it with `</think>`.", "It writes <think> and </think>.", "a < b <th"];
        let unchanged = talk.map(|text| (text, "", text));
        let sorted = [
            ("Six times seven.</think>42", "Six times seven.", "42"),
            ("\n<think>想 `x` < y</think>\n\n42 </think>", "想 `x` < y", "42 </think>"),
            ("<think>cut off </thi", "cut off </thi", ""),
            ("</think>42", "", "42"),
            ("  ", "", "  "),
        ];
        for (whole, reasoning, text) in sorted.into_iter().chain(unchanged) {
            let chars: Vec<_> = whole.chars().collect();
            for size in 1..=chars.len() {
                let pieces = chars.chunks(size).map(|piece| piece.iter().collect());
                let expected = (reasoning.into(), text.into());
                assert_eq!(sort(Thoughts::default(), pieces), expected, "by {size}");
            }
        }
    }

    #[test]
    fn reasoning_that_also_comes_in_a_field_is_not_given_twice() {
        let sort = |text: &str| {
            sort(Thoughts { has_field: true, ..Thoughts::default() }, [text.into()].into_iter())
        };
        assert_eq!(sort("<think>hm</think>42"), (String::new(), "42".into()));
        assert_eq!(sort("a </think> b"), (String::new(), "a </think> b".into()));
    }
}
