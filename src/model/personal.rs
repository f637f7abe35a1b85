//! What a user has all of their chats know.

use super::{Error, MemoryId, Result, limits};
use serde::{Deserialize, Serialize};

/// The JSON of this type is the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Personal {
    pub instructions: String,
    pub remembers: bool,
    /// The toolsets of a chat that has not chosen its own.
    pub tools: Vec<String>,
    /// The tools that run without asking, as `server/name`. Natter's own have no server.
    pub allowed: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    pub id: MemoryId,
    pub text: String,
}

/// On one line.
pub fn clean_memory(text: &str) -> Result<String> {
    let most = limits::MEMORY_CHARS;
    let words =
        text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let text = Vec::from_iter(words.take(most)).join(" ");
    match (1..=most).contains(&text.chars().count()) {
        true => Ok(text),
        false => Err(Error::invalid(format!("A memory has 1 to {most} characters."))),
    }
}
