//! What the app and the widget both need of a browser. It knows nothing of either.

pub mod browser;
pub mod buttons;
pub mod clipboard;
pub mod download;
pub mod icon;
pub mod layout;
pub mod morph;
pub mod portrait;
pub mod untyped;
