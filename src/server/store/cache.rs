//! The response cache: which of a user's replies answered which request.

use super::{Store, View, now, transaction::lock};
use crate::model::{Message, Result, UserId};

impl View {
    /// `request` is a digest, and `since` the time of the oldest entry that still counts.
    pub async fn cached_reply(&mut self, request: &str, since: i64) -> Result<Option<Message>> {
        let row: Option<(String, String)> = sqlx::query_as(
            "SELECT chat_id, message_id FROM cached_replies \
             WHERE user_id = $1 AND request = $2 AND created_at >= $3",
        )
        .bind(self.user.as_str())
        .bind(request)
        .bind(since)
        .fetch_optional(&mut *self.tx)
        .await?;
        let Some((chat, id)) = row else { return Ok(None) };
        self.find_message(&chat.parse()?, &id.parse()?).await
    }
}

impl Store {
    /// Also drops the user's entries from before `since`. A deleted reply is not entered.
    pub async fn cache_reply(
        &self,
        user: &UserId,
        request: &str,
        reply: &Message,
        since: i64,
    ) -> Result<()> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        sqlx::query(
            "DELETE FROM cached_replies WHERE user_id = $1 AND (request = $2 OR created_at < $3)",
        )
        .bind(user.as_str())
        .bind(request)
        .bind(since)
        .execute(&mut *tx)
        .await?;
        sqlx::query(
            "INSERT INTO cached_replies (user_id, request, chat_id, message_id, created_at) \
             SELECT user_id, $2, chat_id, id, $5 FROM messages \
             WHERE user_id = $1 AND chat_id = $3 AND id = $4",
        )
        .bind(user.as_str())
        .bind(request)
        .bind(reply.chat.as_str())
        .bind(reply.id.as_str())
        .bind(now())
        .execute(&mut *tx)
        .await?;
        Ok(tx.commit().await?)
    }
}
