//! What there is to say of a reply: its sentences, without code and markup. Pure.

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

/// A longer one is cut between words, so that its sound does not take long to come.
const SENTENCE_BYTES: usize = 300;
const SHORTENED: [&str; 12] =
    ["mr", "mrs", "ms", "dr", "prof", "st", "vs", "approx", "fig", "nr", "ca", "bzw"];
const CLOSERS: [char; 4] = ['」', '』', '”', '）'];
/// Stands for the end of a block.
const BREAK: char = '\n';

/// The first that begins at `from` or later, and where it ends. In a text that may yet grow, it must be plain that it has.
pub fn sentence(markdown: &str, from: usize, is_whole: bool) -> Option<(String, usize)> {
    let (mut so_far, mut has_stop) = (String::new(), false);
    let ends = is_whole.then_some((BREAK, markdown.len()));
    for (c, place) in letters(markdown).filter(|(_, place)| *place >= from).chain(ends) {
        let is_over = match so_far.trim_end_matches(CLOSERS).chars().next_back() {
            _ if c == BREAK || so_far.len() > 2 * SENTENCE_BYTES => true,
            Some('。' | '！' | '？') => !CLOSERS.contains(&c),
            _ => c.is_whitespace() && (has_stop || so_far.len() > SENTENCE_BYTES),
        };
        if is_over {
            let words = spoken(&std::mem::take(&mut so_far));
            if words.contains(char::is_alphanumeric) {
                return Some((words, place.max(from + 1)));
            }
        }
        has_stop = match c {
            '.' => !is_shortened(so_far.rsplit([' ', '(', '*', '_']).next().unwrap_or_default()),
            '!' | '?' | '…' | '؟' | '।' => true,
            _ => has_stop && !is_over && "\"'”’»)*_".contains(c),
        };
        so_far.push(c);
    }
    None
}

/// Such as `Dr`, an initial, or `e.g`.
fn is_shortened(word: &str) -> bool {
    let last = word.rsplit('.').next().unwrap_or_default();
    let is_letter = last.chars().count() == 1
        && last.starts_with(|c: char| c.is_uppercase() || c.is_lowercase());
    is_letter || SHORTENED.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// Each character of the prose, with its place in the Markdown.
fn letters(markdown: &str) -> impl Iterator<Item = (char, usize)> {
    let options = Options::ENABLE_TABLES
        | Options::ENABLE_STRIKETHROUGH
        | Options::ENABLE_TASKLISTS
        | Options::ENABLE_MATH;
    let mut unspoken = 0;
    Parser::new_ext(markdown, options).into_offset_iter().flat_map(move |(event, range)| {
        let (text, start): (String, _) = match event {
            Event::Start(Tag::CodeBlock(_) | Tag::Image { .. } | Tag::Strikethrough) => {
                unspoken += 1;
                (
                    if matches!(event, Event::Start(Tag::CodeBlock(_))) { BREAK } else { ' ' }
                        .into(),
                    range.start,
                )
            }
            Event::End(TagEnd::CodeBlock | TagEnd::Image | TagEnd::Strikethrough) => {
                unspoken -= 1;
                Default::default()
            }
            _ if unspoken > 0 => Default::default(),
            Event::Text(text) | Event::Code(text) => (text.into_string(), range.start),
            // A variable or a number reads well.
            Event::InlineMath(text) if !text.contains(['\\', '^', '_']) => {
                (text.into_string(), range.start)
            }
            Event::SoftBreak | Event::HardBreak => (" ".into(), range.start),
            Event::Start(Tag::TableCell) => (", ".into(), range.start),
            // The next block's start, since a block that seems to have ended may yet grow.
            Event::Start(
                Tag::Paragraph | Tag::Heading { .. } | Tag::Item | Tag::TableHead | Tag::TableRow,
            ) => (BREAK.into(), range.start),
            _ => Default::default(),
        };
        // An entity's text may be longer than its source.
        Vec::from_iter(
            text.char_indices()
                .map(|(at, c)| (c, (start + at).min(range.end.saturating_sub(1)).max(range.start))),
        )
    })
}

/// Without citations, TeX, the paths of addresses, and marks that were not closed yet.
fn spoken(sentence: &str) -> String {
    let is_citation =
        |inside: &str| inside.bytes().all(|b| b.is_ascii_digit() || b", ".contains(&b));
    let mut pieces = sentence.split('[');
    let first = pieces.next().unwrap_or_default().to_owned();
    let uncited = pieces.fold(first, |all, piece| match piece.split_once(']') {
        Some((inside, rest)) if is_citation(inside) => all.trim_end().to_owned() + rest,
        _ => all + piece,
    });
    let word = |word: &str| match word.split_once("://") {
        Some((_, address)) => {
            address.split('/').next().unwrap_or_default().trim_start_matches("www.").into()
        }
        None => word.replace('_', " ").replace(['*', '`', '|', '~', ']'], ""),
    };
    let words =
        Vec::from_iter(uncited.split_whitespace().filter(|word| !word.contains('\\')).map(word))
            .join(" ");
    words.replace(" ,", ",").trim_start_matches([',', ' ']).trim_end().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const REPLY: &str = "# Tea\n\nAsk **Dr. Lee**, e.g. at 3.5 °C [1]. “Why?” See [this](https://a.example/x) or https://www.b.example/long/path today!\n\n\
        ```js\nconst a = 1. b\n```\n\n1. Boil `water`\n2. Wait $x$ minutes $$\\frac12$$\n\n| Tea | Price |\n|---|---|\n| Green | 5 |\n\n好。「谢谢！」The end";

    fn all(text: &str, from: &mut usize, is_whole: bool) -> Vec<String> {
        std::iter::from_fn(|| {
            sentence(text, *from, is_whole).map(|(words, end)| (words, *from = end).0)
        })
        .collect()
    }

    #[test]
    fn prose_is_said_and_code_and_markup_are_not() {
        let wanted = "Tea|Ask Dr. Lee, e.g. at 3.5 °C.|“Why?”|See this or b.example today!|Boil water|Wait x minutes|Tea, Price|Green, 5|好。|「谢谢！」|The end";
        assert_eq!(all(REPLY, &mut 0, true).join("|"), wanted);
    }

    #[test]
    fn a_stream_gives_the_same_sentences_as_early_as_it_can() {
        assert_eq!([all("One. Tw", &mut 0, false), all("One. Two.", &mut 0, false)], [["One."]; 2]);
        for seed in 0..50 {
            let (mut random, mut from, mut said) = (fastrand::Rng::with_seed(seed), 0, Vec::new());
            for (end, _) in REPLY.char_indices().filter(|_| seed == 0 || random.u8(..4) == 0) {
                said.extend(all(&REPLY[..end], &mut from, false));
            }
            said.extend(all(REPLY, &mut from, true));
            assert_eq!(said, all(REPLY, &mut 0, true), "seed {seed}");
        }
    }

    #[test]
    fn any_text_is_said_to_its_end_in_pieces_that_a_provider_takes() {
        assert!(
            all(&"字".repeat(5_000), &mut 0, true)
                .iter()
                .all(|piece| piece.len() < 3 * SENTENCE_BYTES)
        );
        let (mut random, marks) = (
            fastrand::Rng::with_seed(1),
            ["a", "é", ". ", "。", "\n", "|", "-", "`", "[", "]", "&nGt;", "$", "\t", "~~", "!"],
        );
        for _ in 0..3_000 {
            let text =
                String::from_iter((0..random.usize(..20)).map(|_| *random.choice(&marks).unwrap()));
            let mut from = 0;
            while let Some((_, end)) = sentence(&text, from, true) {
                assert!(end > from, "{text:?}");
                from = end;
            }
        }
    }
}
