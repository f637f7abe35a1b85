//! Writes the parser's events as HTML.

mod code;
mod prose;

use super::{Extras, SafeHtml, Want, prepare::Prepared};
use icondata_lu::{LuCheck, LuCopy};
use pulldown_cmark::{Alignment, BlockQuoteKind, CodeBlockKind, Event, LinkType, Tag, TagEnd};
use std::ops::Range;

/// Browsers stop nesting elements at a depth of some hundreds.
const DEEPEST: usize = 64;
/// Bounds the diagrams that one text has drawn at a time.
const MOST_WANTS: usize = 20;

pub(super) struct Writer<'a> {
    source: &'a Prepared<'a>,
    ended: bool,
    extras: &'a Extras,
    sources: &'a [String],
    wants: &'a mut Vec<Want>,
    html: SafeHtml,
    /// The closing markup of each open tag.
    open: Vec<&'static str>,
    /// The language and the text so far of the block of code that is open.
    code: Option<(String, String)>,
    columns: Vec<Alignment>,
    column: usize,
    in_table_head: bool,
}

impl<'a> Writer<'a> {
    pub fn new(
        source: &'a Prepared,
        ended: bool,
        extras: &'a Extras,
        sources: &'a [String],
        wants: &'a mut Vec<Want>,
    ) -> Self {
        let (html, open, code, columns) = Default::default();
        Self {
            source,
            ended,
            extras,
            sources,
            wants,
            html,
            open,
            code,
            columns,
            column: 0,
            in_table_head: false,
        }
    }

    /// The block that has just ended.
    pub fn take(&mut self) -> SafeHtml {
        self.columns.clear();
        std::mem::take(&mut self.html)
    }

    /// A block of text as it was written.
    pub fn note(&mut self, text: &str) -> SafeHtml {
        self.html.markup(r#"<p class="footnote" dir="auto">"#);
        self.prose(text);
        self.html.markup("</p>\n");
        self.take()
    }

    pub fn write(&mut self, event: Event, range: Range<usize>) {
        let markup = match event {
            Event::Start(_) if self.open.len() >= DEEPEST => return self.open.push(""),
            Event::Start(tag) => {
                let close = self.start(tag, &self.source.text[range]);
                return self.open.push(close);
            }
            Event::End(tag) => {
                if let Some((language, code)) = self.code.take_if(|_| tag == TagEnd::CodeBlock) {
                    let growing = self.source.fence.is_some()
                        && range.end >= self.source.text.trim_end().len();
                    self.code_block(&language, &self.as_written(&code), self.ended || !growing);
                }
                self.open.pop().unwrap_or_default()
            }
            Event::Code(code) => {
                let code = self.as_written(&code);
                self.html.markup("<code>").text(&code);
                "</code>"
            }
            // A table cell has no other way to break a line.
            Event::InlineHtml(tag) if !self.columns.is_empty() && is_line_break(&tag) => "<br>",
            Event::Text(text) => {
                return match &mut self.code {
                    Some((_, code)) => *code += &text,
                    None => self.prose(&text),
                };
            }
            Event::Html(text)
            | Event::InlineHtml(text)
            | Event::InlineMath(text)
            | Event::DisplayMath(text) => return self.literal(&text),
            // As written, since `[^a-z]` is as likely a pattern as a footnote.
            Event::FootnoteReference(label) => return self.literal(&format!("[^{label}]")),
            // Models mean their line breaks, in poems and addresses.
            Event::SoftBreak | Event::HardBreak => "<br>\n",
            Event::Rule => "<hr>\n",
            Event::TaskListMarker(true) => {
                r#"<input type="checkbox" aria-label="Done" disabled checked> "#
            }
            Event::TaskListMarker(false) => {
                r#"<input type="checkbox" aria-label="To do" disabled> "#
            }
        };
        self.html.markup(markup);
    }

    /// Opens a tag, and returns what closes it.
    fn start(&mut self, tag: Tag, written: &str) -> &'static str {
        let (open, close) = match tag {
            Tag::Paragraph => (self.directed("<p", written), "</p>\n"),
            Tag::HtmlBlock => (r#"<p class="literal">"#, "</p>\n"),
            Tag::Heading { level, .. } => {
                let end = self.directed(&format!("<{level}"), written);
                self.html.markup(end);
                let closes = ["</h1>\n", "</h2>\n", "</h3>\n", "</h4>\n", "</h5>\n", "</h6>\n"];
                return closes[level as usize - 1];
            }
            Tag::BlockQuote(kind) => {
                let end = self.directed("<blockquote", written);
                self.html.markup(end).markup(match kind {
                    None => "",
                    Some(BlockQuoteKind::Note) => "<strong>Note</strong>",
                    Some(BlockQuoteKind::Tip) => "<strong>Tip</strong>",
                    Some(BlockQuoteKind::Important) => "<strong>Important</strong>",
                    Some(BlockQuoteKind::Warning) => "<strong>Warning</strong>",
                    Some(BlockQuoteKind::Caution) => "<strong>Caution</strong>",
                });
                return "</blockquote>\n";
            }
            Tag::CodeBlock(kind) => {
                let info = if let CodeBlockKind::Fenced(info) = &kind { info } else { "" };
                let language = self.as_written(info.split_whitespace().next().unwrap_or_default());
                self.code = Some((language, String::new()));
                ("", "")
            }
            Tag::List(None) => (self.directed("<ul", written), "</ul>\n"),
            Tag::List(Some(start)) => {
                (self.directed(&format!(r#"<ol start="{start}""#), written), "</ol>\n")
            }
            Tag::FootnoteDefinition(label) => {
                self.html.markup(r#"<div class="footnote">"#);
                self.literal(&format!("[^{label}]: "));
                return "</div>\n";
            }
            Tag::Item => ("<li>", "</li>\n"),
            Tag::Table(columns) => {
                self.columns = columns;
                self.html.markup(r#"<div class="table">"#).button("Copy table", &[LuCopy, LuCheck]);
                (
                    self.directed(r#"<div tabindex="0"><table"#, written),
                    "</tbody></table></div></div>\n",
                )
            }
            Tag::TableHead => {
                (self.in_table_head, self.column) = (true, 0);
                ("<thead><tr>", "</tr></thead><tbody>")
            }
            Tag::TableRow => {
                (self.in_table_head, self.column) = (false, 0);
                ("<tr>", "</tr>")
            }
            Tag::TableCell => return self.cell(written.trim().is_empty()),
            Tag::Emphasis => ("<em>", "</em>"),
            Tag::Strong => ("<strong>", "</strong>"),
            Tag::Strikethrough if written.starts_with("~~") => ("<del>", "</del>"),
            // One tilde means "about", or "to".
            Tag::Strikethrough => ("~", "~"),
            Tag::Link { link_type: LinkType::Email, dest_url, .. } => {
                return self.link(&format!("mailto:{dest_url}"), "");
            }
            Tag::Link { dest_url, .. } => return self.link(&dest_url, ""),
            // Loading an image could leak the chat through its address, so it takes a click.
            Tag::Image { dest_url, .. } => return self.link(&dest_url, r#" class="image""#),
            _ => ("", ""),
        };
        self.html.markup(open);
        close
    }

    /// Begins a tag, and returns its end. A browser goes by the first letter alone, but Arabic and
    /// Hebrew often begin with a Latin name.
    fn directed(&mut self, tag: &str, written: &str) -> &'static str {
        let start = &written[..written.floor_char_boundary(400)];
        let firsts =
            start.split_whitespace().filter_map(|word| word.chars().find(|c| c.is_alphabetic()));
        let lead: i32 =
            firsts.map(|c| if ('\u{590}'..'\u{900}').contains(&c) { 2 } else { -1 }).sum();
        self.html.markup(tag);
        if lead > 0 { r#" dir="rtl">"# } else { r#" dir="auto">"# }
    }

    fn cell(&mut self, empty: bool) -> &'static str {
        // A screen reader has no use for a header without words.
        let heads = self.in_table_head && !empty;
        let (open, close) = if heads { ("<th", "</th>\n") } else { ("<td", "</td>\n") };
        // Classes, since the content security policy allows no style attribute.
        self.html.markup(open).markup(match self.columns.get(self.column) {
            Some(Alignment::Center) => r#" class="center">"#,
            Some(Alignment::Right) => r#" class="right">"#,
            _ => ">",
        });
        self.column += 1;
        close
    }

    fn want(&mut self, want: Want) {
        if self.wants.len() < MOST_WANTS && !self.wants.contains(&want) {
            self.wants.push(want);
        }
    }
}

fn is_line_break(tag: &str) -> bool {
    ["<br>", "<br/>", "<br />"].iter().any(|form| tag.eq_ignore_ascii_case(form))
}
