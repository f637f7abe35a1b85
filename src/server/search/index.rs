//! Brings a user's index up to date by revision, so that no reply ever waits for it.

use crate::search::words;
use crate::{
    model::{ChatId, Result, UserId},
    server::store::{Store, failure},
};
use std::hash::{BuildHasher, RandomState};
use tokio::sync::Mutex;

/// About how much text goes into one transaction, which replies have to wait for.
const BATCH_BYTES: usize = 200_000;

#[derive(Default)]
pub struct Index {
    /// A user's searches take turns, and so share the work.
    turns: [Mutex<()>; 32],
    hasher: RandomState,
}

impl Index {
    pub async fn catch_up(&self, store: &Store, user: &UserId) -> Result<()> {
        let _turn = self.turns[self.hasher.hash_one(user) as usize % self.turns.len()].lock().await;
        let Some((rev, mut stale)) = store.view(user).await?.unindexed_chats().await? else {
            return Ok(());
        };
        loop {
            let batch = read(store, user, &mut stale).await?;
            let split = move || {
                Vec::from_iter(batch.into_iter().map(|(id, text)| (id, words::for_index(&text))))
            };
            let entries = tokio::task::spawn_blocking(split).await.map_err(failure)?;
            store.index(user, &entries, stale.is_empty().then_some(rev)).await?;
            if stale.is_empty() {
                return Ok(());
            }
        }
    }
}

/// Takes a batch from `stale`, and gives all the text of each.
async fn read(
    store: &Store,
    user: &UserId,
    stale: &mut Vec<ChatId>,
) -> Result<Vec<(ChatId, String)>> {
    let (mut view, mut batch, mut bytes) = (store.view(user).await?, Vec::new(), 0);
    while bytes < BATCH_BYTES
        && let Some(id) = stale.pop()
    {
        let Some(chat) = view.find_chat(&id).await? else { continue };
        let mut all = chat.title;
        view.texts(&id).await?.iter().for_each(|(_, text)| all.extend(["\n", text]));
        // The index's own rows count too.
        bytes += all.len() + 1_000;
        batch.push((id, all));
    }
    Ok(batch)
}
