//! Splits text of any script into words, and folds away case, accents and width.

use std::{borrow::Cow, collections::HashSet, ops::Range};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// The index tells longer words apart by this much of their start.
const LONGEST: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Script {
    Spaced,
    /// Arabic and Hebrew join articles and prepositions to the front of a word.
    Prefixed,
    /// Any part of a run may be a word. The index holds each stretch of so many characters.
    Unspaced(usize),
}

fn script(c: char) -> Option<Script> {
    match c as u32 {
        0..0x80 => c.is_ascii_alphanumeric().then_some(Script::Spaced),
        // Emoji.
        0x2600..0x27c0 | 0x1f300..0x1fb00 => Some(Script::Unspaced(1)),
        _ if !c.is_alphanumeric() => None,
        0x590..0x780 | 0xfb1d..0xfe00 | 0xfe70..0xff00 => Some(Script::Prefixed),
        // Thai, Lao, Tibetan, Burmese and Khmer.
        0xe00..0x10a0 | 0x1780..0x1800 => Some(Script::Unspaced(4)),
        // Chinese, Japanese and Korean.
        0x1100..0x1200
        | 0x3000..0xa000
        | 0xac00..0xd800
        | 0xf900..0xfb00
        | 0xff66..0xffdd
        | 0x20000..0x40000 => Some(Script::Unspaced(2)),
        _ => Some(Script::Spaced),
    }
}

/// Where each word stands.
pub fn split(text: &str) -> impl Iterator<Item = (Range<usize>, Script)> {
    let mut chars = text.char_indices().peekable();
    std::iter::from_fn(move || {
        let (start, own) = chars.find_map(|(at, c)| Some((at, script(c)?)))?;
        let goes_on = |c: char| script(c) == Some(own) || (!c.is_ascii() && is_combining_mark(c));
        while chars.next_if(|(_, c)| goes_on(*c)).is_some() {}
        Some((start..chars.peek().map_or(text.len(), |(at, _)| *at), own))
    })
}

pub fn fold(word: &str) -> Cow<'_, str> {
    if word.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit()) {
        return word.into();
    } else if word.is_ascii() {
        return word.to_ascii_lowercase().into();
    }
    // Accents, vowel points and the marks that choose an emoji's look. Other marks make other words.
    let is_optional = |c: &char| {
        (c.is_ascii() && !c.is_ascii_alphanumeric())
            || matches!(*c as u32, 0x300..0x370 | 0x591..0x5c8 | 0x640 | 0x64b..0x660 | 0xfe00..0xfe10)
    };
    let mut folded = String::new();
    for c in word.nfkd().flat_map(char::to_lowercase).filter(|c| !is_optional(c)).nfc() {
        match c {
            'ß' => folded += "ss",
            'ς' => folded.push('σ'),
            'ı' => folded.push('i'),
            'ł' => folded.push('l'),
            'ø' => folded.push('o'),
            'đ' => folded.push('d'),
            _ => folded.push(c),
        }
    }
    folded.into()
}

pub fn first_chars(word: &str, count: usize) -> &str {
    word.char_indices().nth(count).map_or(word, |(at, _)| &word[..at])
}

impl Script {
    /// The places in a folded word at which a search may begin, each with the rest of the word.
    pub fn starts(self, word: &str) -> impl Iterator<Item = &str> {
        let count = match self {
            Self::Spaced => 1,
            Self::Prefixed => 4,
            Self::Unspaced(_) => usize::MAX,
        };
        word.char_indices().take(count).map(|(at, _)| &word[at..])
    }

    pub fn indexed_chars(self) -> usize {
        if let Self::Unspaced(count) = self { count } else { LONGEST }
    }
}

/// Each once.
pub fn for_index(text: &str) -> Vec<String> {
    let mut words = HashSet::new();
    for (place, script) in split(text) {
        for rest in script.starts(&fold(&text[place])) {
            let word = first_chars(rest, script.indexed_chars());
            if !words.contains(word) {
                words.insert(word.to_owned());
            }
        }
    }
    words.into_iter().collect()
}
