//! Rewrites what models write and CommonMark would misread.
//!
//! A formula gives way to a placeholder, which the parser takes for a word. The writer puts the
//! formula in its place, or the original text where that turns out to be code.

use super::math::{self, Found};
use std::ops::Range;

/// Noncharacters, which Unicode keeps for a program's own use. Between them stands a formula's
/// number, or nothing.
pub(super) const OPEN: char = '\u{fdd0}';
pub(super) const CLOSE: char = '\u{fdd1}';

pub(super) struct Formula<'a> {
    pub written: &'a str,
    pub tex: String,
    pub display: bool,
}

#[derive(Default)]
pub(super) struct Prepared<'a> {
    pub text: String,
    pub formulas: Vec<Formula<'a>>,
    /// For each line that reading could start afresh at: its offset here, and in the original.
    starts: Vec<(usize, usize)>,
    /// The code fence that the text ends in.
    pub fence: Option<Fence>,
}

#[derive(Clone, Copy)]
pub(super) struct Fence {
    pub mark: char,
    length: usize,
    /// How far it stands from the start of its line.
    indent: usize,
    /// In a block of Markdown, how many fences of its own are open.
    inner: Option<u32>,
}

impl<'a> Prepared<'a> {
    /// Unless the text has `ended`, a formula that is still being written is left out.
    pub fn new(source: &'a str, ended: bool) -> Self {
        let (mut this, mut at, mut decided) = (Self::default(), 0, true);
        while at < source.len() {
            if this.fence.is_none() && decided {
                this.starts.push((this.text.len(), at));
            }
            let line = at..source[at..].find('\n').map_or(source.len(), |end| at + end + 1);
            at = match this.is_code(&source[line.clone()]) {
                true => line.end,
                false => this.prose(source, line, ended, &mut decided),
            };
        }
        this
    }

    /// The original's offset for this one, if nothing before it depends on what follows.
    pub fn fresh_start(&self, at: usize) -> Option<usize> {
        let found = self.starts.binary_search_by_key(&at, |(here, _)| *here).ok()?;
        Some(self.starts[found].1)
    }

    /// Takes the line if it is a fence, or inside one.
    fn is_code(&mut self, line: &str) -> bool {
        let mut bare = line.trim_start_matches([' ', '\t', '>']);
        let unlisted = bare.trim_start_matches(|c| " \t>-*+.)0123456789".contains(c));
        let marker = &bare[..bare.len() - unlisted.len()];
        // The next item of a list ends a fence that the one before has left open.
        let is_item = marker.ends_with(' ') && marker.contains(['-', '*', '.', ')']);
        self.fence.take_if(|fence| is_item && fence.indent >= line.len() - bare.len() + 2);
        if self.fence.is_none() {
            bare = unlisted;
        }
        let indent = line.len() - bare.len();
        let mark = bare.chars().next().filter(|c| "`~".contains(*c)).unwrap_or('`');
        let info = bare.trim_start_matches(mark);
        let (length, info) = (bare.len() - info.len(), info.trim());
        let mut hidden = false;
        match &mut self.fence {
            None if length < 3 || info.contains('`') => return false,
            None => {
                let inner = matches!(info, "markdown" | "md" | "mdx").then_some(0);
                self.fence = Some(Fence { mark, length, indent, inner });
            }
            Some(fence)
                if mark != fence.mark || length < fence.length || indent >= fence.indent + 4 => {}
            Some(Fence { inner: Some(open), .. }) if !info.is_empty() => *open += 1,
            Some(Fence { inner: Some(open @ 1..), .. }) => (*open, hidden) = (*open - 1, true),
            // No text ends with a colon, so this one opens.
            Some(Fence { inner: Some(open), .. }) if self.text.trim_end().ends_with(':') => {
                (*open, hidden) = (1, true)
            }
            Some(_) if info.is_empty() => self.fence = None,
            Some(_) => {}
        }
        self.push(&line[..line.len() - bare.len()]);
        if hidden {
            self.text.extend([OPEN, CLOSE]);
        }
        self.push(bare);
        true
    }

    /// Takes the line, and any further ones that a formula reaches into. Returns where they end.
    fn prose(
        &mut self,
        source: &'a str,
        line: Range<usize>,
        ended: bool,
        decided: &mut bool,
    ) -> usize {
        let (mut at, mut in_code) = (line.start, None);
        loop {
            let Some(plain) = source[at..].find(['$', '\\', '*', '`', '\n']) else {
                self.push(&source[at..]);
                return source.len();
            };
            self.push(&source[at..at + plain]);
            at += plain;
            let (before, rest) = (&source[line.start..at], &source[at..]);
            let length = match if in_code.is_some() {
                Found::Nothing
            } else {
                math::find(before, rest, ended)
            } {
                Found::Formula { tex, display, length } => {
                    let quoted = source[line.start..].starts_with('>');
                    let tex = if quoted { tex.replace("\n>", "\n") } else { tex.into() };
                    self.hold_place(Formula { written: &rest[..length], tex, display });
                    at += length;
                    continue;
                }
                Found::Undecided { likely: true } => return source.len(),
                Found::Undecided { likely: false } => {
                    *decided = false;
                    1
                }
                Found::Nothing => run(rest),
            };
            let (marks, after) = rest.split_at(length);
            if marks.starts_with('`') && in_code.take_if(|open| *open == length).is_none() {
                in_code.get_or_insert(length);
            }
            self.push_marks(before, marks, after);
            at += length;
            if in_code == Some(length)
                && marks.starts_with('`')
                && before.trim_start().starts_with('|')
            {
                at += self.code_in_cell(marks, after);
            }
            if marks == "\n" {
                return at;
            }
        }
    }

    /// Keeps a bar inside a span of code from ending its cell. Returns how much it has taken.
    fn code_in_cell(&mut self, marks: &str, after: &'a str) -> usize {
        let code = &after[..after.find(['`', '\n']).unwrap_or(after.len())];
        let is_span = after[code.len()..].starts_with(marks) && !code.starts_with(" |");
        if !is_span || !code.contains('|') || code.contains("\\|") {
            return 0;
        }
        self.hold_place(Formula { written: code, tex: code.into(), display: false });
        code.len()
    }

    fn hold_place(&mut self, formula: Formula<'a>) {
        self.text += &format!("{OPEN}{}{CLOSE}", self.formulas.len());
        self.formulas.push(formula);
    }

    /// CommonMark takes no `**` between punctuation and a letter, as Chinese and Japanese have it.
    fn push_marks(&mut self, before: &str, marks: &str, after: &str) {
        let letter = |c: char| c.is_alphabetic() && !c.is_ascii();
        let sign = |c: char| !c.is_alphanumeric() && !c.is_whitespace();
        let bold = marks == "**";
        if bold && before.ends_with(sign) && after.starts_with(letter) {
            self.text.extend([OPEN, CLOSE]);
        }
        self.text += marks;
        if bold && before.ends_with(letter) && after.starts_with(sign) {
            self.text.extend([OPEN, CLOSE]);
        }
    }

    fn push(&mut self, text: &str) {
        let plain = |c| if [OPEN, CLOSE, '\0'].contains(&c) { '\u{fffd}' } else { c };
        self.text.extend(text.chars().map(plain));
    }
}

/// The line that would close the block of code that `text` ends in.
#[cfg(feature = "ssr")]
pub fn closing_fence(text: &str) -> Option<String> {
    let Fence { mark, length, .. } = Prepared::new(text, true).fence?;
    Some(format!("\n{}", mark.to_string().repeat(length)))
}

/// The length of the escape, or of the run of like marks, that `rest` begins with.
fn run(rest: &str) -> usize {
    match rest.as_bytes() {
        [b'\\', next, ..] if next.is_ascii_punctuation() && *next != b'`' => 2,
        [mark @ (b'*' | b'`' | b'$'), ..] => rest.bytes().take_while(|b| b == mark).count(),
        _ => 1,
    }
}
