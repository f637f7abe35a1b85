use super::{Changes, ChatId, ErrandId, MessageId, Prompt, Revision};
use serde::{Deserialize, Serialize};

/// Something that the user has done, on its way to the server. Its JSON is also the format in which
/// a browser keeps it, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Errand {
    Send(Box<Prompt>),
    Rename {
        chat: ChatId,
        title: String,
        /// The title that the user saw. Without it, any is replaced.
        seen: Option<String>,
    },
    DeleteChats {
        chats: Vec<ChatId>,
        /// The newest revision of them that the user saw. Without it, newer messages go too.
        seen: Option<Revision>,
        /// What was waiting for these chats. It must not arrive after them.
        #[serde(default)]
        calls_off: Vec<ErrandId>,
    },
    DeletePrompt {
        chat: ChatId,
        message: MessageId,
    },
    /// Reverses a deletion, or calls it off if it has not arrived.
    Undo(ErrandId),
}

/// The server's answer to an errand.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    /// False if a queued message has to wait on. The rows then show for what.
    pub done: bool,
    pub changes: Changes,
}

impl Errand {
    pub fn chats(&self) -> &[ChatId] {
        match self {
            Self::Send(prompt) => std::slice::from_ref(&prompt.chat),
            Self::Rename { chat, .. } | Self::DeletePrompt { chat, .. } => {
                std::slice::from_ref(chat)
            }
            Self::DeleteChats { chats, .. } => chats,
            Self::Undo(_) => &[],
        }
    }

    pub fn prompt(&self) -> Option<&Prompt> {
        if let Self::Send(prompt) = self { Some(prompt) } else { None }
    }

    /// The same, from a user who has seen the other device's version.
    pub fn insisting(mut self) -> Self {
        match &mut self {
            Self::Send(prompt) => prompt.seen = None,
            Self::Rename { seen, .. } => *seen = None,
            Self::DeleteChats { seen, .. } => *seen = None,
            Self::DeletePrompt { .. } | Self::Undo(_) => {}
        }
        self
    }
}

impl Delivery {
    pub fn done(changes: Changes) -> Self {
        Self { done: true, changes }
    }
}
