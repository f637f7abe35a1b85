//! What is too heavy to load before a text needs it.

use super::SafeHtml;
use std::collections::HashMap;

/// Takes TeX, and whether it stands on a line of its own.
pub type Formula = fn(&str, bool) -> Option<SafeHtml>;
/// Takes a language's name, and code.
pub type Highlight = fn(&str, &str) -> SafeHtml;

#[derive(Default)]
pub struct Extras {
    pub formula: Option<Formula>,
    pub highlight: Option<Highlight>,
    /// By their Mermaid source: an SVG as Base64, or why there is none.
    pub diagrams: HashMap<String, Result<String, String>>,
}

/// An extra that a text was rendered without.
#[derive(Clone, Debug, PartialEq)]
pub enum Want {
    Formulas,
    Highlighting,
    Diagram(String),
}

impl Extras {
    /// All but diagrams.
    #[cfg(any(feature = "ssr", feature = "widget"))]
    pub fn built_in() -> Self {
        Self { formula: Some(super::formula), highlight: Some(super::highlight), ..Self::default() }
    }
}
