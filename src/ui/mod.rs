//! Components and pages. They read the client and never fetch by themselves.

mod app;
mod chat;
mod clipboard;
mod composer;
mod connect;
mod dialog;
mod form;
mod icon;
mod layout;
mod message;
mod message_actions;
mod model_picker;
mod notice;
mod parts;
mod scroll;
mod settings;
#[cfg(feature = "ssr")]
mod shell;
mod sidebar;
mod sign_in;
mod site;
mod theme;
mod transcript;

#[cfg(feature = "hydrate")]
pub use app::hydrate;
#[cfg(feature = "ssr")]
pub use shell::shell;
