use super::{Edit, View, from_json, now, to_json};
use crate::model::{Chat, ChatId, ChatList, ChatSettings, Error, MessageId, Result, Revision};

macro_rules! select_chats {
    ($rest:literal) => {
        sqlx::query_as::<_, ChatRow>(concat!(
            "SELECT id, title, titled, leaf_id, model, active_at, rev, \
                CAST(CASE WHEN settings IS NULL THEN 0 ELSE 1 END AS BIGINT) \
             FROM chats WHERE user_id = $1 AND ",
            $rest
        ))
    };
}

type ChatRow = (String, String, i64, Option<String>, Option<String>, i64, i64, i64);

fn chat((id, title, titled, leaf, model, active_at, rev, settings): ChatRow) -> Result<Chat> {
    let leaf = leaf.map(MessageId::try_from).transpose()?;
    let (titled, has_settings) = (titled != 0, settings != 0);
    Ok(Chat { id: id.parse()?, title, titled, leaf, model, has_settings, active_at, rev })
}

impl View {
    pub async fn find_chat(&mut self, id: &ChatId) -> Result<Option<Chat>> {
        let query = select_chats!("id = $2").bind(self.user.as_str()).bind(id.as_str());
        query.fetch_optional(&mut *self.tx).await?.map(chat).transpose()
    }

    pub async fn chat(&mut self, id: &ChatId) -> Result<Chat> {
        self.find_chat(id).await?.ok_or_else(|| Error::not_found("chat"))
    }

    pub async fn chat_settings(&mut self, id: &ChatId) -> Result<ChatSettings> {
        let query = sqlx::query_scalar("SELECT settings FROM chats WHERE user_id = $1 AND id = $2");
        let row: Option<Option<String>> =
            query.bind(self.user.as_str()).bind(id.as_str()).fetch_optional(&mut *self.tx).await?;
        let json = row.ok_or_else(|| Error::not_found("chat"))?;
        json.map_or_else(|| Ok(ChatSettings::default()), |json| from_json(&json))
    }

    /// Newest first. `cursor` is the `next` of the page before.
    pub async fn chats(&mut self, cursor: Option<&str>, count: usize) -> Result<ChatList> {
        let (before, id) = match cursor {
            Some(cursor) => parse_cursor(cursor)?,
            None => (i64::MAX, ""),
        };
        let rows =
            select_chats!("(active_at, id) < ($2, $3) ORDER BY active_at DESC, id DESC LIMIT $4")
                .bind(self.user.as_str())
                .bind(before)
                .bind(id)
                .bind(count as i64 + 1)
                .fetch_all(&mut *self.tx)
                .await?;
        let more = rows.len() > count;
        let chats = rows.into_iter().take(count).map(chat).collect::<Result<Vec<_>>>()?;
        let last = chats.last().filter(|_| more);
        Ok(ChatList { next: last.map(|chat| format!("{}.{}", chat.active_at, chat.id)), chats })
    }

    pub(super) async fn chats_between(
        &mut self,
        since: Revision,
        to: Revision,
    ) -> Result<Vec<Chat>> {
        let query = select_chats!("rev > $2 AND rev <= $3").bind(self.user.as_str());
        query.bind(since).bind(to).fetch_all(&mut *self.tx).await?.into_iter().map(chat).collect()
    }
}

fn parse_cursor(cursor: &str) -> Result<(i64, &str)> {
    let parts = cursor.split_once('.').filter(|(_, id)| id.parse::<ChatId>().is_ok());
    parts
        .and_then(|(time, id)| Some((time.parse().ok()?, id)))
        .ok_or_else(|| Error::invalid("The cursor is not one that Natter gave out."))
}

impl Edit {
    pub async fn save_chat(&mut self, mut chat: Chat) -> Result<()> {
        chat.rev = self.changes.rev;
        sqlx::query(
            "INSERT INTO chats (user_id, id, title, titled, leaf_id, model, created_at, active_at, rev) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) \
             ON CONFLICT (user_id, id) DO UPDATE \
             SET title = $3, titled = $4, leaf_id = $5, model = $6, active_at = $8, rev = $9",
        )
        .bind(self.user.as_str())
        .bind(chat.id.as_str())
        .bind(&chat.title)
        .bind(i64::from(chat.titled))
        .bind(chat.leaf.as_ref().map(MessageId::as_str))
        .bind(&chat.model)
        .bind(now())
        .bind(chat.active_at)
        .bind(chat.rev)
        .execute(&mut *self.tx)
        .await?;
        self.changes.chats.retain(|earlier| earlier.id != chat.id);
        self.changes.chats.push(chat);
        Ok(())
    }

    /// Saves the chat too, and returns it as it now is.
    pub async fn save_chat_settings(&mut self, chat: Chat, new: &ChatSettings) -> Result<Chat> {
        let chat = Chat { has_settings: !new.is_default(), ..chat };
        self.save_chat(chat.clone()).await?;
        sqlx::query("UPDATE chats SET settings = $3 WHERE user_id = $1 AND id = $2")
            .bind(self.user.as_str())
            .bind(chat.id.as_str())
            .bind(chat.has_settings.then(|| to_json(new)).transpose()?)
            .execute(&mut *self.tx)
            .await?;
        Ok(chat)
    }

    /// Its messages go with it.
    pub async fn delete_chat(&mut self, id: &ChatId) -> Result<()> {
        let query = sqlx::query("DELETE FROM chats WHERE user_id = $1 AND id = $2");
        let done = query.bind(self.user.as_str()).bind(id.as_str()).execute(&mut *self.tx).await?;
        if done.rows_affected() == 0 {
            return Err(Error::not_found("chat"));
        }
        self.leave_tombstone(id, None).await
    }
}
