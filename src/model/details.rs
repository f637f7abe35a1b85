use super::{MessageId, Money};
use serde::{Deserialize, Serialize};

/// How a reply came about. The JSON of this type is the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    /// What a running reply is waiting for, in words for the user.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub activity: Option<String>,
    /// The model that was asked, when the fallback answered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instead_of: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<Cut>,
    /// With that of a summary written for it. `None` is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<Money>,
    /// A call ended before its last count, so it took more than `cost`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub undercounted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_token_ms: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokens_per_second: Option<u32>,
    /// From the request to the end of the reasoning.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thinking_ms: Option<u32>,
    /// One of several that were asked for together.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub compared: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub feedback: Option<Feedback>,
    /// What the user might ask next.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub follow_ups: Vec<String>,
    /// Copied from the response cache.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub reused: bool,
    /// The name of the assistant that answered, and its version.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assistant: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assistant_version: Option<u32>,
    /// The ids of those that the model was given. Their words are not kept here, so deleting is final.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub memories: Vec<String>,
    /// The prompt has changed the user's memory.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub memorized: bool,
    /// What the model had to do without, in words for the user.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Left out of the browser, which has no use for it.
    #[cfg(feature = "ssr")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gauge: Option<Gauge>,
    /// Likewise.
    #[cfg(feature = "ssr")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assistant_id: Option<super::AssistantId>,
    /// Likewise.
    #[cfg(feature = "ssr")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caller: Option<Box<super::Caller>>,
    /// Likewise. It has gone on by itself after its server stopped, which happens only once.
    #[cfg(feature = "ssr")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub taken_over: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Feedback {
    pub good: bool,
    pub comment: String,
}

/// Where the history that the model got word for word begins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    pub at: MessageId,
    /// False if no summary of the rest could be written.
    pub summarized: bool,
}

/// What a reply has taught about its model, for fitting the next request.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gauge {
    /// The model's own tokens for each thousand that Natter estimates.
    pub per_thousand: u32,
    /// A context size that was guessed from a refusal and then worked, and the time of the guess.
    pub guessed_window: Option<(u32, i64)>,
    /// The provider refused its own state from the turns before this one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub refused_state: bool,
}

/// What the next message is likely to take.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Forecast {
    pub input_tokens: u32,
    /// Whether the model's own tokenizer counted them.
    pub exact: bool,
    /// Of the input and of a reply like the last ones. `None` is unknown.
    pub cost: Option<Money>,
    pub window: Option<u32>,
    /// Whether earlier messages go as a summary.
    pub summarized: bool,
    /// What is left of a budget that is running low.
    #[serde(default)]
    pub budget: Option<String>,
}
