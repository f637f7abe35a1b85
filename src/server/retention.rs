//! Deletes what the site's rules keep no longer.

use super::{App, calendar::DAY_MS, data_dir, site::Period, store::now};
use crate::model::{Result, limits};
use std::time::Duration;

/// Long enough to notice that an upgrade went wrong. It holds chats that were deleted since.
const SAFETY_COPY: Duration = Duration::from_secs(14 * 86_400);

/// Returns whether any words were deleted.
pub async fn enforce(app: &App) -> Result<bool> {
    let (rules, time) = (app.site.rules(), now());
    let before = |days: u32| time - i64::from(days) * DAY_MS;
    let mut deleted = delete_chats(app, before(limits::VISITOR_CHAT_DAYS), true).await?;
    app.store.forget_visits(before(1)).await?;
    if let Some(time) = rules.chat_days.map(before) {
        deleted |= delete_chats(app, time, false).await?;
        deleted |= app.store.forget_flags(time).await?;
    }
    if let Some(time) = rules.record_days.map(before) {
        app.store.forget_records(time).await?;
        deleted |= app.store.forget_flags(time).await?;
    }
    app.store.forget_spending(Period::Month.around(time).0).await?;
    app.store.forget_links(time).await?;
    let copy = data_dir::safety_copy(&app.config.data_dir.join(data_dir::DATABASE));
    let age =
        tokio::fs::metadata(&copy).await.and_then(|file| file.modified()).map(|at| at.elapsed());
    if age.is_ok_and(|age| age.is_ok_and(|age| age > SAFETY_COPY))
        && let Err(error) = tokio::fs::remove_file(&copy).await
    {
        tracing::warn!("{} cannot be deleted: {error}", copy.display());
    }
    Ok(deleted)
}

/// Each leaves a tombstone, which takes it out of the devices' copies.
async fn delete_chats(app: &App, before: i64, only_visitors: bool) -> Result<bool> {
    let mut deleted = false;
    loop {
        let old = app.store.chats_idle_since(before, only_visitors).await?;
        if old.is_empty() {
            return Ok(deleted);
        }
        for own in old.chunk_by(|a, b| a.0 == b.0) {
            let mut edit = app.store.edit(&own[0].0).await?;
            for (_, id) in own {
                // Its user may have written meanwhile.
                if edit.find_chat(id).await?.is_some_and(|chat| chat.active_at < before) {
                    edit.delete_chat_for_good(id).await?;
                }
            }
            app.commit(edit).await?;
        }
        app.sweep.notify_one();
        deleted = true;
    }
}
