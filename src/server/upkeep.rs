//! The chores that no request waits for. Nodes may do them at the same time.

use super::{App, chats, pace, retention, store::now};
use crate::model::Result;
use std::{sync::Arc, time::Duration};
use tokio::{
    task::spawn_blocking,
    time::{sleep, timeout},
};

const ROUND: Duration = Duration::from_secs(60);
const UNDO_MILLISECONDS: i64 = 5 * 60_000;
/// For a temporary chat whose tab was closed.
const TEMPORARY_MILLISECONDS: i64 = 60 * 60_000;
/// Far longer than a browser may take to repeat an errand whose answer was lost.
const RECEIPT_MILLISECONDS: i64 = 90 * 24 * 60 * 60_000;
/// After this the journal no longer holds a deleted reply's last words. In a crowd it may, but there
/// SQLite's log is written over every few seconds anyway.
const JOURNAL_LIFETIME: Duration = Duration::from_secs(6);

pub async fn run(app: Arc<App>) {
    let mut erase = false;
    while !app.bus.is_closed() {
        if let Err(error) = round(&app, erase).await {
            tracing::warn!("upkeep waits for its next round: {:?}", error.kind);
        }
        // It holds the allocator's locks, for which all replies would wait.
        if !pace::is_crowded() && spawn_blocking(give_back_memory).await.is_err() {
            tracing::warn!("free memory stays with Natter");
        }
        erase = timeout(ROUND, app.erase.notified()).await.is_ok();
        if erase {
            sleep(JOURNAL_LIFETIME).await;
        }
    }
}

async fn round(app: &App, erase: bool) -> Result<()> {
    for (user, chat) in app.store.temporary_chats(now() - TEMPORARY_MILLISECONDS).await? {
        chats::discard(app, &user, &chat).await?;
    }
    app.ledger.recover().await?;
    let erase = retention::enforce(app).await? || erase;
    let erase = app.store.empty_trash(now() - UNDO_MILLISECONDS).await? || erase;
    if erase && !app.store.erase_deleted().await? {
        app.erase.notify_one();
    }
    app.store.forget_receipts(now() - RECEIPT_MILLISECONDS).await?;
    for user in app.store.unindexed_users().await? {
        app.index.catch_up(&app.store, &user).await?;
    }
    Ok(())
}

/// Otherwise glibc keeps, for each thread, the most that the thread has ever needed.
#[allow(unsafe_code, reason = "the allocator is a C library")]
fn give_back_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(spare_bytes: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
