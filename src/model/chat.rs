use super::{ChatId, Error, FolderId, Message, MessageId, Result, Revision, limits};
use serde::{Deserialize, Serialize};

/// A tree of messages. The user sees the branch that ends in `leaf`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Chat {
    pub id: ChatId,
    pub title: String,
    /// Set once the user or a model has named the chat; until then its first words stand in.
    pub titled: bool,
    pub leaf: Option<MessageId>,
    /// The model that was last asked. A new default must not move the chat to another provider.
    pub model: Option<String>,
    /// Whether it has `ChatSettings` of its own. They are fetched when needed, as they can be long.
    pub has_settings: bool,
    pub place: Place,
    pub folder: Option<FolderId>,
    /// Set when a reply starts, until a tab has shown its end.
    pub unread: bool,
    /// When a reply was last asked for, in Unix milliseconds.
    pub active_at: i64,
    pub rev: Revision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "ssr", derive(schemars::JsonSchema))]
pub enum Place {
    Listed,
    Pinned,
    Archived,
    /// In no list and no search, and deleted when the user leaves it.
    Temporary,
}

/// A link to a snapshot of a chat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Share {
    pub token: String,
    /// Whether the chat is still as the snapshot has it.
    pub current: bool,
}

/// A page of chats, newest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChatList {
    pub chats: Vec<Chat>,
    pub next: Option<String>,
}

/// A stretch of a branch, with the other versions of its messages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Branch {
    pub chat: Chat,
    pub messages: Vec<Message>,
}

impl Chat {
    pub fn new(id: ChatId, first_words: &str, now: i64) -> Self {
        Self {
            id,
            title: title_from_prompt(first_words),
            titled: false,
            leaf: None,
            model: None,
            has_settings: false,
            place: Place::Listed,
            folder: None,
            unread: false,
            active_at: now,
            rev: 0,
        }
    }

    /// Its title says nothing, since browsers keep titles in their history.
    pub fn temporary(id: ChatId, now: i64) -> Self {
        Self { titled: true, place: Place::Temporary, ..Self::new(id, "Temporary chat", now) }
    }

    pub fn is_temporary(&self) -> bool {
        self.place == Place::Temporary
    }
}

impl Place {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Listed => "listed",
            Self::Pinned => "pinned",
            Self::Archived => "archived",
            Self::Temporary => "temporary",
        }
    }
}

/// Where a list goes on: with the chats that are older than this one.
pub fn cursor_at(active_at: i64, id: &ChatId) -> String {
    format!("{active_at}.{id}")
}

/// Puts a text on one line. Lazy, since a prompt may be megabytes long.
fn one_line(text: &str) -> impl Iterator<Item = char> {
    text.split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .flat_map(|word| std::iter::once(' ').chain(word.chars()))
        .skip(1)
}

pub fn clean_title(title: &str) -> Result<String> {
    let most = limits::TITLE_CHARS;
    let title: String = one_line(title).take(most + 1).collect();
    match title.chars().count() {
        0 => Err(Error::invalid("A title cannot be empty.")),
        count if count > most => {
            Err(Error::too_large(format!("A title may have {most} characters at most.")))
        }
        _ => Ok(title),
    }
}

/// `of` is what has the name, such as "A folder".
pub fn clean_name(name: &str, of: &str) -> Result<String> {
    let most = limits::NAME_CHARS;
    let name = clean_title(name).ok().filter(|name| name.chars().count() <= most);
    name.ok_or_else(|| Error::invalid(format!("{of}’s name has 1 to {most} characters.")))
}

fn title_from_prompt(prompt: &str) -> String {
    let mut chars = one_line(prompt);
    let start: String = chars.by_ref().take(60).collect();
    match chars.next() {
        None if start.is_empty() => "New chat".into(),
        None => start,
        Some(_) => {
            let cut = start.rfind(' ').filter(|at| *at > start.len() / 2);
            format!("{}…", &start[..cut.unwrap_or(start.len())])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prompt_gives_a_short_title_on_one_line() {
        assert_eq!(title_from_prompt("  Hello\n\tthere\0you "), "Hello there you");
        assert_eq!(title_from_prompt(" "), "New chat");
        assert_eq!(title_from_prompt(&"名".repeat(99)), "名".repeat(60) + "…");
        let words = ["seventy"; 7].join(" ");
        assert_eq!(title_from_prompt(&"seventy ".repeat(20)), words + "…");
    }

    #[test]
    fn a_title_is_neither_empty_nor_endless() {
        assert_eq!(clean_title(" a\r\nb ").unwrap(), "a b");
        assert!(clean_title("\n").is_err());
        assert!(clean_title(&"é".repeat(200)).is_ok());
        assert!(clean_title(&"é".repeat(201)).is_err());
    }
}
