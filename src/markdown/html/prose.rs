//! Running text, with its links and formulas.

use super::{DEEPEST, Want, Writer};
use crate::{
    markdown::{
        links::{bare_link, citation, is_safe_link},
        prepare::{CLOSE, Formula, OPEN},
    },
    model::Passage,
};

impl Writer<'_> {
    pub(super) fn link(&mut self, url: &str, class: &str) -> &'static str {
        if !is_safe_link(url) || self.in_link() {
            return "";
        }
        let url = self.as_written(url);
        self.html.markup(r#"<a target="_blank" rel="noopener noreferrer""#).markup(class);
        self.html.markup(r#" href=""#).text(&url).markup(r#"" title=""#).text(&url).markup(r#"">"#);
        "</a>"
    }

    fn in_link(&self) -> bool {
        self.open.iter().take(DEEPEST).any(|close| *close == "</a>")
    }

    /// Text in which formulas, bare addresses and citations come alive.
    pub(super) fn prose(&mut self, text: &str) {
        for (plain, formula) in pieces(text, &self.source.formulas) {
            self.linked(plain);
            let Some(Formula { written, tex, display }) = formula else { continue };
            match self.extras.formula.map(|draw| draw(tex, *display)) {
                Some(Some(math)) if *display => self
                    .html
                    .markup(r#"<span class="formula" tabindex="0">"#)
                    .markup(math.as_str())
                    .markup("</span>"),
                Some(Some(math)) => self.html.markup(math.as_str()),
                Some(None) => {
                    self.html.markup(r#"<code class="tex">"#).text(written).markup("</code>")
                }
                None => {
                    self.want(Want::Formulas);
                    self.html.markup(r#"<span class="tex">"#).text(tex).markup("</span>")
                }
            };
        }
    }

    fn linked(&mut self, text: &str) {
        let (mut done, in_link) = (0, self.in_link());
        for (at, _) in text.match_indices(['h', 'w', '[']).filter(|_| !in_link) {
            let (before, rest) = (&text[done.min(at)..at], &text[at..]);
            if at < done
                || (!rest.starts_with('[') && before.ends_with(|c: char| c.is_ascii_alphanumeric()))
            {
                continue;
            }
            let source = |number: usize| {
                let url = self.sources.get(number.checked_sub(1)?)?;
                (is_safe_link(url) || url.starts_with(Passage::ADDRESS))
                    .then(|| (url.clone(), number.to_string()))
            };
            let cited = citation(rest).and_then(|(numbers, length)| {
                Some((numbers.into_iter().map(source).collect::<Option<_>>()?, length))
            });
            let (links, class, length) = match (cited, bare_link(rest)) {
                (Some((links, length)), _) => (links, r#" class="citation""#, length),
                (_, Some(url)) if url.starts_with('w') => {
                    (vec![(format!("https://{url}"), url.into())], "", url.len())
                }
                (_, Some(url)) => (vec![(url.into(), url.into())], "", url.len()),
                _ => continue,
            };
            self.html.text(before);
            for (url, label) in links {
                let close = if url.starts_with(Passage::ADDRESS) {
                    self.html
                        .markup(r#"<button type="button" class="citation" data-open=""#)
                        .text(&url)
                        .markup(r#"">"#);
                    "</button>"
                } else {
                    self.link(&url, class)
                };
                self.html.text(&label).markup(close);
            }
            done = at + length;
        }
        self.html.text(&text[done..]);
    }

    pub(super) fn literal(&mut self, text: &str) {
        let text = self.as_written(text);
        self.html.text(&text);
    }

    pub(super) fn as_written(&self, text: &str) -> String {
        let pieces = pieces(text, &self.source.formulas);
        pieces.flat_map(|(plain, formula)| [plain, formula.map_or("", |f| f.written)]).collect()
    }
}

/// Each stretch of text, with the formula that follows it.
fn pieces<'t, 'f>(
    text: &'t str,
    formulas: &'f [Formula<'f>],
) -> impl Iterator<Item = (&'t str, Option<&'f Formula<'f>>)> {
    text.split(CLOSE).map(|piece| match piece.rsplit_once(OPEN) {
        Some((plain, number)) => {
            (plain, number.parse().ok().and_then(|at: usize| formulas.get(at)))
        }
        None => (piece, None),
    })
}
