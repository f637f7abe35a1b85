use super::{
    Chat, ChatId, ChatSettings, Details, Error, FolderId, MessageId, Part, PictureWish, Result,
    Revision, ToolState, limits,
};
use serde::{Deserialize, Serialize};

/// A node of a chat's tree. Versions of a message are siblings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    pub chat: ChatId,
    pub id: MessageId,
    pub parent: Option<MessageId>,
    pub role: Role,
    pub status: Status,
    pub parts: Vec<Part>,
    /// `connection/model`, on replies.
    pub model: Option<String>,
    pub usage: Option<Usage>,
    pub finish: Option<Finish>,
    pub error: Option<Error>,
    pub details: Details,
    /// In Unix milliseconds. Zero until it is stored.
    pub created_at: i64,
    /// Orders siblings, whatever the clocks say.
    pub created_rev: Revision,
    pub rev: Revision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "ssr", derive(schemars::JsonSchema))]
pub enum Role {
    System,
    User,
    Assistant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "ssr", derive(schemars::JsonSchema))]
pub enum Status {
    Queued,
    Streaming,
    /// For an approval, or for the result of a tool that a program runs.
    Waiting,
    Done,
    Stopped,
    Interrupted,
    Failed,
}

/// Why the model ended its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finish {
    Stop,
    Length,
    ToolCalls,
    ContentFilter,
}

/// Input includes the tokens read from and written to the cache, and output the reasoning tokens.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    pub input: u32,
    pub output: u32,
    pub cached: u32,
    pub cache_written: u32,
    pub reasoning: u32,
}

/// What the page sends. It makes the ids, so sending this twice is sending it once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prompt {
    pub chat: ChatId,
    pub id: MessageId,
    pub parent: Option<MessageId>,
    pub text: String,
    /// Files that are uploaded by the time that this is sent, and the wish for a picture.
    #[serde(default)]
    pub attached: Vec<Part>,
    pub reply: MessageId,
    pub model: Option<String>,
    /// For a chat that this prompt starts.
    pub settings: Option<ChatSettings>,
    /// Likewise.
    pub folder: Option<FolderId>,
    /// Likewise.
    #[serde(default)]
    pub temporary: bool,
    /// The message that this is a new version of. What is attached to it is kept.
    pub edits: Option<MessageId>,
    #[serde(default)]
    pub rivals: Vec<Rival>,
    /// With `edits`: when the newest version that the user saw was made. A newer one is a conflict.
    pub seen: Option<Revision>,
    /// It follows the chat's last reply, whatever `parent` says, and only once that is complete.
    #[serde(default)]
    pub queued: bool,
}

/// A further model that answers the same prompt, side by side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rival {
    pub reply: MessageId,
    pub model: String,
}

impl Message {
    pub fn new(chat: ChatId, id: MessageId, role: Role, parts: Vec<Part>) -> Self {
        Self {
            chat,
            id,
            parent: None,
            role,
            status: Status::Done,
            parts,
            model: None,
            usage: None,
            finish: None,
            error: None,
            details: Details::default(),
            created_at: 0,
            created_rev: 0,
            rev: 0,
        }
    }

    /// An empty reply to this message.
    pub fn reply(&self, id: MessageId) -> Self {
        Self {
            parent: Some(self.id.clone()),
            status: Status::Queued,
            ..Self::new(self.chat.clone(), id, Role::Assistant, Vec::new())
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(|part| match part {
            Part::Text { text, .. } => Some(text.as_str()),
            _ => None,
        })
    }

    /// What the message says, without reasoning or attachments.
    pub fn text(&self) -> String {
        self.texts().collect::<Vec<_>>().join("\n\n")
    }

    /// The parts since its last round of tool calls.
    pub fn last_step(&self) -> &[Part] {
        self.parts.rsplit(|part| matches!(part, Part::Step)).next().unwrap_or_default()
    }

    /// Ends it for good with this status. A call that was under way is never run again.
    pub fn ended(mut self, status: Status) -> Self {
        for part in &mut self.parts {
            let words = match (part.call_state().filter(|state| !state.has_ended()), status) {
                (None, _) => continue,
                (Some(ToolState::Running), Status::Stopped) => {
                    "The user stopped this call. It may have taken effect already."
                }
                (Some(ToolState::Running), _) => {
                    "Natter was interrupted during this call, so its outcome is unknown. It was not run again."
                }
                _ if self.finish == Some(Finish::Length)
                    && matches!(part, Part::ToolCall { input, .. } if input.is_string()) =>
                {
                    "The limit on one answer cut this call's arguments off, so it was not run. Do the work in smaller pieces."
                }
                _ => "This call was not run.",
            };
            part.settle(ToolState::OutputError, Some(words.into()));
        }
        if self.last_step().iter().any(|part| part.call_state().is_some()) {
            self.parts.push(Part::Step);
        }
        #[cfg(feature = "ssr")]
        drop(self.details.caller.take());
        Self { status, ..self }
    }

    /// What a chat can be named after: its text, or else the name of its first file.
    pub fn subject(&self) -> String {
        let file = self.parts.iter().find_map(Part::file_name).filter(|_| !self.has_text());
        file.map_or_else(|| self.text(), str::to_owned)
    }

    pub fn has_text(&self) -> bool {
        self.texts().any(|text| !text.trim().is_empty())
    }

    pub fn prose_bytes(&self) -> usize {
        self.parts.iter().filter_map(Part::prose).map(str::len).sum()
    }

    /// The bytes of its JSON.
    pub fn weight(&self) -> usize {
        serde_json::to_vec(self).map_or(0, |json| json.len())
    }

    /// Whether this is a reply that ended before the model was through.
    pub fn is_unfinished(&self) -> bool {
        match self.status {
            Status::Stopped | Status::Interrupted | Status::Failed => true,
            Status::Done => self.finish == Some(Finish::Length),
            Status::Queued | Status::Streaming | Status::Waiting => false,
        }
    }

    /// Checks a message that a caller wrote.
    pub fn check(&self) -> Result<()> {
        let limit = match self.role {
            Role::Assistant => limits::REPLY_BYTES,
            Role::System | Role::User => limits::MESSAGE_BYTES,
        };
        if self.prose_bytes() > limit {
            return Err(Error::too_large(format!(
                "This message is longer than the limit of {} MB. Shorten it, or send it in parts.",
                limit / limits::MB
            )));
        }
        if self.parts.len() > limits::PARTS_IN_A_MESSAGE {
            let most = limits::PARTS_IN_A_MESSAGE;
            return Err(Error::too_large(format!("A message may have {most} parts at most.")));
        }
        let files = self.parts.iter().filter(|part| matches!(part, Part::File { .. })).count();
        if files > limits::FILES_IN_A_MESSAGE {
            let most = limits::FILES_IN_A_MESSAGE;
            return Err(Error::too_large(format!("A message may have {most} files at most.")));
        } else if self.role != Role::User || self.has_text() {
        } else if self.parts.iter().any(PictureWish::is) {
            return Err(Error::invalid("Describe the picture that you want."));
        } else if files == 0 {
            return Err(Error::invalid("The message is empty."));
        }
        Ok(())
    }
}

impl Prompt {
    /// Whether it needs no chat to exist.
    pub fn can_start_chat(&self) -> bool {
        self.parent.is_none() && self.edits.is_none() && !self.queued
    }

    /// The chat that it starts, if it does.
    pub fn new_chat(&self, now: i64) -> Chat {
        match self.temporary {
            true => Chat::temporary(self.chat.clone(), now),
            false => Chat {
                folder: self.folder.clone(),
                ..Chat::new(self.chat.clone(), &self.message().subject(), now)
            },
        }
    }

    pub fn message(&self) -> Message {
        let mut parts = self.attached.clone();
        parts.extend(
            (parts.is_empty() || !self.text.trim().is_empty()).then(|| Part::text(&self.text)),
        );
        Message {
            parent: self.parent.clone(),
            ..Message::new(self.chat.clone(), self.id.clone(), Role::User, parts)
        }
    }
}

impl Role {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::System => "system",
            Self::User => "user",
            Self::Assistant => "assistant",
        }
    }
}

impl Status {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Streaming => "streaming",
            Self::Waiting => "waiting",
            Self::Done => "done",
            Self::Stopped => "stopped",
            Self::Interrupted => "interrupted",
            Self::Failed => "failed",
        }
    }

    /// Whether it is for the user to say how the chat goes on.
    pub fn needs_user(self) -> bool {
        matches!(self, Self::Waiting | Self::Stopped | Self::Interrupted | Self::Failed)
    }

    pub fn has_ended(self) -> bool {
        !self.is_running() && self != Self::Waiting
    }

    pub fn is_running(self) -> bool {
        matches!(self, Self::Queued | Self::Streaming)
    }
}

impl Finish {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Stop => "stop",
            Self::Length => "length",
            Self::ToolCalls => "tool_calls",
            Self::ContentFilter => "content_filter",
        }
    }
}

impl Usage {
    pub fn tokens(self) -> u64 {
        u64::from(self.input) + u64::from(self.output)
    }

    /// The total of two calls, as when a reply is continued.
    pub fn plus(self, other: Self) -> Self {
        Self {
            input: self.input.saturating_add(other.input),
            output: self.output.saturating_add(other.output),
            cached: self.cached.saturating_add(other.cached),
            cache_written: self.cache_written.saturating_add(other.cache_written),
            reasoning: self.reasoning.saturating_add(other.reasoning),
        }
    }
}
