//! Turns ChatGPT's marks for citations into Natter's numbers and sources.

use super::{add_source, items, source, text};
use crate::model::Part;
use serde_json::Value;
use std::collections::HashMap;

/// Its text, and then its sources. The marks' offsets are not used, since nobody knows what they count.
pub fn resolve(words: &str, metadata: &Value) -> Vec<Part> {
    let references = HashMap::<_, _>::from_iter(
        items(&metadata["content_references"]).map(|one| (text(&one["matched_text"]), one)),
    );
    let mut old = Vec::from_iter(items(&metadata["citations"]));
    old.sort_by_key(|citation| citation["start_ix"].as_u64());
    let mut old = old.into_iter().map(|citation| &citation["metadata"]);
    let (mut sources, mut plain) = (Vec::new(), String::new());
    for piece in pieces(words) {
        let pages = match (piece.strip_prefix("\u{e200}entity\u{e202}"), references.get(piece)) {
            // Its second item is part of the sentence.
            (Some(list), _) => {
                plain += text(
                    &serde_json::from_str::<Value>(list.trim_end_matches('\u{e201}'))
                        .unwrap_or_default()[1],
                );
                continue;
            }
            _ if is_old_mark(piece) => Vec::from_iter(old.next()),
            (_, Some(reference)) if piece.starts_with('\u{e200}') => {
                items(&reference["items"]).chain([*reference]).collect()
            }
            _ if piece.starts_with('\u{e200}') && piece.ends_with('\u{e201}') => continue,
            _ => {
                plain.extend(piece.chars().filter(|c| !('\u{e200}'..='\u{e204}').contains(c)));
                continue;
            }
        };
        for page in pages.into_iter().filter_map(|page| source(&page["url"], &page["title"])) {
            plain += &format!("[{}]", add_source(&mut sources, page));
        }
    }
    sources.insert(0, Part::text(plain));
    sources
}

fn is_old_mark(piece: &str) -> bool {
    piece.starts_with('【') && piece.ends_with('】') && piece.contains('†')
}

/// Cuts before each opening mark, and after each closing one.
fn pieces(mut words: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = words.char_indices().find_map(|(at, c)| match c {
            '\u{e200}' | '【' if at > 0 => Some(at),
            '\u{e201}' | '】' => Some(at + c.len_utf8()),
            _ => None,
        });
        let (piece, rest) = words.split_at(end.unwrap_or(words.len()));
        words = rest;
        Some(piece).filter(|piece| !piece.is_empty())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn marks_become_numbers_and_words_stay() {
        let mark = "\u{e200}cite\u{e202}turn0search1\u{e201}";
        let metadata = json!({
            "content_references": [{"matched_text": " "}, {"matched_text": mark, "items": [{"url": "https://a.example", "title": "A"}]}],
            "citations": [{"start_ix": 9, "metadata": {"url": "https://b.example"}}],
        });
        let words = format!(
            "\u{e203}In \u{e200}entity\u{e202}[\"city\",\"Köln\"]\u{e201}\u{e204}{mark} 【注】 so【3:0†source】{mark}\u{e200}filecite\u{e202}x\u{e201}."
        );
        let parts = resolve(&words, &metadata);
        assert_eq!(parts[0], Part::text("In Köln[1] 【注】 so[2][1]."));
        assert_eq!(
            Vec::from_iter(Part::sources(&parts)),
            ["https://a.example", "https://b.example"]
        );
    }
}
