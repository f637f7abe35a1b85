use crate::model::{AssistantId, ChatSettings, CollectionId, Effort, Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a chat or an assistant asks its model. What is unset is left to the model.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct Settings {
    pub instructions: String,
    #[schemars(range(min = 0, max = 2))]
    pub temperature: Option<f64>,
    #[schemars(range(min = 1, max = 100_000_000))]
    pub max_output_tokens: Option<u32>,
    pub effort: Option<Effort>,
    /// The knowledge to search.
    pub collections: Vec<CollectionId>,
    /// For a chat only.
    pub assistant: Option<AssistantId>,
    /// Natter’s toolsets, such as `web` or `mcp:NAME`. Without a list, the assistant’s, or else your usual ones.
    pub tools: Option<Vec<String>>,
}

impl Settings {
    pub fn checked(self) -> Result<ChatSettings> {
        let Self {
            instructions,
            temperature,
            max_output_tokens,
            effort,
            collections,
            assistant,
            tools,
        } = self;
        if temperature.is_some_and(|number| !(0.0..=2.0).contains(&number)) {
            return Err(Error::invalid("The temperature is a number from 0 to 2."));
        }
        let temperature = temperature.map(|number| (number * 100.0).round() as u32);
        let settings = ChatSettings {
            instructions,
            temperature,
            max_output_tokens,
            effort,
            collections,
            assistant,
            tools,
        };
        settings.check().map(|()| settings)
    }
}

impl From<ChatSettings> for Settings {
    fn from(settings: ChatSettings) -> Self {
        let ChatSettings {
            instructions,
            temperature,
            max_output_tokens,
            effort,
            collections,
            assistant,
            tools,
        } = settings;
        let temperature = temperature.map(|hundredths| f64::from(hundredths) / 100.0);
        Self { instructions, temperature, max_output_tokens, effort, collections, assistant, tools }
    }
}
