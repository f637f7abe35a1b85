//! The product's data and its rules. Pure, and the same on the server and in the browser.

mod account;
mod artifact;
mod assistant;
mod boot;
#[cfg(feature = "ssr")]
mod caller;
mod chat;
mod chat_settings;
mod connection;
mod delta;
mod details;
mod device;
mod errand;
mod error;
mod event;
mod file;
mod file_kind;
mod history;
mod ids;
mod knowledge;
pub mod limits;
mod message;
mod models;
mod money;
mod numbers;
mod part;
mod personal;
mod picture;
#[cfg(feature = "ssr")]
pub mod plain;
mod profile;
#[cfg(feature = "ssr")]
mod sheet;
mod text;
mod tool;
pub mod voice;
#[cfg(any(feature = "ssr", feature = "widget"))]
pub mod widget;

pub use account::{Account, check_email, check_password};
pub use artifact::Artifact;
pub use assistant::{Assistant, AssistantCard, Example, SavedAssistant, Version};
#[cfg(feature = "ssr")]
pub use boot::Fringe;
pub use boot::{Boot, Screen, Snapshot};
#[cfg(feature = "ssr")]
pub use caller::{Caller, CallerTool};
pub use chat::{Branch, Chat, ChatList, Place, Share, clean_name, clean_title, cursor_at};
pub use chat_settings::{ChatSettings, Effort, check_instructions};
pub use connection::{Connection, Download, GGUF, NewConnection, Offer, PRESETS, Preset};
pub use delta::{Delta, Gap};
pub use details::{Cut, Details, Feedback, Forecast, Gauge};
pub use device::{Device, PushSubscription};
pub use errand::{Delivery, Errand};
pub use error::{Error, ErrorKind, Refusal, Result};
pub use event::{Changes, Event, HEARTBEAT_SECONDS, RELEASE_HEADER, Tombstone};
pub use file::{FileInfo, Medium, Reading, file_name};
pub use file_kind::FileKind;
pub use history::{Clock, Found, Hit, Move, Shelf};
pub use ids::{
    AssistantId, ChatId, CollectionId, ErrandId, FileId, FolderId, MemoryId, MessageId, Revision,
    UserId,
};
pub use knowledge::{Collection, Document, Documents, Indexing, Knowledge, Passage, SearchBy};
pub use message::{Finish, Message, Prompt, Rival, Role, Status, Usage};
pub use models::{
    Facts, Lineup, Model, ModelList, ModelSettings, Setting, SettingValue, model_name,
};
pub use money::{Money, Price, Rates};
pub use numbers::{counted, grouped};
pub use part::{Part, ToolState};
pub use personal::{Memory, Personal, clean_memory};
pub use picture::{PictureWish, Quality, Shape};
pub use profile::{Folder, Preferences, Profile, SavedPrompt, fill_variables};
#[cfg(feature = "ssr")]
pub use sheet::{Sheet, SheetMessage};
pub use text::last_bytes;
pub use tool::{
    CallRecord, Outfit, ServerState, ToolAdmin, ToolInfo, ToolServer, ToolServerForm, ToolSetting,
    Toolset, Verdict,
};
