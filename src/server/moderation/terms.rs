//! Finds blocked terms as whole words, whatever their case, accents or spacing.

use crate::{
    model::{Error, Result},
    search::words::{self, Script},
};
use aho_corasick::AhoCorasick;

pub struct Terms {
    /// As the admin wrote them.
    pub written: Vec<String>,
    finder: AhoCorasick,
}

/// With a space around each word, but none around a run in which any part may be a word.
fn plain(text: &str) -> String {
    let mut plain = String::new();
    for (range, script) in words::split(text) {
        let is_spaced = !matches!(script, Script::Unspaced(_));
        plain += if is_spaced && !plain.ends_with(' ') { " " } else { "" };
        plain += &words::fold(&text[range]);
        plain += if is_spaced { " " } else { "" };
    }
    plain
}

impl Terms {
    pub fn new(written: Vec<String>) -> Result<Self> {
        let patterns = Vec::from_iter(written.iter().map(|term| plain(term)));
        if let Some(at) = patterns.iter().position(|pattern| pattern.trim().is_empty()) {
            return Err(Error::invalid(format!(
                "“{}” has no letter or digit to look for.",
                written[at]
            )));
        }
        let finder = AhoCorasick::new(patterns)
            .map_err(|_| Error::too_large("There are too many terms."))?;
        Ok(Self { written, finder })
    }

    pub fn find(&self, text: &str) -> Option<&str> {
        self.finder.find(&plain(text)).map(|found| self.written[found.pattern()].as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_is_found_as_a_whole_word_in_any_spelling() {
        let terms = Terms::new(["ant", "Blue Heron", "秘密"].map(String::from).into()).unwrap();
        for (text, term) in [
            ("An ANT!", Some("ant")),
            ("ａｎｔ", Some("ant")),
            ("Project blue\n  héron.", Some("Blue Heron")),
            ("これは秘密です", Some("秘密")),
            ("An elephant wants antlers, a blue sky and a heron.", None),
        ] {
            assert_eq!(terms.find(text), term, "{text}");
        }
        assert!(Terms::new(vec!["!!!".into()]).is_err());
    }
}
