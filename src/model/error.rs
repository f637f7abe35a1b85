use leptos::server_fn::{
    codec::JsonEncoding,
    error::{FromServerFnError, ServerFnErrorErr},
};
use serde::{Deserialize, Serialize};
use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// A failure that is safe to show: its message says what happened and what to do next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refusal: Option<Refusal>,
    /// After a stale edit, the version that another device has saved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub theirs: Option<String>,
    /// What the inspector and the log know it by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<String>,
}

/// The kinds that the public API promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "ssr", derive(schemars::JsonSchema))]
pub enum ErrorKind {
    Auth,
    RateLimit,
    Quota,
    Overloaded,
    ContextLength,
    ContentFilter,
    Timeout,
    Network,
    Budget,
    Invalid,
    Internal,
}

/// Why Natter itself refused a request, where the kind alone does not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Refusal {
    SignedOut,
    Forbidden,
    NotFound,
    WrongMethod,
    Conflict,
    TooLarge,
    RetryAfterSeconds(u32),
}

impl ErrorKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Auth => "auth",
            Self::RateLimit => "rate_limit",
            Self::Quota => "quota",
            Self::Overloaded => "overloaded",
            Self::ContextLength => "context_length",
            Self::ContentFilter => "content_filter",
            Self::Timeout => "timeout",
            Self::Network => "network",
            Self::Budget => "budget",
            Self::Invalid => "invalid",
            Self::Internal => "internal",
        }
    }
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), refusal: None, theirs: None, request: None }
    }

    pub fn because(self, refusal: Refusal) -> Self {
        Self { refusal: Some(refusal), ..self }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// Also the answer for what belongs to someone else.
    pub fn not_found(what: &str) -> Self {
        Self::invalid(format!("This {what} does not exist, or it was deleted."))
            .because(Refusal::NotFound)
    }

    pub fn conflict(message: impl Into<String>) -> Self {
        Self::invalid(message).because(Refusal::Conflict)
    }

    pub fn stale(message: impl Into<String>, theirs: String) -> Self {
        Self { theirs: Some(theirs), ..Self::conflict(message) }
    }

    /// Refuses to put `new` in the place of a version that the user has not `seen`.
    pub fn check_fresh(what: &str, seen: Option<&str>, stored: &str, new: &str) -> Result<()> {
        match seen.is_none_or(|seen| seen == stored) || stored == new {
            true => Ok(()),
            false => Err(Self::stale(
                format!("{what} was changed on another device meanwhile."),
                stored.into(),
            )),
        }
    }

    pub fn too_large(message: impl Into<String>) -> Self {
        Self::invalid(message).because(Refusal::TooLarge)
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Auth, message).because(Refusal::Forbidden)
    }

    pub fn signed_out() -> Self {
        Self::new(ErrorKind::Auth, "You are signed out. Sign in to go on.")
            .because(Refusal::SignedOut)
    }

    pub fn unreachable() -> Self {
        Self::new(ErrorKind::Network, "Natter cannot be reached. Check your connection.")
    }

    pub fn is(&self, refusal: Refusal) -> bool {
        self.refusal == Some(refusal)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl FromServerFnError for Error {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        match error {
            ServerFnErrorErr::Request(_) => Self::unreachable(),
            // In the browser this is an answer that is not ours, such as a proxy's error page.
            ServerFnErrorErr::Deserialization(_) if !cfg!(feature = "ssr") => Self::unreachable(),
            ServerFnErrorErr::Args(why)
            | ServerFnErrorErr::MissingArg(why)
            | ServerFnErrorErr::Deserialization(why) => {
                Self::invalid(format!("The request is malformed: {why}"))
            }
            other => Self::new(ErrorKind::Internal, other.to_string()),
        }
    }
}
