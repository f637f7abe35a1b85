/// HTML in which all foreign text is escaped. Only this folder makes one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SafeHtml(pub(super) String);

impl SafeHtml {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub(super) fn markup(&mut self, markup: &str) -> &mut Self {
        self.0 += markup;
        self
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        for c in text.chars() {
            match c {
                '&' => self.0 += "&amp;",
                '<' => self.0 += "&lt;",
                '>' => self.0 += "&gt;",
                '"' => self.0 += "&quot;",
                _ => self.0.push(c),
            }
        }
        self
    }

    /// `name` is its label, and tells the page what it does.
    pub(super) fn button(&mut self, name: &str, icons: &[icondata_core::Icon]) -> &mut Self {
        self.markup(r#"<button type="button" class="icon-button""#);
        for attribute in [r#" aria-label=""#, r#" title=""#] {
            self.markup(attribute).markup(name).markup("\"");
        }
        self.markup(">");
        for icon in icons {
            self.markup(r#"<svg class="icon" viewBox="0 0 24 24" aria-hidden="true">"#);
            self.markup(icon.data).markup("</svg>");
        }
        self.markup("</button>")
    }
}
