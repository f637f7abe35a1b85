//! What is known of each model, and what the admin has said about it.

use super::{Error, Price};
use serde::{Deserialize, Serialize};

/// `None` is unknown. Such a model is taken to accept images and tools, but no video or sound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Facts {
    /// The tokens that a request and its reply may have.
    pub context: Option<u32>,
    pub max_output: Option<u32>,
    pub images: Option<bool>,
    pub video: Option<bool>,
    pub sound: Option<bool>,
    pub tools: Option<bool>,
    pub reasoning: Option<bool>,
    pub price: Option<Price>,
}

impl Facts {
    /// Fills the gaps from a less trusted source.
    pub fn or(self, other: Self) -> Self {
        Self {
            context: self.context.or(other.context),
            max_output: self.max_output.or(other.max_output),
            images: self.images.or(other.images),
            video: self.video.or(other.video),
            sound: self.sound.or(other.sound),
            tools: self.tools.or(other.tools),
            reasoning: self.reasoning.or(other.reasoning),
            price: self.price.or(other.price),
        }
    }
}

/// The admin's word on a model. The JSON of this type is the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ModelSettings {
    pub name: Option<String>,
    pub aliases: Vec<String>,
    pub hidden: bool,
    /// Offered although the provider does not list it.
    pub unlisted: bool,
    pub context: Option<u32>,
    pub price: Option<Price>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Model {
    /// `connection/model`.
    pub id: String,
    /// With the admin's settings applied.
    pub facts: Facts,
    pub settings: ModelSettings,
}

impl Model {
    pub fn name(&self) -> &str {
        self.settings.name.as_deref().unwrap_or(model_name(&self.id))
    }
}

/// The little that every page needs to know of the site's models.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lineup {
    pub connections: Vec<String>,
    pub default: Option<String>,
    /// The one that draws.
    pub image_model: Option<String>,
    /// The id and the name of each model that the admin has renamed.
    pub names: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModelList {
    /// Only an admin gets the hidden ones.
    pub models: Vec<Model>,
    pub lineup: Lineup,
    /// The full names of those that embed, draw, transcribe and speak.
    pub embedders: Vec<String>,
    pub painters: Vec<String>,
    pub transcribers: Vec<String>,
    pub speakers: Vec<String>,
    /// Why a connection's models are missing.
    pub errors: Vec<Error>,
}

/// A setting of the whole site that a variable can pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Setting {
    DefaultModel,
    FallbackModel,
    EmbeddingModel,
    ImageModel,
    TranscriptionModel,
    SpeechModel,
    CacheSeconds,
}

impl Setting {
    pub const ALL: [Self; 7] = [
        Self::DefaultModel,
        Self::FallbackModel,
        Self::EmbeddingModel,
        Self::ImageModel,
        Self::TranscriptionModel,
        Self::SpeechModel,
        Self::CacheSeconds,
    ];

    /// As it is stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::DefaultModel => "default_model",
            Self::FallbackModel => "fallback_model",
            Self::EmbeddingModel => "embedding_model",
            Self::ImageModel => "image_model",
            Self::TranscriptionModel => "transcription_model",
            Self::SpeechModel => "speech_model",
            Self::CacheSeconds => "cache_seconds",
        }
    }

    pub fn variable(self) -> String {
        format!("NATTER_{}", self.name().to_ascii_uppercase())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SettingValue {
    pub setting: Setting,
    /// Empty if it is unset.
    pub value: String,
    pub pinned: bool,
}

/// The model's own name, without its connection.
pub fn model_name(model: &str) -> &str {
    model.split_once('/').map_or(model, |(_, name)| name)
}
