//! Keeps what was deleted for a few minutes, apart from everything that reads chats.

use super::{Edit, Store, from_json, now, to_json};
use crate::model::{Chat, ChatSettings, Message, MessageId, Result, Revision};
use serde::{Deserialize, Serialize};

/// What one edit has deleted from one chat.
#[derive(Serialize, Deserialize)]
pub struct Trashed {
    /// As it was before.
    pub chat: Chat,
    /// Only if the whole chat went.
    pub settings: Option<ChatSettings>,
    pub messages: Vec<Message>,
    /// The messages that closed the gap, each with the parent that it had.
    pub moved: Vec<(MessageId, Option<MessageId>)>,
}

impl Edit {
    pub async fn put_in_trash(&mut self, trashed: &Trashed) -> Result<()> {
        sqlx::query(
            "INSERT INTO trash (user_id, rev, chat_id, deleted_at, contents) \
             VALUES ($1, $2, $3, $4, $5)",
        )
        .bind(self.user.as_str())
        .bind(self.changes.rev)
        .bind(trashed.chat.id.as_str())
        .bind(now())
        .bind(to_json(trashed)?)
        .execute(&mut *self.tx)
        .await?;
        Ok(())
    }

    /// What the edit with this revision has deleted.
    pub async fn take_from_trash(&mut self, rev: Revision) -> Result<Vec<Trashed>> {
        let sql = "DELETE FROM trash WHERE user_id = $1 AND rev = $2 RETURNING contents";
        let query = sqlx::query_scalar(sql).bind(self.user.to_string()).bind(rev);
        let rows: Vec<String> = query.fetch_all(&mut *self.tx).await?;
        rows.iter().map(|json| from_json(json)).collect()
    }
}

impl Store {
    /// Of what was deleted before `time`. False if there was nothing.
    pub async fn empty_trash(&self, time: i64) -> Result<bool> {
        let query = sqlx::query("DELETE FROM trash WHERE deleted_at < $1").bind(time);
        Ok(query.execute(&self.writers).await?.rows_affected() > 0)
    }
}
