use super::{Extras, SafeHtml, Want, html::Writer, mend::mend, prepare::Prepared};
use pulldown_cmark::{Event, Options, Parser, Tag, TextMergeWithOffset};
use std::collections::{BTreeSet, HashMap};

/// Without footnotes, `[^1]: note` would pass for a link definition and vanish.
const OPTIONS: Options = Options::ENABLE_TABLES
    .union(Options::ENABLE_STRIKETHROUGH)
    .union(Options::ENABLE_TASKLISTS)
    .union(Options::ENABLE_GFM)
    .union(Options::ENABLE_OLD_FOOTNOTES);

/// Renders a text that grows at its end. Blocks that more text cannot change are parsed once.
#[derive(Default)]
pub struct Renderer {
    /// The addresses that `[1]`, `[2]` and so on stand for.
    sources: Vec<String>,
    blocks: Vec<SafeHtml>,
    /// With one of these at hand, a new renderer would do better.
    pub wants: Vec<Want>,
    settled_blocks: usize,
    settled_bytes: usize,
    /// A link definition reaches into every block, so with one nothing settles.
    has_definitions: bool,
}

impl Renderer {
    pub fn citing(sources: Vec<String>) -> Self {
        Self { sources, ..Self::default() }
    }

    pub fn blocks(&self) -> &[SafeHtml] {
        &self.blocks
    }

    /// Takes the whole text so far. Returns the place of the first block that has changed.
    pub fn update(&mut self, text: &str, ended: bool, extras: &Extras) -> usize {
        if self.has_definitions || !text.is_char_boundary(self.settled_bytes) {
            (self.settled_blocks, self.settled_bytes) = (0, 0);
        }
        let (kept, tail_start) = (self.settled_blocks, self.settled_bytes);
        let mut tail = Prepared::new(&text[tail_start..], ended);
        let whole_lines = horizon(&tail.text);
        if !ended {
            mend(&mut tail.text, tail.fence);
        }
        let horizon = whole_lines.min(horizon(&tail.text));
        let parser = Parser::new_ext(&tail.text, OPTIONS);
        if !self.has_definitions && parser.reference_definitions().iter().next().is_some() {
            self.has_definitions = true;
            return self.update(text, ended, extras);
        }

        let definitions = parser.reference_definitions().iter();
        let mut unused = HashMap::<_, Vec<_>>::new();
        definitions.for_each(|(_, link)| {
            unused.entry(link.dest.to_string()).or_default().push(link.span.clone())
        });

        let earlier = self.blocks.split_off(kept);
        let mut writer = Writer::new(&tail, ended, extras, &self.sources, &mut self.wants);
        let (mut depth, mut last_line) = (0_usize, None);
        for (event, range) in TextMergeWithOffset::new(parser.into_offset_iter()) {
            if depth == 0 && range.start < horizon {
                let line = tail.text[..range.start].rfind(['\n', '\r']).map_or(0, |at| at + 1);
                // Footnotes may share a line.
                if let Some(at) =
                    tail.fresh_start(line).filter(|_| last_line.replace(line) != Some(line))
                {
                    (self.settled_bytes, self.settled_blocks) =
                        (tail_start + at, self.blocks.len());
                }
            }
            if let Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) = &event {
                unused.remove(&**dest_url);
            }
            match event {
                Event::Start(_) => depth += 1,
                Event::End(_) => depth -= 1,
                _ => {}
            }
            writer.write(event, range);
            if depth == 0 {
                self.blocks.push(writer.take());
            }
        }
        // Models list their sources this way, and `[Note]: important` is not meant as one at all.
        for span in
            BTreeSet::from_iter(unused.into_values().flatten().map(|span| (span.start, span.end)))
        {
            self.blocks.push(writer.note(&tail.text[span.0..span.1]));
        }
        kept + earlier.iter().zip(&self.blocks[kept..]).take_while(|(old, new)| old == new).count()
    }

    /// Each block in an element of its own.
    pub fn html(&self) -> String {
        self.blocks.iter().flat_map(|block| ["<div>", block.as_str(), "</div>"]).collect()
    }
}

/// A block that starts before this offset has two whole lines behind its start. That is enough to
/// know that it does not belong to the block before it: a table needs two, the others one.
fn horizon(text: &str) -> usize {
    text.rmatch_indices('\n').nth(1).map_or(0, |(at, _)| at)
}
