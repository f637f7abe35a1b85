//! Stop, on whichever node the reply runs.

use super::start::close_waiting;
use crate::{
    model::{ChatId, Result, UserId},
    server::{
        App,
        nodes::{self, Notice},
    },
};
use std::time::Duration;
use tokio::time::{sleep, timeout};

const TIMEOUT: Duration = Duration::from_secs(10);
const GLANCE: Duration = Duration::from_millis(30);

/// Stops the chat's replies that run or wait, and returns once that is stored. False if there was none.
pub async fn stop(app: &App, user: &UserId, chat: &ChatId) -> Result<bool> {
    let endings = app.writer.stop(user, chat, |_| true);
    let elsewhere = app.store.is_shared() && call_off(app, user, chat).await?;
    let stored = async {
        futures::future::join_all(endings.iter().map(|ending| ending.cancelled())).await;
        while elsewhere && app.store.is_stopping(user, chat).await == Ok(true) {
            sleep(GLANCE).await;
        }
    };
    if timeout(TIMEOUT, stored).await.is_err() {
        tracing::warn!("a reply was stopped, and its node or the store is slow to record it");
    }
    let mut edit = app.store.edit(user).await?;
    edit.chat(chat).await?;
    match close_waiting(&mut edit, chat).await? {
        true => app.commit(edit).await.map(|_| true),
        false => Ok(elsewhere || !endings.is_empty()),
    }
}

/// False if nothing runs in the chat.
async fn call_off(app: &App, user: &UserId, chat: &ChatId) -> Result<bool> {
    let replies = app.store.call_off(user, chat).await?;
    if replies.is_empty() {
        return Ok(false);
    }
    // Here too, since this node may just have taken one over.
    let (user, chat, replies) = (user.clone(), chat.clone(), Some(replies));
    nodes::everywhere(app, Notice::Stop { user, chat, replies }).await;
    Ok(true)
}
