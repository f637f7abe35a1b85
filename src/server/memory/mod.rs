//! The facts that a user has Natter keep from one chat to the next.
//!
//! There is no tool for writing one, so nothing that a model has read can do it. They come only from the
//! user's own hand, and from `lessons`, which is shown nothing but what the user has typed.

pub mod lessons;
mod recall;

pub use recall::recall;

use super::{App, secrets::random_bytes, store::Edit};
use crate::model::{Error, Memory, MemoryId, Result, UserId, clean_memory, limits};
use parking_lot::Mutex;
use std::{
    collections::HashMap,
    sync::{Arc, Weak},
};
use tokio::sync::OwnedMutexGuard;

/// Puts each user's lessons in order, so that a correction sees what it corrects.
#[derive(Default)]
pub struct Learners(Mutex<HashMap<UserId, Weak<tokio::sync::Mutex<()>>>>);

impl Learners {
    pub async fn turn(&self, user: &UserId) -> OwnedMutexGuard<()> {
        let lock = {
            let mut all = self.0.lock();
            all.retain(|_, lock| lock.strong_count() > 0);
            let lock = all.get(user).and_then(Weak::upgrade).unwrap_or_default();
            all.insert(user.clone(), Arc::downgrade(&lock));
            lock
        };
        lock.lock_owned().await
    }
}

/// Without an id, adds one. Returns them all.
pub async fn save(
    app: &App,
    user: &UserId,
    id: Option<MemoryId>,
    text: &str,
) -> Result<Vec<Memory>> {
    let (text, mut edit) = (clean_memory(text)?, app.store.edit(user).await?);
    let all = edit.memories().await?;
    let id = match id.or_else(|| Some(all.iter().find(|known| known.text == text)?.id.clone())) {
        Some(id) if all.iter().any(|known| known.id == id) => id,
        Some(_) => return Err(Error::not_found("memory")),
        None => MemoryId::from_bytes(random_bytes()),
    };
    put(&mut edit, id, &text).await?;
    let all = edit.memories().await?;
    app.commit(edit).await.map(|_| all)
}

/// Adds one, or changes it.
pub async fn put(edit: &mut Edit, id: MemoryId, text: &str) -> Result<Memory> {
    let (memory, all) = (Memory { id, text: clean_memory(text)? }, edit.memories().await?);
    if all.len() >= limits::MEMORIES && all.iter().all(|known| known.id != memory.id) {
        return Err(full());
    }
    edit.save_memory(&memory).await.map(|()| memory)
}

fn full() -> Error {
    Error::too_large(format!(
        "Memory is full: it holds {} facts. Delete some to make room.",
        limits::MEMORIES
    ))
}

/// Without an id, all of them. Returns those that are left.
pub async fn delete(app: &App, user: &UserId, id: Option<&MemoryId>) -> Result<Vec<Memory>> {
    let mut edit = app.store.edit(user).await?;
    edit.delete_memories(id).await?;
    let left = edit.memories().await?;
    app.commit(edit).await?;
    app.erase.notify_one();
    Ok(left)
}
