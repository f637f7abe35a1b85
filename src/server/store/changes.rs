//! Catching up by revision.

use super::{Edit, View};
use crate::model::{Changes, ChatId, MessageId, Result, Revision, Tombstone};

impl View {
    /// What was written after `since` up to `to`, and every running reply whatever its revision:
    /// a delta raises none.
    pub async fn changes(&mut self, since: Revision, to: Revision) -> Result<Changes> {
        let mut changes = Changes { since, rev: to, ..Changes::default() };
        if since < to {
            changes.chats = self.chats_between(since, to).await?;
            changes.messages = self.resting_messages_between(since, to).await?;
            changes.profile = Some(self.profile().await?).filter(|profile| profile.rev > since);
            changes.deleted = self.tombstones_between(since, to).await?;
        }
        changes.messages.extend(self.running_replies().await?);
        Ok(changes)
    }

    async fn tombstones_between(
        &mut self,
        since: Revision,
        to: Revision,
    ) -> Result<Vec<Tombstone>> {
        let rows: Vec<(String, String, i64)> = sqlx::query_as(
            "SELECT chat_id, message_id, rev FROM tombstones \
             WHERE user_id = $1 AND rev > $2 AND rev <= $3",
        )
        .bind(self.user.as_str())
        .bind(since)
        .bind(to)
        .fetch_all(&mut *self.tx)
        .await?;
        let tombstone = |(chat, message, rev): (String, String, i64)| {
            let message = (!message.is_empty()).then(|| message.parse()).transpose()?;
            Ok(Tombstone { chat: chat.parse()?, message, rev })
        };
        rows.into_iter().map(tombstone).collect()
    }

    pub async fn was_deleted(
        &mut self,
        chat: &ChatId,
        message: Option<&MessageId>,
    ) -> Result<bool> {
        let row = sqlx::query(
            "SELECT rev FROM tombstones WHERE user_id = $1 AND chat_id = $2 AND message_id = $3",
        )
        .bind(self.user.as_str())
        .bind(chat.as_str())
        .bind(message.map_or("", MessageId::as_str))
        .fetch_optional(&mut *self.tx)
        .await?;
        Ok(row.is_some())
    }
}

impl Edit {
    pub(super) async fn leave_tombstone(
        &mut self,
        chat: &ChatId,
        message: Option<&MessageId>,
    ) -> Result<()> {
        let rev = self.changes.rev;
        sqlx::query(
            "INSERT INTO tombstones (user_id, chat_id, message_id, rev) VALUES ($1, $2, $3, $4) \
             ON CONFLICT (user_id, chat_id, message_id) DO UPDATE SET rev = $4",
        )
        .bind(self.user.as_str())
        .bind(chat.as_str())
        .bind(message.map_or("", MessageId::as_str))
        .bind(rev)
        .execute(&mut *self.tx)
        .await?;
        self.changes.deleted.push(Tombstone { chat: chat.clone(), message: message.cloned(), rev });
        Ok(())
    }
}
