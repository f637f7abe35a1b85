//! What a search asks of the index, and where a chat has its words.

use super::words::{Script, first_chars, fold, split};
use crate::model::{Chat, Hit, MessageId};
use std::ops::Range;

/// A shorter word must match whole, since it begins too many others.
const SHORTEST_PREFIX: usize = 3;
const MOST_WORDS: usize = 32;
const BYTES_BEFORE: usize = 40;
const SNIPPET_BYTES: usize = 220;

/// A word to look up. It has only letters, digits and characters beyond ASCII.
pub struct Term {
    pub text: String,
    pub prefix: bool,
}

/// A chat matches if it has every word, in its title or in any message.
#[derive(Clone)]
pub struct Query {
    words: Vec<(String, Script)>,
    /// The whole of a query without words, such as `=>`. The index cannot help with it.
    signs: Option<String>,
}

impl Query {
    pub fn new(text: &str) -> Self {
        let words = split(text).map(|(place, script)| (fold(&text[place]).into_owned(), script));
        let words = Vec::from_iter(words.filter(|(word, _)| !word.is_empty()).take(MOST_WORDS));
        Self { signs: words.is_empty().then(|| text.trim().into()), words }
    }

    pub fn terms(&self) -> Vec<Term> {
        let mut terms = Vec::new();
        for (word, script) in &self.words {
            let (length, size) = (word.chars().count(), script.indexed_chars());
            let (count, prefix) = match script {
                Script::Unspaced(_) => (length.saturating_sub(size) + 1, length < size),
                _ => (1, length >= SHORTEST_PREFIX),
            };
            let stretches = script.starts(word).take(count).map(|rest| first_chars(rest, size));
            terms.extend(stretches.map(|text| Term { text: text.into(), prefix }));
        }
        terms
    }

    /// `texts` are the chat's messages. The first with the most words gives the snippet.
    pub fn hit(&self, chat: Chat, texts: &[(MessageId, String)]) -> Option<Hit> {
        let all = u32::MAX >> (MOST_WORDS - self.words.len().max(1));
        let mut seen = self.matches(&chat.title).fold(0, |seen, (_, words)| seen | words);
        let (mut best, mut most) = (None, 0);
        for (id, text) in texts {
            let own = self.matches(text).fold(0, |own, (_, words)| own | words);
            seen |= own;
            if own.count_ones() > most {
                (best, most) = (Some((id, text)), own.count_ones());
            }
            if own == all {
                break;
            }
        }
        let snippet = best.map(|(_, text)| self.snippet(text)).unwrap_or_default();
        (seen == all).then(|| Hit { chat, message: best.map(|(id, _)| id.clone()), snippet })
    }

    /// Each place that matches, with a bit for each of the query's words that it has.
    fn matches(&self, text: &str) -> impl Iterator<Item = (Range<usize>, u32)> {
        let signs = self.signs.iter().flat_map(|signs| text.match_indices(signs));
        let signs = signs.map(|(at, found)| (at..at + found.len(), 1));
        signs.chain(split(text).filter_map(move |(mut place, script)| {
            let written = &text[place.clone()];
            let (folded, start, mut words) = (fold(written), place.start, 0);
            for (bit, (word, _)) in self.words.iter().enumerate() {
                let unspaced = matches!(script, Script::Unspaced(_));
                let partly = || unspaced || word.chars().count() >= SHORTEST_PREFIX;
                if script
                    .starts(&folded)
                    .any(|rest| rest == word || (rest.starts_with(word) && partly()))
                {
                    // A run without spaces may be a whole sentence.
                    if let Some(at) = written.find(word).filter(|_| unspaced && words == 0) {
                        place = start + at..start + at + word.len();
                    }
                    words |= 1 << bit;
                }
            }
            (words != 0).then_some((place, words))
        }))
    }

    fn snippet(&self, text: &str) -> Vec<String> {
        let first = self.matches(text).next().map_or(0, |(place, _)| place.start);
        let mut start = text.floor_char_boundary(first.saturating_sub(BYTES_BEFORE));
        if start > 0 {
            start += text[start..first].find([' ', '\n']).map_or(0, |at| at + 1);
        }
        let end = text.floor_char_boundary(start + SNIPPET_BYTES);
        let (excerpt, mut pieces, mut done) = (&text[start..end], Vec::new(), 0);
        let plain = |piece: &str| piece.replace(['*', '`', '#'], "").replace(char::is_control, " ");
        for (place, _) in self.matches(excerpt) {
            pieces.extend([plain(&excerpt[done..place.start]), excerpt[place.clone()].into()]);
            done = place.end;
        }
        pieces.push(plain(&excerpt[done..]) + if end < text.len() { "…" } else { "" });
        pieces[0].insert_str(0, if start > 0 { "…" } else { "" });
        pieces
    }
}
