//! What a user keeps beside their chats.

use super::{Error, FolderId, Result, Revision, limits};
use serde::{Deserialize, Serialize};

/// Small, so it travels whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    pub folders: Vec<Folder>,
    pub preferences: Preferences,
    /// The user has tools on in chats that have none of their own.
    pub has_tools: bool,
    pub rev: Revision,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Folder {
    pub id: FolderId,
    pub name: String,
}

/// Each costs money, so each starts off. The JSON of this type is the stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    pub follow_ups: bool,
    pub ghost_text: bool,
}

/// Typed as `/name`. Each `{{variable}}` in it is asked for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedPrompt {
    pub name: String,
    pub text: String,
}

impl SavedPrompt {
    /// Returns it as it is kept.
    pub fn checked(self) -> Result<Self> {
        let name = self.name.trim().trim_start_matches('/').to_lowercase();
        let (most, odd) = (limits::NAME_CHARS, |c: char| c.is_whitespace() || c.is_control());
        if !(1..=most).contains(&name.chars().count()) || name.contains(odd) {
            Err(Error::invalid(format!("A prompt’s name is one word of up to {most} characters.")))
        } else if self.text.trim().is_empty() {
            Err(Error::invalid("The prompt is empty."))
        } else if self.text.len() > limits::SAVED_PROMPT_BYTES {
            let most = limits::SAVED_PROMPT_BYTES / 1_000;
            Err(Error::too_large(format!("A saved prompt may be {most} KB long at most.")))
        } else {
            // PostgreSQL's text cannot hold it.
            Ok(Self { name, text: self.text.replace('\0', "\u{fffd}") })
        }
    }

    /// Each once, in order.
    pub fn variables(&self) -> Vec<String> {
        let mut names = Vec::new();
        self.filled(|name| {
            names.extend((!names.iter().any(|known| known == name)).then(|| name.to_owned()));
            String::new()
        });
        names
    }

    pub fn filled(&self, mut value: impl FnMut(&str) -> String) -> String {
        fill_variables(&self.text, &mut |name| Some(value(name)))
    }
}

/// A `{{variable}}` that has no value stays as it is.
pub fn fill_variables(text: &str, value: &mut dyn FnMut(&str) -> Option<String>) -> String {
    let plain = |c: char| c.is_alphanumeric() || " _-".contains(c);
    let mut pieces = text.split("{{");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let named = piece.split_once("}}").map(|(name, rest)| (name.trim(), rest));
        let named = named.filter(|(name, _)| !name.is_empty() && name.chars().all(plain));
        match named.and_then(|(name, rest)| Some((value(name)?, rest))) {
            Some((value, rest)) => text.extend([&value, rest]),
            None => text.extend(["{{", piece]),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_filled_once_and_other_braces_stay() {
        let text = "To {{ 言語 }}: {{text}} {{言語}} {{a: 1}} {{}} {{open".into();
        let prompt = SavedPrompt { name: " /Say ".into(), text }.checked().unwrap();
        assert_eq!(
            (prompt.name.as_str(), prompt.variables()),
            ("say", vec!["言語".into(), "text".into()])
        );
        let filled = prompt.filled(|name| if name == "text" { "{{言語}}" } else { "de" }.into());
        assert_eq!(filled, "To de: {{言語}} de {{a: 1}} {{}} {{open");
        assert!(SavedPrompt { name: "two words".into(), ..prompt }.checked().is_err());
    }
}
