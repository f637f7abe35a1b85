//! A block of code, or the diagram that it describes.

use super::{Want, Writer};
use icondata_lu::{LuCheck, LuCopy, LuDownload};

/// Longer code is shown plain, since its many elements would stall a phone.
const HIGHLIGHT_BYTES: usize = 100_000;

impl Writer<'_> {
    pub(super) fn code_block(&mut self, language: &str, code: &str, whole: bool) {
        let (extras, is_diagram) = (self.extras, language.eq_ignore_ascii_case("mermaid"));
        let diagram = extras.diagrams.get(code).filter(|_| is_diagram && whole);
        if is_diagram && whole && diagram.is_none() {
            self.want(Want::Diagram(code.into()));
        }
        self.html.markup(r#"<div class="code"><div class="code-bar"><span>"#).text(language);
        self.html.markup("</span>").button("Download code", &[LuDownload]);
        self.html.button("Copy code", &[LuCopy, LuCheck]).markup("</div>");
        let close = match diagram {
            Some(Ok(svg)) => {
                self.html.markup(r#"<div class="diagram" tabindex="0"><img alt="Diagram" "#);
                self.html.markup(r#"src="data:image/svg+xml;base64,"#).text(svg);
                self.html.markup(r#""></div><details><summary>Source</summary>"#);
                "</details></div>\n"
            }
            Some(Err(why)) => {
                self.html.markup(r#"<p class="hint">"#).text(why).markup("</p>");
                "</div>\n"
            }
            None => "</div>\n",
        };
        self.html.markup(r#"<pre tabindex="0"><code>"#);
        let plain =
            is_diagram || ["", "text", "txt"].contains(&language) || code.len() > HIGHLIGHT_BYTES;
        match extras.highlight.filter(|_| !plain) {
            Some(highlight) => self.html.markup(highlight(language, code).as_str()),
            None => self.html.text(code),
        };
        if !plain && extras.highlight.is_none() {
            self.want(Want::Highlighting);
        }
        self.html.markup("</code></pre>").markup(close);
    }
}
