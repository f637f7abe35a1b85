use super::Error;
use serde::{Deserialize, Serialize};

/// A provider as the admin sees it. Its key never leaves the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Connection {
    pub name: String,
    pub base_url: String,
    /// Set by environment variables, and so read-only in the page.
    pub pinned: bool,
}

/// What a provider answered when it was checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Offer {
    /// The address that worked, which may be a corrected form of the one given.
    pub base_url: String,
    pub models: Vec<String>,
}

/// The models to pick from, each as `connection/model`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModelList {
    pub models: Vec<String>,
    pub default: Option<String>,
    /// Whether an environment variable sets the default.
    pub default_pinned: bool,
    /// Why a connection's models are missing.
    pub errors: Vec<Error>,
}

/// The model's own name, without its connection.
pub fn model_name(model: &str) -> &str {
    model.split_once('/').map_or(model, |(_, name)| name)
}
