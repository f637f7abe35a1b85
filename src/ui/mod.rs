//! Components and pages. They read the client and never fetch by themselves.

mod app;
mod assistants;
mod banner;
mod chat;
mod chats_page;
mod clipboard;
mod commands;
mod composer;
mod connect;
mod dialog;
mod editor;
mod figures;
mod follow_ups;
mod forecast;
mod form;
mod install;
mod knowledge;
mod later;
mod launch;
mod layout;
mod message;
mod message_actions;
mod model_fields;
mod models_page;
mod notice;
mod panels;
mod parts;
mod personal;
#[cfg(feature = "ssr")]
mod plain;
mod prose;
mod screens;
mod scroll;
mod search;
mod settings;
#[cfg(feature = "ssr")]
mod sheet;
#[cfg(feature = "ssr")]
mod shell;
mod sidebar;
mod sign_in;
mod site;
mod theme;
mod tools_page;
mod top_bar;
mod transcript;
mod viewer;
mod voice;
#[cfg(feature = "ssr")]
mod widget_page;
mod window;

use crate::dom::{download, icon, portrait};

#[cfg(feature = "hydrate")]
pub use app::hydrate;
#[cfg(feature = "ssr")]
pub use plain::plain;
#[cfg(feature = "ssr")]
pub use sheet::sheet;
#[cfg(feature = "ssr")]
pub use shell::shell;
#[cfg(feature = "ssr")]
pub use widget_page::{loader, widget_page};
