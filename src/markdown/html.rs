use pulldown_cmark::{Alignment, CodeBlockKind, Event, LinkType, Tag};
use std::sync::Arc;

/// HTML in which all foreign text is escaped. Only this module makes one.
#[derive(Clone, Debug, PartialEq)]
pub struct SafeHtml(Arc<str>);

impl SafeHtml {
    pub fn into_inner(self) -> Arc<str> {
        self.0
    }
}

pub fn is_safe_link(url: &str) -> bool {
    ["http://", "https://", "mailto:"]
        .iter()
        .any(|scheme| url.get(..scheme.len()).is_some_and(|s| s.eq_ignore_ascii_case(scheme)))
}

/// Browsers stop nesting elements at a depth of some hundreds.
const DEEPEST: usize = 64;

/// Writes one top-level block.
#[derive(Default)]
pub(super) struct Writer {
    html: String,
    /// The closing markup of each open tag.
    open: Vec<&'static str>,
    columns: Vec<Alignment>,
    column: usize,
    in_table_head: bool,
}

impl Writer {
    pub fn finish(self) -> SafeHtml {
        SafeHtml(self.html.into())
    }

    pub fn write(&mut self, event: Event) {
        match event {
            Event::Start(_) if self.open.len() >= DEEPEST => self.open.push(""),
            Event::Start(tag) => {
                let close = self.start(tag);
                self.open.push(close);
            }
            Event::End(_) => {
                let close = self.open.pop().unwrap_or_default();
                self.html += close;
            }
            Event::Code(code) => {
                self.html += "<code>";
                self.text(&code);
                self.html += "</code>";
            }
            // A table cell has no other way to break a line.
            Event::InlineHtml(tag) if !self.columns.is_empty() && is_line_break(&tag) => {
                self.html += "<br>";
            }
            Event::Text(text)
            | Event::Html(text)
            | Event::InlineHtml(text)
            | Event::InlineMath(text)
            | Event::DisplayMath(text) => self.text(&text),
            // As written, since `[^a-z]` is as likely a pattern as a footnote.
            Event::FootnoteReference(label) => self.text(&format!("[^{label}]")),
            // Models mean their line breaks, in poems and addresses.
            Event::SoftBreak | Event::HardBreak => self.html += "<br>\n",
            Event::Rule => self.html += "<hr>\n",
            Event::TaskListMarker(done) => {
                self.html += match done {
                    true => r#"<input type="checkbox" aria-label="Done" disabled checked> "#,
                    false => r#"<input type="checkbox" aria-label="To do" disabled> "#,
                };
            }
        }
    }

    /// Opens a tag, and returns what closes it.
    fn start(&mut self, tag: Tag) -> &'static str {
        let (open, close) = match tag {
            Tag::Paragraph => (r#"<p dir="auto">"#, "</p>\n"),
            Tag::HtmlBlock => (r#"<p class="literal">"#, "</p>\n"),
            Tag::Heading { level, .. } => {
                self.html += &format!(r#"<{level} dir="auto">"#);
                let closes = ["</h1>\n", "</h2>\n", "</h3>\n", "</h4>\n", "</h5>\n", "</h6>\n"];
                return closes[level as usize - 1];
            }
            Tag::BlockQuote(_) => ("<blockquote>", "</blockquote>\n"),
            Tag::CodeBlock(kind) => return self.code_block(&kind),
            Tag::List(None) => (r#"<ul dir="auto">"#, "</ul>\n"),
            Tag::List(Some(start)) => {
                self.html += &format!(r#"<ol dir="auto" start="{start}">"#);
                return "</ol>\n";
            }
            Tag::FootnoteDefinition(label) => {
                self.html += r#"<div class="footnote">"#;
                self.text(&format!("[^{label}]: "));
                return "</div>\n";
            }
            Tag::Item => ("<li>", "</li>\n"),
            Tag::Table(columns) => {
                self.columns = columns;
                (r#"<div class="table" tabindex="0"><table>"#, "</tbody></table></div>\n")
            }
            Tag::TableHead => {
                (self.in_table_head, self.column) = (true, 0);
                ("<thead><tr>", "</tr></thead><tbody>")
            }
            Tag::TableRow => {
                (self.in_table_head, self.column) = (false, 0);
                ("<tr>", "</tr>")
            }
            Tag::TableCell => return self.cell(),
            Tag::Emphasis => ("<em>", "</em>"),
            Tag::Strong => ("<strong>", "</strong>"),
            Tag::Strikethrough => ("<del>", "</del>"),
            Tag::Link { link_type: LinkType::Email, dest_url, .. } => {
                return self.link(&format!("mailto:{dest_url}"), "");
            }
            Tag::Link { dest_url, .. } => return self.link(&dest_url, ""),
            // Loading an image could leak the chat through its address, so it takes a click.
            Tag::Image { dest_url, .. } => return self.link(&dest_url, r#" class="image""#),
            _ => ("", ""),
        };
        self.html += open;
        close
    }

    fn code_block(&mut self, kind: &CodeBlockKind) -> &'static str {
        self.html += r#"<div class="code"><div class="code-bar"><span>"#;
        if let CodeBlockKind::Fenced(info) = kind {
            self.text(info.split_whitespace().next().unwrap_or_default());
        }
        self.html += r#"</span><button type="button" class="icon-button" data-copy-code"#;
        self.html += r#" aria-label="Copy code" title="Copy code">"#;
        for icon in [icondata_lu::LuCopy, icondata_lu::LuCheck] {
            self.html += r#"<svg class="icon" viewBox="0 0 24 24" aria-hidden="true">"#;
            self.html += icon.data;
            self.html += "</svg>";
        }
        self.html += r#"</button></div><pre tabindex="0"><code>"#;
        "</code></pre></div>\n"
    }

    fn cell(&mut self) -> &'static str {
        let (open, close) =
            if self.in_table_head { ("<th", "</th>\n") } else { ("<td", "</td>\n") };
        self.html += open;
        // Classes, since the content security policy allows no style attribute.
        self.html += match self.columns.get(self.column) {
            Some(Alignment::Center) => r#" class="center">"#,
            Some(Alignment::Right) => r#" class="right">"#,
            _ => ">",
        };
        self.column += 1;
        close
    }

    fn link(&mut self, url: &str, class: &str) -> &'static str {
        if !is_safe_link(url) || self.open.contains(&"</a>") {
            return "";
        }
        self.html += r#"<a target="_blank" rel="noopener noreferrer""#;
        self.html += class;
        for attribute in [r#" href=""#, r#"" title=""#] {
            self.html += attribute;
            self.text(url);
        }
        self.html += r#"">"#;
        "</a>"
    }

    fn text(&mut self, text: &str) {
        for c in text.chars() {
            match c {
                '&' => self.html += "&amp;",
                '<' => self.html += "&lt;",
                '>' => self.html += "&gt;",
                '"' => self.html += "&quot;",
                _ => self.html.push(c),
            }
        }
    }
}

fn is_line_break(tag: &str) -> bool {
    ["<br>", "<br/>", "<br />"].iter().any(|form| tag.eq_ignore_ascii_case(form))
}
