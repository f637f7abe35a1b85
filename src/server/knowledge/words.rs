//! The index of words, ranked by BM25. This is a stored format.
//!
//! A word counts as written and by its stem. Both go into the one of 256 buckets that the stem gives,
//! so a stretch of text is a few rows and a search reads one of them for each word. A bucket is a run
//! of entries: a term's hash (4 bytes), a count (4), and that many passages (4), each with its weight (1).

use crate::{
    search::words::{Script, first_chars, fold, split},
    server::store::PassageKey,
};
use std::collections::{BTreeMap, HashMap};

const STEM_CHARS: usize = 6;
/// In a script without spaces, each character starts one.
const MOST_WORDS: usize = 48;
/// BM25's usual constants, and the words of a usual passage.
const K1: f32 = 1.2;
const B: f32 = 0.75;
const USUAL_WORDS: f32 = 190.0;
/// They are in most questions, and say nothing of the answer.
const FILLERS: &str = "a about an and are as at be by can could do does for from how i if in is it me my of on or \
    should so that the there this to was what when where which who why with would you your";

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Term {
    bucket: u8,
    hash: u32,
}

/// FNV-1a, which unlike the standard library's hash never changes.
fn hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

/// Its start, which serves most languages, after English's commonest endings.
fn stem(word: &str) -> &str {
    if !word.chars().all(char::is_alphabetic) {
        return word;
    }
    let bare = ["ing", "ed", "es", "s", "e"]
        .iter()
        .find_map(|end| word.strip_suffix(end).filter(|rest| rest.len() >= 3));
    first_chars(bare.unwrap_or(word), STEM_CHARS)
}

fn terms(word: &str) -> [Term; 2] {
    let (stem, whole) = (hash(stem(word)), hash(word));
    let bucket = (stem ^ stem >> 32) as u8;
    [Term { bucket, hash: (stem >> 32) as u32 }, Term { bucket, hash: whole as u32 }]
}

fn each_word(text: &str, mut take: impl FnMut(&str)) {
    for (place, script) in split(text) {
        let word = fold(&text[place]);
        for rest in script.starts(&word) {
            // What is left of a word without its prefixes must still be one.
            if script != Script::Prefixed || rest.len() == word.len() || rest.chars().count() >= 3 {
                take(first_chars(rest, script.indexed_chars()));
            }
        }
    }
}

/// The buckets for these passages, which are a file's from `first` on.
pub fn index<'a>(first: u32, passages: impl Iterator<Item = &'a str>) -> Vec<(i64, Vec<u8>)> {
    let mut postings = HashMap::<Term, Vec<u8>>::new();
    for (place, text) in (first..).zip(passages) {
        let (mut counts, mut words) = (HashMap::<Term, f32>::new(), 0.0);
        each_word(text, |word| {
            words += 1.0;
            terms(word).into_iter().for_each(|term| *counts.entry(term).or_default() += 1.0);
        });
        for (term, count) in counts {
            let weight = count / (count + K1 * (1.0 - B + B * words / USUAL_WORDS));
            let list = postings.entry(term).or_default();
            list.extend(place.to_le_bytes());
            list.push((weight * 255.0).ceil() as u8);
        }
    }
    let mut buckets = BTreeMap::<i64, Vec<u8>>::new();
    for (term, list) in postings {
        let bucket = buckets.entry(term.bucket.into()).or_default();
        bucket.extend([term.hash, list.len() as u32 / 5].map(u32::to_le_bytes).as_flattened());
        bucket.extend(list);
    }
    buckets.into_iter().collect()
}

fn entries(mut bucket: &[u8]) -> impl Iterator<Item = (u32, &[[u8; 5]])> {
    std::iter::from_fn(move || {
        let (hash, rest) = bucket.split_first_chunk()?;
        let (count, rest) = rest.split_first_chunk()?;
        let (list, rest) = rest.split_at_checked(u32::from_le_bytes(*count) as usize * 5)?;
        bucket = rest;
        Some((u32::from_le_bytes(*hash), list.as_chunks().0))
    })
}

/// The score of each of some texts that are in no index.
pub fn shared_words(texts: &[String], question: &str) -> Vec<f32> {
    let (question, buckets) = (Question::new(question), index(0, texts.iter().map(String::as_str)));
    let wanted = question.buckets();
    let rows = buckets
        .into_iter()
        .filter(|(bucket, _)| wanted.contains(bucket))
        .map(|(_, data)| (0, data));
    let scores = question.scores(&Vec::from_iter(rows), [(0, texts.len() as i64)].into_iter());
    (0..texts.len() as i64).map(|at| scores.of((0, at))).collect()
}

pub struct Question(Vec<Term>);

impl Question {
    pub fn new(text: &str) -> Self {
        let mut words = Vec::<String>::new();
        each_word(text, |word| {
            words.extend((!words.iter().any(|known| known == word)).then(|| word.to_owned()))
        });
        let is_filler = |word: &String| FILLERS.split(' ').any(|filler| filler == word);
        if !words.iter().all(is_filler) {
            words.retain(|word| !is_filler(word));
        }
        // In any language, numbers and long words are the telling ones.
        words.sort_by_key(|word| std::cmp::Reverse((word.contains(char::is_numeric), word.len())));
        let mut terms = Vec::from_iter(words.iter().take(MOST_WORDS).flat_map(|word| terms(word)));
        terms.sort();
        terms.dedup();
        Self(terms)
    }

    pub fn buckets(&self) -> Vec<i64> {
        let mut buckets = Vec::from_iter(self.0.iter().map(|term| term.bucket.into()));
        buckets.dedup();
        buckets
    }

    /// Scores each passage by its share of the words, where rare ones count for more. A usual passage
    /// that has each word once scores 1. `files` gives each file's count of passages.
    pub fn scores(
        &self,
        rows: &[(i64, Vec<u8>)],
        files: impl Iterator<Item = (i64, i64)>,
    ) -> Scores {
        let mut scores: HashMap<_, _> =
            files.map(|(file, passages)| (file, vec![0.0; passages as usize])).collect();
        let all = scores.values().map(Vec::len).sum::<usize>() as f32;
        let mut lists = vec![Vec::new(); self.0.len()];
        for (file, bucket) in rows {
            for (hash, list) in entries(bucket) {
                if let Some(term) = self.0.iter().position(|term| term.hash == hash) {
                    lists[term].push((file, list));
                }
            }
        }
        let rarities = Vec::from_iter(lists.iter().map(|lists| {
            let having = lists.iter().map(|(.., list)| list.len()).sum::<usize>() as f32;
            (1.0 + ((all - having).max(0.0) + 0.5) / (having + 0.5)).ln()
        }));
        let full = rarities.iter().sum::<f32>() * 255.0 / (1.0 + K1);
        for (lists, rarity) in lists.into_iter().zip(rarities) {
            for (file, list) in lists {
                let Some(scores) = scores.get_mut(file) else { continue };
                for &[place @ .., weight] in list {
                    // Indexing may have gone on since the passages were counted.
                    if let Some(score) = scores.get_mut(u32::from_le_bytes(place) as usize) {
                        *score += rarity / full * f32::from(weight);
                    }
                }
            }
        }
        Scores(scores)
    }
}

/// By file, and then by passage.
#[derive(Default)]
pub struct Scores(HashMap<i64, Vec<f32>>);

impl Scores {
    pub fn of(&self, (file, ordinal): PassageKey) -> f32 {
        self.0.get(&file).and_then(|scores| scores.get(ordinal as usize)).copied().unwrap_or(0.0)
    }

    pub fn found(&self) -> impl Iterator<Item = (f32, PassageKey)> {
        let all = self
            .0
            .iter()
            .flat_map(|(file, scores)| (0..).zip(scores).map(|(at, score)| (*score, (*file, at))));
        all.filter(|(score, _)| *score > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_finds_its_passage_in_any_script_and_any_form_of_a_word() {
        let passages = [
            "The disks were mounted, and the files were copied.",
            "The cheese costs four euros. The cheese is good.",
            "Rechnungen für Käse: INV-2024-0187",
            "Стоимость доставки высока",
            "東京の天気は晴れです",
            "ذهبت إلى المدرسة",
        ];
        let index = index(10, passages.into_iter());
        for (place, question) in (0..).zip([
            "How do I mount a disk?",
            "cheese and files",
            "KASE rechnung 0187",
            "стоимости",
            "来週から友人といっしょに旅行に出かけるつもりなので、天気を教えてほしい",
            "مدرسة",
        ]) {
            let question = Question::new(question);
            let read = index.iter().filter(|(bucket, _)| question.buckets().contains(bucket));
            let rows = Vec::from_iter(read.map(|(_, data)| (7, data.clone())));
            let best = question
                .scores(&rows, [(7, 16)].into_iter())
                .found()
                .max_by(|a, b| a.0.total_cmp(&b.0));
            assert_eq!(best.unwrap().1, (7, 10 + place));
        }
    }

    #[test]
    fn the_stored_format_is_unchanged() {
        assert_eq!(hash("a"), 0xaf63_dc4c_8601_ec8c);
        let [(bucket, data)] = &index(0, ["", "a"].into_iter())[..] else { panic!() };
        let mut stored = Vec::from_iter(entries(data));
        stored.sort();
        let list: &[_] = &[[1, 0, 0, 0, 196]];
        assert_eq!((*bucket, stored), (0xc0, vec![(0x8601_ec8c, list), (0xaf63_dc4c, list)]));
    }
}
