//! Snapshots of chats, which anyone with the token may read.

use super::{Edit, FileKey, Store, View, from_json, now, to_json};
use crate::model::{Chat, ChatId, MessageId, Result, Revision, Share, Sheet, UserId};

impl Store {
    /// With its owner.
    pub async fn shared_sheet(&self, token: &str) -> Result<Option<(UserId, Sheet)>> {
        let query = sqlx::query_as("SELECT user_id, sheet FROM shares WHERE token = $1");
        let row: Option<(String, String)> = query.bind(token).fetch_optional(&self.readers).await?;
        row.map(|(owner, json)| Ok((owner.parse()?, from_json(&json)?))).transpose()
    }

    /// Whether the chat had this very file when it was shared. A freed file's id may be used again.
    pub async fn was_shared(&self, token: &str, file: &FileKey) -> Result<bool> {
        let query = sqlx::query(
            "SELECT u.file FROM shares s JOIN file_uses u ON u.user_id = s.user_id AND u.chat_id = s.chat_id \
             JOIN messages m ON m.user_id = u.user_id AND m.chat_id = u.chat_id AND m.id = u.message_id \
             WHERE s.token = $1 AND u.file = $2 AND m.created_rev <= s.rev LIMIT 1",
        );
        Ok(query.bind(token).bind(file.number).fetch_optional(&self.readers).await?.is_some())
    }
}

impl View {
    pub async fn share(&mut self, chat: &Chat) -> Result<Option<Share>> {
        let row: Option<(String, Option<String>, String, i64)> = sqlx::query_as(
            "SELECT token, leaf_id, title, \
                (SELECT count(*) FROM tombstones t WHERE t.user_id = $1 AND t.chat_id = $2 AND t.rev > s.rev) \
                + (SELECT count(*) FROM messages m \
                    WHERE m.user_id = $1 AND m.chat_id = $2 AND (m.rev > s.rev OR m.run IS NOT NULL)) \
             FROM shares s WHERE user_id = $1 AND chat_id = $2",
        )
        .bind(self.user.as_str())
        .bind(chat.id.as_str())
        .fetch_optional(&mut *self.tx)
        .await?;
        let now = (chat.leaf.as_ref().map(MessageId::to_string), chat.title.clone(), 0);
        Ok(row.map(|(token, leaf, title, changes)| Share {
            token,
            current: (leaf, title, changes) == now,
        }))
    }
}

impl Edit {
    /// `chat` is as it was at `rev`. A chat that is shared already keeps its token.
    pub async fn save_share(
        &mut self,
        chat: &Chat,
        rev: Revision,
        token: &str,
        sheet: &Sheet,
    ) -> Result<()> {
        sqlx::query(
            "INSERT INTO shares (user_id, chat_id, token, rev, leaf_id, created_at, sheet, title) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8) \
             ON CONFLICT (user_id, chat_id) DO UPDATE SET rev = $4, leaf_id = $5, sheet = $7, title = $8",
        )
        .bind(self.user.as_str())
        .bind(chat.id.as_str())
        .bind(token)
        .bind(rev)
        .bind(chat.leaf.as_ref().map(MessageId::as_str))
        .bind(now())
        .bind(to_json(sheet)?)
        .bind(&chat.title)
        .execute(&mut *self.tx)
        .await?;
        Ok(())
    }

    pub async fn delete_share(&mut self, chat: &ChatId) -> Result<()> {
        let query = sqlx::query("DELETE FROM shares WHERE user_id = $1 AND chat_id = $2");
        query.bind(self.user.as_str()).bind(chat.as_str()).execute(&mut *self.tx).await?;
        Ok(())
    }
}
