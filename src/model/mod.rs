//! The product's data and its rules. Pure, and the same on the server and in the browser.

mod account;
mod boot;
mod chat;
mod chat_settings;
mod connection;
mod delta;
mod details;
mod error;
mod event;
mod ids;
pub mod limits;
mod message;
mod models;
mod money;
mod part;

pub use account::{Account, check_email, check_password};
pub use boot::{Boot, Screen, Snapshot};
pub use chat::{Branch, Chat, ChatList, clean_title};
pub use chat_settings::{ChatSettings, Effort};
pub use connection::{Connection, Download, GGUF, NewConnection, Offer, PRESETS, Preset};
pub use delta::{Delta, Gap};
pub use details::{Cut, Details, Forecast, Gauge};
pub use error::{Error, ErrorKind, Refusal, Result};
pub use event::{Changes, Event, HEARTBEAT_SECONDS, Tombstone};
pub use ids::{ChatId, MessageId, Revision, UserId};
pub use message::{Finish, Message, Prompt, Role, Status, Usage};
pub use models::{
    Facts, Lineup, Model, ModelList, ModelSettings, Setting, SettingValue, model_name,
};
pub use money::{Money, Price, Rates};
pub use part::{Part, ToolState};
