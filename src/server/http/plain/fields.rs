//! Reads what people type into forms.

use crate::model::{Error, Money, Result, limits};
use std::collections::HashSet;

pub struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn parse(encoded: &[u8]) -> Result<Self> {
        let pairs = Vec::from_iter(form_urlencoded::parse(encoded).into_owned());
        match pairs.iter().any(|(_, value)| value.contains('\0')) {
            true => Err(Error::invalid(
                "The text has a null character. If it came from a UTF-16 file, paste it from an editor.",
            )),
            false => Ok(Self(pairs)),
        }
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn all(&self, name: &str) -> Vec<String> {
        self.pairs().filter(|pair| pair.0 == name).map(|pair| pair.1.to_owned()).collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.pairs().any(|pair| pair.0 == name)
    }

    /// As it was typed, as for a password.
    pub fn exact(&self, name: &str) -> String {
        self.all(name).into_iter().next().unwrap_or_default()
    }

    pub fn get(&self, name: &str) -> &str {
        self.pairs().find(|pair| pair.0 == name).map_or("", |pair| pair.1.trim())
    }

    /// Its items, each once.
    pub fn list(&self, name: &str) -> Result<Vec<String>> {
        self.items(name, "\n\r\t,;，、")
    }

    /// The same for names that may have commas, as a directory's groups do.
    pub fn lines(&self, name: &str) -> Result<Vec<String>> {
        self.items(name, "\n\r\t")
    }

    fn items(&self, name: &str, separators: &str) -> Result<Vec<String>> {
        let items = self.get(name).split(|c| separators.contains(c));
        let mut seen = HashSet::new();
        let items = items
            .map(|item| item.trim().trim_start_matches('\u{feff}'))
            .filter(|item| !item.is_empty() && seen.insert(*item));
        let items = Vec::from_iter(items.map(str::to_owned));
        let (chars, count) = (limits::TERM_CHARS, limits::BLOCKED_TERMS);
        match items.len() > count || items.iter().any(|item| item.chars().count() > chars) {
            true => Err(Error::too_large(format!(
                "A list may have {count} items of {chars} characters at most."
            ))),
            false => Ok(items),
        }
    }

    /// From `least` to `most`, with or without marks between the thousands. Empty is `None`.
    pub fn number(&self, name: &str, label: &str, least: u64, most: u64) -> Result<Option<u64>> {
        let text = self.get(name);
        let zeros = [(['k', 'K'], "000"), (['m', 'M'], "000000")].into_iter();
        let whole = zeros
            .filter_map(|(letter, zeros)| Some((text.strip_suffix(letter)?.trim_end(), zeros)))
            .next();
        let (digits, zeros) = whole.unwrap_or((text, ""));
        let mut groups = digits.split([',', '.', ' ', '_', '\'', '’', '\u{a0}', '\u{202f}']);
        let first = groups.next().unwrap_or_default();
        let number = groups.try_fold(first.to_owned(), |all, group| {
            (group.len() == 3 && first != "0").then(|| all + group)
        });
        match number.and_then(|digits| (digits + zeros).parse().ok()) {
            _ if text.is_empty() => Ok(None),
            Some(number) if number > most => Err(Error::invalid(format!(
                "“{label}” is {} at most.",
                crate::model::grouped(most)
            ))),
            Some(number) if number >= least => Ok(Some(number)),
            _ => Err(Error::invalid(format!(
                "“{label}” is a whole number from {least} up, such as 50 or 20,000, or empty."
            ))),
        }
    }

    pub fn count(&self, name: &str, label: &str, most: u32) -> Result<Option<u32>> {
        Ok(self.number(name, label, 1, most.into())?.map(|number| number as u32))
    }

    pub fn money(&self, name: &str, label: &str) -> Result<Option<Money>> {
        let unreadable = |_| {
            Error::invalid(format!(
                "“{label}” is a sum under a million dollars, such as 2.50 or 1000, or empty."
            ))
        };
        Some(self.get(name))
            .filter(|text| !text.is_empty())
            .map(|text| Money::parse(text).map_err(unreadable))
            .transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_lines_or_commas() {
        let typed = Fields(vec![("l".into(), "Sales, Europe\r\nLab;Sales\n".into())]);
        assert_eq!(typed.list("l").unwrap(), ["Sales", "Europe", "Lab"]);
        assert_eq!(typed.lines("l").unwrap(), ["Sales, Europe", "Lab;Sales"]);
    }

    #[test]
    fn a_number_reads_as_people_type_it() {
        let read =
            |text: &str| Fields(vec![("n".into(), text.into())]).number("n", "N", 1, 5_000_000);
        for text in ["1000000", " 1,000,000 ", "1.000.000", "1 000 000", "1000k", "1 M"] {
            assert_eq!(read(text), Ok(Some(1_000_000)), "{text}");
        }
        assert_eq!(read(""), Ok(None));
        for bad in ["0", "0.500", "-1", "1.5", "1e6", "many", "k", "1.5m", "5000001"] {
            assert!(read(bad).is_err(), "{bad}");
        }
    }
}
