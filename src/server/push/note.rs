//! What a notification says. The service worker shows it as it is.

use crate::model::{Chat, Message, Part, Status};
use serde::Serialize;

/// Even at six bytes each, these and a title fit the 4 KB of a push message.
const BODY_CHARS: usize = 160;

#[derive(Debug, PartialEq, Serialize)]
pub struct Note {
    title: String,
    body: String,
    /// Below the site's address.
    path: String,
}

impl Note {
    /// `None` for a reply that the user has stopped, or that runs again.
    pub fn about(chat: &Chat, reply: &Message) -> Option<Self> {
        let body = match reply.status {
            Status::Queued | Status::Streaming | Status::Stopped => return None,
            // For a program, and not for the user.
            Status::Waiting if reply.parts.iter().any(Part::awaits_caller) => return None,
            Status::Waiting => "The reply needs your approval.".into(),
            Status::Failed | Status::Interrupted => "The reply has ended early.".into(),
            // A notification outlives the chat.
            Status::Done if chat.is_temporary() || !reply.has_text() => {
                "The reply is ready.".into()
            }
            Status::Done => first_words(&reply.text()),
        };
        Some(Self { title: chat.title.clone(), body, path: format!("c/{}", chat.id) })
    }

    pub fn trial() -> Self {
        let body = "You will hear of replies that end while you are away.".into();
        Self { title: "Notifications are on".into(), body, path: String::new() }
    }
}

fn first_words(text: &str) -> String {
    let words = text.split_whitespace().map(|word| word.trim_matches(['*', '`', '#']));
    let words = words.filter(|word| !word.is_empty());
    let mut chars = words.flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let start: String = chars.by_ref().take(BODY_CHARS).collect();
    if chars.next().is_some() { start + "…" } else { start }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::server::store::testing::{id, message};

    #[test]
    fn a_note_tells_how_the_reply_has_ended() {
        let body = |chat: &Chat, status, text: &str| {
            let reply = Message { status, parts: vec![Part::text(text)], ..message("r", None) };
            Note::about(chat, &reply).map(|note| note.body)
        };
        let (chat, temporary) = (Chat::new(id("c"), "hi", 0), Chat::temporary(id("t"), 0));
        assert_eq!(body(&chat, Status::Done, "## Plan\n**Go** now").unwrap(), "Plan Go now");
        assert_eq!(body(&chat, Status::Done, &"名".repeat(999)).unwrap(), "名".repeat(160) + "…");
        assert_eq!(body(&chat, Status::Waiting, "x").unwrap(), "The reply needs your approval.");
        assert_eq!(body(&temporary, Status::Done, "secret").unwrap(), "The reply is ready.");
        assert_eq!(body(&chat, Status::Stopped, "x"), None);
    }
}
