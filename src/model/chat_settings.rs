use super::{AssistantId, CollectionId, Error, Knowledge, Result, Toolset, limits};
use serde::{Deserialize, Serialize};

/// How one chat asks its model. What is unset is left to the model. The JSON of this type is the
/// stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChatSettings {
    pub instructions: String,
    /// In hundredths.
    pub temperature: Option<u32>,
    pub max_output_tokens: Option<u32>,
    pub effort: Option<Effort>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub collections: Vec<CollectionId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assistant: Option<AssistantId>,
    /// The ids of toolsets. Without a list, those of its assistant, or else the user's usual ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tools: Option<Vec<String>>,
}

/// How hard a model that reasons should think.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "ssr", derive(schemars::JsonSchema))]
pub enum Effort {
    None,
    Low,
    Medium,
    High,
}

impl ChatSettings {
    /// All of them in words, to be shown beside another version.
    pub fn in_words(&self) -> String {
        let lines = [
            Some(self.instructions.clone()).filter(|text| !text.is_empty()),
            self.temperature.map(|t| format!("Temperature: {}.{:02}", t / 100, t % 100)),
            self.max_output_tokens.map(|cap| format!("Longest reply: {cap}")),
            self.effort.map(|effort| format!("Reasoning effort: {effort:?}")),
            (!self.collections.is_empty())
                .then(|| format!("Collections: {}", self.collections.len())),
            self.assistant.as_ref().map(|_| "With an assistant".into()),
            self.tools.as_ref().map(|tools| format!("Tools: {}", tools.join(", "))),
        ];
        match Vec::from_iter(lines.into_iter().flatten()) {
            lines if lines.is_empty() => "No settings of its own.".into(),
            lines => lines.join("\n"),
        }
    }

    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    pub fn check(&self) -> Result<()> {
        check_instructions(&self.instructions)?;
        if self.temperature.is_some_and(|hundredths| hundredths > 200) {
            Err(Error::invalid("The temperature is a number from 0 to 2."))
        } else if self.max_output_tokens.is_some_and(|cap| !(1..=limits::TOKENS).contains(&cap)) {
            Err(Error::invalid("The longest reply is a number of tokens, from 1 to 100 million."))
        } else {
            Toolset::check_ids(self.tools.as_deref().unwrap_or_default())?;
            Knowledge::check_attached(&self.collections)
        }
    }
}

pub fn check_instructions(text: &str) -> Result<()> {
    let most = limits::INSTRUCTIONS_BYTES / 1_000;
    match text.len() > limits::INSTRUCTIONS_BYTES {
        true => Err(Error::too_large(format!("Instructions may be {most} KB long at most."))),
        false => Ok(()),
    }
}

impl Effort {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }
}
