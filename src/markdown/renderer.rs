use super::html::{SafeHtml, Writer};
use pulldown_cmark::{Event, Options, Parser};

/// Without footnotes, `[^1]: note` would pass for a link definition and vanish.
const OPTIONS: Options = Options::ENABLE_TABLES
    .union(Options::ENABLE_STRIKETHROUGH)
    .union(Options::ENABLE_TASKLISTS)
    .union(Options::ENABLE_OLD_FOOTNOTES);

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Stays the same for as long as the HTML does.
    pub key: u32,
    pub html: SafeHtml,
}

/// Renders a text that grows at its end. Blocks that more text cannot change are parsed once.
#[derive(Default)]
pub struct Renderer {
    blocks: Vec<Block>,
    last_key: u32,
    settled_blocks: usize,
    settled_bytes: usize,
    /// A link definition reaches into every block, so with one nothing settles.
    has_definitions: bool,
}

impl Renderer {
    /// Takes the whole text so far.
    pub fn update(&mut self, text: &str) -> &[Block] {
        if self.has_definitions || !text.is_char_boundary(self.settled_bytes) {
            (self.settled_blocks, self.settled_bytes) = (0, 0);
        }
        let (tail_start, tail) = (self.settled_bytes, &text[self.settled_bytes..]);
        let parser = Parser::new_ext(tail, OPTIONS);
        if !self.has_definitions && parser.reference_definitions().iter().next().is_some() {
            self.has_definitions = true;
            return self.update(text);
        }

        let mut earlier = self.blocks.split_off(self.settled_blocks).into_iter();
        let (mut writer, mut depth, horizon) = (Writer::default(), 0_usize, horizon(tail));
        for (event, range) in parser.into_offset_iter() {
            if depth == 0 && range.start < horizon {
                let line_start = tail[..range.start].rfind(['\n', '\r']).map_or(0, |at| at + 1);
                self.settled_bytes = tail_start + line_start;
                self.settled_blocks = self.blocks.len();
            }
            match event {
                Event::Start(_) => depth += 1,
                Event::End(_) => depth -= 1,
                _ => {}
            }
            writer.write(event);
            if depth == 0 {
                let html = std::mem::take(&mut writer).finish();
                let same = earlier.next().filter(|block| block.html == html);
                self.last_key += 1;
                self.blocks.push(same.unwrap_or(Block { key: self.last_key, html }));
            }
        }
        &self.blocks
    }
}

/// A block that starts before this offset has two whole lines behind its start. That is enough to
/// know that it does not belong to the block before it: a table needs two, the others one.
fn horizon(text: &str) -> usize {
    text.rmatch_indices('\n').nth(1).map_or(0, |(at, _)| at)
}
