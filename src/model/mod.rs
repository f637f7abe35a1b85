//! The product's data and its rules. Pure, and the same on the server and in the browser.

mod account;
mod boot;
mod chat;
mod connection;
mod delta;
mod error;
mod event;
mod ids;
pub mod limits;
mod message;
mod part;

pub use account::{Account, check_email, check_password};
pub use boot::{Boot, Screen, Snapshot};
pub use chat::{Branch, Chat, ChatList, clean_title};
pub use connection::{Connection, ModelList, Offer, model_name};
pub use delta::{Delta, Gap};
pub use error::{Error, ErrorKind, Refusal, Result};
pub use event::{Changes, Event, HEARTBEAT_SECONDS, Tombstone};
pub use ids::{ChatId, MessageId, Revision, UserId};
pub use message::{Finish, Message, Prompt, Role, Status, Usage};
pub use part::{Part, ToolState};
