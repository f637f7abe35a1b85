//! The tools that a model can call: Natter's own, and those of MCP servers.

mod admin;
pub mod artifacts;
mod built_in;
mod calculator;
mod own_data;
mod pages;
mod picture;
mod schema;
mod settings;
mod toolbox;
mod web_search;

pub use admin::overview;
pub use built_in::BuiltIn;
pub use calculator::calculate_here;
pub use pages::mentions;
pub use schema::for_providers;
pub use settings::{Caps, Settings, parse_setting};
pub use toolbox::{Entry, Toolbox, permit, toolsets};

use super::{App, connections::Route};
use crate::model::{ChatId, CollectionId, FileId, Money, Passage, UserId};

/// What a call may use.
pub struct Bench<'a> {
    pub app: &'a App,
    pub user: &'a UserId,
    pub chat: &'a ChatId,
    pub route: &'a Route,
    pub collections: &'a [CollectionId],
    pub minutes_ahead_of_utc: i16,
    /// The newest in the chat.
    pub picture: Option<FileId>,
    /// The bytes that a result may have.
    pub room: usize,
}

/// What a call gives.
#[derive(Default)]
pub struct Fruit {
    pub text: String,
    /// They follow the text, each under the number that the reply cites it by.
    pub cited: Vec<Passage>,
    /// As Base64.
    pub pictures: Vec<String>,
    /// `Some` if a model was paid for it, with the cost if that is known.
    pub paid: Option<Option<Money>>,
}

impl Fruit {
    fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }
}

/// Within so many bytes, and saying so if that is less than all.
pub fn clipped(mut text: String, bytes: usize) -> String {
    if text.len() > bytes {
        text.truncate(text.floor_char_boundary(bytes));
        text += "… [the rest is left out]";
    }
    text
}
