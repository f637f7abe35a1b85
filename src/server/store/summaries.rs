//! Summaries of what comes before a message.

use super::{Edit, View};
use crate::model::{ChatId, MessageId, Result};
use std::collections::HashMap;

impl View {
    /// Those of every branch, by the first message that each leaves out.
    pub async fn summaries(&mut self, chat: &ChatId) -> Result<HashMap<MessageId, String>> {
        let rows: Vec<(String, String)> = sqlx::query_as(
            "SELECT message_id, text FROM summaries WHERE user_id = $1 AND chat_id = $2",
        )
        .bind(self.user.as_str())
        .bind(chat.as_str())
        .fetch_all(&mut *self.tx)
        .await?;
        rows.into_iter().map(|(id, text)| Ok((id.parse()?, text))).collect()
    }
}

impl Edit {
    pub async fn save_summary(&mut self, chat: &ChatId, at: &MessageId, text: &str) -> Result<()> {
        sqlx::query(
            "INSERT INTO summaries (user_id, chat_id, message_id, text) VALUES ($1, $2, $3, $4) \
             ON CONFLICT (user_id, chat_id, message_id) DO UPDATE SET text = $4",
        )
        .bind(self.user.as_str())
        .bind(chat.as_str())
        .bind(at.as_str())
        // PostgreSQL's text cannot hold it.
        .bind(text.replace('\0', ""))
        .execute(&mut *self.tx)
        .await?;
        Ok(())
    }

    pub async fn delete_summaries(&mut self, chat: &ChatId) -> Result<()> {
        let query = sqlx::query("DELETE FROM summaries WHERE user_id = $1 AND chat_id = $2");
        query.bind(self.user.as_str()).bind(chat.as_str()).execute(&mut *self.tx).await?;
        Ok(())
    }
}
