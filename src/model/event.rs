use super::{Chat, ChatId, Delta, Error, Message, MessageId, Profile, Revision};
use serde::{Deserialize, Serialize};

/// The longest that an event stream stays silent.
pub const HEARTBEAT_SECONDS: u32 = 15;
/// Names the server's release, in the answer that starts an event stream.
pub const RELEASE_HEADER: &str = "natter-release";

/// What the server tells a tab.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    Changes(Changes),
    /// Committed steps of a running reply.
    Deltas {
        chat: ChatId,
        message: MessageId,
        deltas: Vec<Delta>,
    },
    /// A reply has failed, and the store cannot record even that yet.
    Unsaved {
        chat: ChatId,
        message: MessageId,
        error: Error,
    },
    /// The database has gone back, as by a restore, and the tab must start over.
    Reset,
    /// Asks whether anybody is looking, before a notification goes out.
    RollCall,
    /// On the server's bus only: another node may have written what no event has told.
    #[serde(skip)]
    Missed,
}

/// The rows of one user that were written after revision `since`, up to `rev`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Changes {
    pub since: Revision,
    pub rev: Revision,
    pub chats: Vec<Chat>,
    /// Some of those that are new, and have all their messages here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub begun: Vec<ChatId>,
    pub messages: Vec<Message>,
    pub deleted: Vec<Tombstone>,
    pub profile: Option<Profile>,
}

/// Marks a deleted message, or without one a deleted chat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tombstone {
    pub chat: ChatId,
    pub message: Option<MessageId>,
    pub rev: Revision,
}

impl Event {
    /// The chats that this is about, each once.
    pub fn chats(&self) -> Vec<&ChatId> {
        match self {
            Self::Changes(changes) => {
                let mut chats: Vec<_> = changes.chats.iter().map(|chat| &chat.id).collect();
                chats.extend(changes.messages.iter().map(|message| &message.chat));
                chats.extend(changes.deleted.iter().map(|tombstone| &tombstone.chat));
                chats.sort();
                chats.dedup();
                chats
            }
            Self::Deltas { chat, .. } | Self::Unsaved { chat, .. } => vec![chat],
            Self::Reset | Self::RollCall | Self::Missed => Vec::new(),
        }
    }
}
