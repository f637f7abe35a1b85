//! Cuts a document's text into passages. None runs from one page, slide or sheet into the next.

use serde::{Deserialize, Serialize};

/// In bytes: the length to aim at, and how much of the one before may be repeated.
type Size = (usize, usize);

/// About 350 tokens.
const PASSAGE: Size = (1_400, 200);
const WINDOW: Size = (500, 120);
const PARAGRAPH: Size = (400, 60);
/// A shorter paragraph is joined to the next, unless a heading follows.
const SHORT_PARAGRAPH_BYTES: usize = 100;
/// Less than this means nothing by itself.
const SCRAP_BYTES: usize = 40;
const HEADER_BYTES: usize = 300;

/// Where cutting stands between two stretches of a text. Its JSON is stored.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Bookmark {
    /// Such as `page 12`.
    section: Option<String>,
    /// A table's header row, which each of its passages repeats.
    header: Option<String>,
    lines: usize,
    passages: usize,
}

/// The section that a line opens, as the readers in `documents/` mark it.
fn section(line: &str, media_type: &str) -> Option<String> {
    let (word, name) = line.trim_end().strip_prefix('[')?.strip_suffix(']')?.split_once(' ')?;
    let number = name.split(' ').next().filter(|number| number.parse::<u32>().is_ok());
    match word {
        "Page" if media_type.ends_with("pdf") => Some(format!("page {}", number?)),
        "Slide" if media_type.contains("presentation") => Some(format!("slide {}", number?)),
        "Sheet" if is_workbook(media_type) => Some(format!("sheet {name}")),
        _ => None,
    }
}

fn is_workbook(media_type: &str) -> bool {
    media_type.contains("spreadsheet") || media_type.contains("excel")
}

impl Bookmark {
    /// The place and the text of each passage in the next stretch.
    pub fn cut(&mut self, stretch: &str, media_type: &str) -> Vec<(String, String)> {
        let (mut passages, mut start, mut at) = (Vec::new(), 0, 0);
        for line in stretch.split_inclusive('\n') {
            if let Some(next) = section(line, media_type) {
                self.cut_section(&stretch[start..at], media_type, &mut passages);
                (self.section, self.header, start) = (Some(next), None, at + line.len());
            }
            at += line.len();
        }
        self.cut_section(&stretch[start..], media_type, &mut passages);
        passages
    }

    fn cut_section(
        &mut self,
        mut rest: &str,
        media_type: &str,
        passages: &mut Vec<(String, String)>,
    ) {
        let is_table = is_workbook(media_type)
            || media_type.ends_with("csv")
            || media_type.ends_with("values");
        let has_lines = media_type.starts_with("text/") && media_type != "text/html";
        while !rest.is_empty() {
            let (end, next) = bounds(rest, PASSAGE, is_table);
            let piece = &rest[..end];
            if !piece.trim().is_empty() {
                self.passages += 1;
                let blank = piece[..piece.len() - piece.trim_start().len()].matches('\n').count();
                let place = match &self.section {
                    Some(section) => section.clone(),
                    None if has_lines => format!("line {}", self.lines + blank + 1),
                    None => format!("passage {}", self.passages),
                };
                let text = piece.trim_start_matches('\n').trim_end();
                passages
                    .push((place, format!("{}{text}", self.header.as_deref().unwrap_or_default())));
                if is_table && self.header.is_none() {
                    let row = header_row(text);
                    self.header =
                        Some(format!("{}\n", &row[..row.floor_char_boundary(HEADER_BYTES)]));
                }
            }
            self.lines += rest[..next].matches('\n').count();
            rest = &rest[next..];
        }
    }
}

/// The first row with several fields, since a title or `sep=;` may come before it.
fn header_row(table: &str) -> &str {
    let has_fields = |row: &&str| {
        row.split([',', ';', '\t', '|']).filter(|field| !field.trim().is_empty()).count() > 1
    };
    table.lines().take(6).find(has_fields).or(table.lines().next()).unwrap_or_default()
}

/// The pieces of a passage that get a vector each. One vector for all of it would blur its topics.
/// Paragraphs keep to one topic, and windows keep what spans two paragraphs.
pub fn pieces(passage: &str) -> Vec<&str> {
    let mut pieces = Vec::from_iter(cut(passage, WINDOW));
    for piece in paragraphs(passage).into_iter().flat_map(|paragraph| cut(paragraph, PARAGRAPH)) {
        if piece.len() >= SCRAP_BYTES && !pieces.contains(&piece) {
            pieces.push(piece);
        }
    }
    pieces
}

/// A PDF has no blank lines, so a line that ends with a sentence is taken to end a paragraph.
fn paragraphs(text: &str) -> Vec<&str> {
    let (mut paragraphs, mut start, mut at) = (Vec::new(), 0, 0);
    for line in text.split_inclusive('\n') {
        if is_heading(line) && at - start >= SCRAP_BYTES {
            paragraphs.push(&text[start..at]);
            start = at;
        }
        at += line.len();
        let bare = line.trim_end().trim_end_matches(')');
        let ends = bare.is_empty() || bare.ends_with(['.', '?', '!', '。']);
        if ends && !is_heading(line) && at - start >= SHORT_PARAGRAPH_BYTES {
            paragraphs.push(&text[start..at]);
            start = at;
        }
    }
    paragraphs.push(&text[start..]);
    paragraphs
}

/// Such as `## Costs` or `2.1 Costs`.
fn is_heading(line: &str) -> bool {
    line.split_once(' ').is_some_and(|(mark, title)| {
        let is_number =
            mark.contains('.') && mark.split('.').all(|part| part.parse::<u8>().is_ok());
        (is_number || mark.starts_with("##")) && title.starts_with(char::is_alphabetic)
    })
}

fn cut(mut text: &str, size: Size) -> impl Iterator<Item = &str> {
    let all = std::iter::from_fn(move || {
        let (end, next) = (!text.is_empty()).then(|| bounds(text, size, false))?;
        let piece = text[..end].trim();
        text = &text[next..];
        Some(piece)
    });
    all.filter(|piece| !piece.is_empty())
}

/// Where the first cut of `text` ends, and where the next begins. The last may be a quarter longer.
fn bounds(text: &str, (length, overlap): Size, is_table: bool) -> (usize, usize) {
    if text.trim_end().len() <= length + length / 4 {
        return (text.len(), text.len());
    }
    let breaks: &[&str] = if is_table { &["\n"] } else { &["\n\n", ".\n", ". ", "。", "\n", " "] };
    let (from, to) = (text.floor_char_boundary(length * 2 / 3), text.floor_char_boundary(length));
    let end = breaks
        .iter()
        .find_map(|sign| Some(from + text[from..to].rfind(sign)? + sign.len()))
        .unwrap_or(to);
    let back = text.ceil_char_boundary(end - overlap);
    let start = |sign: &&str| Some(back + text[back..end].trim_end().find(sign)? + sign.len());
    (end, breaks.iter().filter(|_| !is_table).find_map(start).unwrap_or(end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_word_is_in_a_short_passage_of_its_own_page() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut text, mut words) = (String::new(), Vec::new());
            for page in 1..6 {
                text += &format!("\n[Page {page}]\n");
                for _ in 0..random.usize(..600) {
                    words.push((format!("page {page}"), format!("<ü{}>", words.len())));
                    text.extend([
                        &words[words.len() - 1].1,
                        [" ", " ", " ", ". ", "\n", "。"][random.usize(..6)],
                    ]);
                }
            }
            let half =
                text[..text.floor_char_boundary(random.usize(1..=text.len()))].rfind('\n').unwrap()
                    + 1;
            let mut bookmark = Bookmark::default();
            let passages = [&text[..half], &text[half..]]
                .map(|part| bookmark.cut(part, "application/pdf"))
                .concat();
            assert!(passages.iter().all(|(_, text)| text.len() <= 1_750));
            for (page, word) in words {
                let places =
                    Vec::from_iter(passages.iter().filter(|(_, text)| text.contains(&word)));
                assert!(
                    !places.is_empty() && places.iter().all(|(place, _)| *place == page),
                    "{seed}: {word}"
                );
                assert!(pieces(&places[0].1).iter().any(|piece| piece.contains(&word)));
            }
        }
    }

    #[test]
    fn a_passages_pieces_include_each_paragraph_by_itself() {
        let [first, second, third] = ["Cheese is ripe. ", "Trains run late ", "Cats sleep. "]
            .map(|sentence| sentence.repeat(9).trim().to_owned());
        let third = format!("2.1 Why do cats sleep?\n{third}");
        let passage = format!("{first}\n{second}\n{third}");
        assert_eq!(pieces(&passage), [&passage, &first, &second, &third]);
        assert_eq!(pieces("Yes."), ["Yes."]);
    }

    #[test]
    fn a_tables_passages_repeat_its_header_and_name_their_line() {
        let rows: String = (2..400).map(|line| format!("row {line},Käse\n")).collect();
        let passages = Bookmark::default().cut(&format!("name,what\n{rows}"), "text/csv");
        assert!(passages.len() > 3);
        for (place, text) in &passages[1..] {
            assert!(
                text.starts_with(&format!("name,what\n{},", place.replace("line", "row"))),
                "{place}: {text}"
            );
        }
        let titled = format!("sep=;\nStock;;\nname;what\n{}", rows.replace(',', ";"));
        assert!(Bookmark::default().cut(&titled, "text/csv")[2].1.starts_with("name;what\nrow"));
        let marked = Bookmark::default().cut("\n\n[Page 7]\nx", "text/plain");
        assert_eq!(marked, [("line 3".into(), "[Page 7]\nx".into())]);
    }
}
