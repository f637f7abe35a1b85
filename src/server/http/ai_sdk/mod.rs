//! The AI SDK's UI protocol: its request, its messages and its stream.

mod calls;
mod cursor;
mod encoder;
mod files;
mod messages;
mod request;
mod settings;
mod stream;
mod submit;

pub use cursor::Cursor;
pub use messages::{Audience, UiMessage, UiPart};
pub use request::Request;
pub use settings::Settings;
pub use stream::stream;
pub use submit::submit;
