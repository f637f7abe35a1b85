//! How the user likes voice. It is kept in the browser, since voices differ from one device to the next.

use crate::client::{browser, json};
use leptos::prelude::window;
use serde::{Deserialize, Serialize};

const KEY: &str = "natter-voice";

/// The JSON of this type is the stored format.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choices {
    /// Empty for the usual one.
    pub voice: String,
    /// In percent.
    pub speed: u16,
    pub push_to_talk: bool,
    pub consent: Consent,
}

/// What the browser's own speech features may send to its maker. Each includes the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Consent {
    Nothing,
    Text,
    Audio,
}

impl Default for Choices {
    fn default() -> Self {
        Self { voice: String::new(), speed: 100, push_to_talk: false, consent: Consent::Nothing }
    }
}

impl Choices {
    pub fn load() -> Self {
        let saved = || json::parse(&window().local_storage().ok()??.get_item(KEY).ok()??).ok();
        saved().unwrap_or_default()
    }

    pub fn save(&self) {
        let json = serde_json::to_string(self).unwrap_or_default();
        browser::report(
            window().local_storage().and_then(|storage| {
                storage.map(|storage| storage.set_item(KEY, &json)).transpose()
            }),
        );
    }
}
