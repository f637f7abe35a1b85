//! The response cache: a user who asks exactly the same again gets the same reply, for nothing.

use super::context::History;
use crate::{
    model::{Finish, Message, Part, Result, Status, UserId},
    server::{App, secrets::digest, store::now},
};
use serde_json::json;

/// One request's place in one user's cache.
pub struct Entry {
    request: String,
    /// The time of the oldest entry that still counts.
    since: i64,
}

impl Entry {
    /// `None` while the cache is off, and for a chat with collections or tools, whose answers may change.
    pub fn of(app: &App, history: &History, model: &str) -> Option<Self> {
        let since = now()
            - app
                .connections
                .cache_lifetime()
                .filter(|_| history.settings.collections.is_empty() && history.tools().is_empty())?
                .as_millis() as i64;
        let said =
            history.messages.iter().map(|message| json!([message.role, bare(&message.parts)]));
        let request = json!([model, history.settings, said.collect::<Vec<_>>()]);
        Some(Self { request: digest(&request.to_string()), since })
    }

    pub async fn read(&self, app: &App, user: &UserId) -> Result<Option<Vec<Part>>> {
        let reply = app.store.view(user).await?.cached_reply(&self.request, self.since).await?;
        let whole =
            |reply: &Message| (reply.status, reply.finish) == (Status::Done, Some(Finish::Stop));
        // A file lives only as long as the reply that it was made for.
        let reply = reply.filter(|reply| reply.parts.iter().all(|part| part.file_id().is_none()));
        Ok(reply.filter(whole).map(|reply| bare(&reply.parts)))
    }

    /// The entry counts from the moment that the reply is stored as done.
    pub async fn write(&self, app: &App, user: &UserId, reply: &Message) {
        if let Err(error) = app.store.cache_reply(user, &self.request, reply, self.since).await {
            tracing::warn!("a reply was not cached: {error}");
        }
    }
}

/// Without the provider's state, which holds for one chat only.
fn bare(parts: &[Part]) -> Vec<Part> {
    let mut parts: Vec<_> = parts.iter().filter(|part| part.prose() != Some("")).cloned().collect();
    parts.iter_mut().filter_map(Part::opaque_mut).for_each(|opaque| *opaque = None);
    parts
}
