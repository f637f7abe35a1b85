//! The AI SDK's UI protocol: its request, its messages and its stream.

mod calls;
mod files;
mod messages;
mod request;
mod stream;
mod submit;

pub use files::root;
pub use messages::{ui_message, ui_part};
pub use request::Request;
pub use stream::stream;
pub use submit::submit;
