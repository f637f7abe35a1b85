use super::{Edit, Store, View, from_json, from_name, now, to_json};
use crate::model::{
    Chat, ChatId, ChatList, ChatSettings, Error, FolderId, MessageId, Result, Revision, Shelf,
    UserId,
};
use sqlx::{
    Any, AnyConnection, Executor, Row,
    any::{AnyArguments, AnyRow},
    query::Query,
};

/// All that `chat` reads but the id, which a join would make ambiguous.
macro_rules! chat_columns {
    () => {
        "title, titled, leaf_id, model, place, folder_id, unread, active_at, rev, \
         CAST(CASE WHEN settings IS NULL THEN 0 ELSE 1 END AS BIGINT) AS has_settings"
    };
}
pub(super) use chat_columns;

macro_rules! select_chats {
    ($(with $with:literal,)? $(from $from:literal,)? where $($rest:expr),+) => {
        sqlx::query(concat!(
            $($with,)?
            "SELECT c.id, ", $crate::server::store::chats::chat_columns!(), " FROM ",
            $($from,)?
            "chats c WHERE c.user_id = $1 AND ",
            $($rest),+
        ))
    };
}
pub(super) use select_chats;

/// Ends a query for `View::page`.
macro_rules! page {
    () => {
        " AND (active_at, c.id) < ($3, $4) ORDER BY active_at DESC, c.id DESC LIMIT $5"
    };
}
pub(super) use page;

fn chat(row: AnyRow) -> Result<Chat> {
    let text = |column: &str| row.try_get::<String, _>(column);
    let flag = |column: &str| row.try_get::<i64, _>(column).map(|flag| flag != 0);
    let (leaf, folder) = (row.try_get::<Option<String>, _>("leaf_id")?, text("folder_id")?);
    Ok(Chat {
        id: text("id")?.parse()?,
        title: text("title")?,
        titled: flag("titled")?,
        leaf: leaf.map(MessageId::try_from).transpose()?,
        model: row.try_get("model")?,
        has_settings: flag("has_settings")?,
        place: from_name(&text("place")?)?,
        folder: (!folder.is_empty()).then(|| folder.parse()).transpose()?,
        unread: flag("unread")?,
        active_at: row.try_get("active_at")?,
        rev: row.try_get("rev")?,
    })
}

async fn find_chat(
    db: impl Executor<'_, Database = Any>,
    user: &UserId,
    id: &ChatId,
) -> Result<Option<Chat>> {
    let query = select_chats!(where "id = $2").bind(user.as_str()).bind(id.as_str());
    query.fetch_optional(db).await?.map(chat).transpose()
}

/// `None` if it has a title already, or is gone.
pub(super) async fn name(
    db: &mut AnyConnection,
    user: &UserId,
    (id, title): &(ChatId, String),
    rev: Revision,
) -> Result<Option<Chat>> {
    let query = sqlx::query(concat!(
        "UPDATE chats SET title = $3, titled = 1, rev = $4 \
         WHERE user_id = $1 AND id = $2 AND titled = 0 RETURNING id, ",
        chat_columns!()
    ));
    let query = query.bind(user.as_str()).bind(id.as_str()).bind(title).bind(rev);
    query.fetch_optional(db).await?.map(chat).transpose()
}

impl View {
    pub async fn find_chat(&mut self, id: &ChatId) -> Result<Option<Chat>> {
        find_chat(&mut *self.tx, &self.user, id).await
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
    pub async fn chats(
        &mut self,
        shelf: &Shelf,
        cursor: Option<&str>,
        count: usize,
    ) -> Result<ChatList> {
        let listed = select_chats!(where "place = 'listed' AND folder_id = $2", page!());
        let (query, value) = match shelf {
            Shelf::All => (select_chats!(where "place <> $2", page!()), "temporary"),
            Shelf::Recent => (listed, ""),
            Shelf::Folder(folder) => (listed, folder.as_str()),
            // The sum keeps SQLite from reading all chats in order, to find these few.
            Shelf::Pinned => (
                select_chats!(where "place = $2 AND (active_at + 0, id) < ($3, $4) \
                    ORDER BY active_at + 0 DESC, id DESC LIMIT $5"),
                "pinned",
            ),
            Shelf::Archive => (select_chats!(where "place = $2", page!()), "archived"),
            Shelf::Shared => (
                select_chats!(where "place <> $2 AND id IN (SELECT chat_id FROM shares WHERE user_id = $1)", page!()),
                "temporary",
            ),
        };
        self.page(query, value, cursor, count).await
    }

    /// `value` is the query's `$2`.
    pub(super) async fn page(
        &mut self,
        query: Query<'_, Any, AnyArguments>,
        value: &str,
        cursor: Option<&str>,
        count: usize,
    ) -> Result<ChatList> {
        let (before, id) = cursor.map_or(Ok((i64::MAX, "")), parse_cursor)?;
        let query = query.bind(self.user.as_str()).bind(value).bind(before).bind(id);
        let rows = query.bind(count as i64 + 1).fetch_all(&mut *self.tx).await?;
        let more = rows.len() > count;
        let chats = rows.into_iter().take(count).map(chat).collect::<Result<Vec<_>>>()?;
        Ok(ChatList { next: chats.last().filter(|_| more).map(cursor_after), chats })
    }

    pub(super) async fn chats_in_folder(&mut self, folder: &FolderId) -> Result<Vec<Chat>> {
        let query = select_chats!(where "folder_id = $2").bind(self.user.as_str());
        query.bind(folder.as_str()).fetch_all(&mut *self.tx).await?.into_iter().map(chat).collect()
    }

    pub(super) async fn chats_between(
        &mut self,
        since: Revision,
        to: Revision,
    ) -> Result<Vec<Chat>> {
        let query = select_chats!(where "rev > $2 AND rev <= $3").bind(self.user.as_str());
        query.bind(since).bind(to).fetch_all(&mut *self.tx).await?.into_iter().map(chat).collect()
    }
}

impl Store {
    /// Without a view, whose transaction would double the cost.
    pub async fn find_chat(&self, user: &UserId, id: &ChatId) -> Result<Option<Chat>> {
        find_chat(&self.readers, user, id).await
    }

    /// A few, in the order of their users.
    pub async fn chats_idle_since(
        &self,
        time: i64,
        only_visitors: bool,
    ) -> Result<Vec<(UserId, ChatId)>> {
        let query = sqlx::query_as(match only_visitors {
            false => {
                "SELECT user_id, id FROM chats WHERE active_at < $1 ORDER BY active_at LIMIT 20"
            }
            true => {
                "SELECT c.user_id, id FROM publications p CROSS JOIN chats c \
                WHERE c.user_id = p.user_id AND active_at < $1 LIMIT 20"
            }
        });
        let mut rows: Vec<(String, String)> = query.bind(time).fetch_all(&self.readers).await?;
        rows.sort();
        rows.into_iter().map(|(user, chat)| Ok((user.parse()?, chat.parse()?))).collect()
    }

    /// Those that were last used before `time`.
    pub async fn temporary_chats(&self, time: i64) -> Result<Vec<(UserId, ChatId)>> {
        let sql = "SELECT user_id, id FROM chats WHERE place = 'temporary' AND active_at < $1";
        let rows: Vec<(String, String)> =
            sqlx::query_as(sql).bind(time).fetch_all(&self.readers).await?;
        rows.into_iter().map(|(user, chat)| Ok((user.parse()?, chat.parse()?))).collect()
    }
}

pub fn cursor_after(chat: &Chat) -> String {
    crate::model::cursor_at(chat.active_at, &chat.id)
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
            "INSERT INTO chats (user_id, id, title, titled, leaf_id, model, created_at, active_at, \
                rev, place, folder_id, unread) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) \
             ON CONFLICT (user_id, id) DO UPDATE SET title = $3, titled = $4, leaf_id = $5, \
                model = $6, active_at = $8, rev = $9, place = $10, folder_id = $11, unread = $12",
        )
        .bind(self.user.as_str())
        .bind(chat.id.as_str())
        .bind(&chat.title)
        .bind(i64::from(chat.titled))
        .bind(chat.leaf.as_ref().map(MessageId::as_str))
        .bind(&chat.model)
        .bind(now().min(chat.active_at))
        .bind(chat.active_at)
        .bind(chat.rev)
        .bind(chat.place.as_str())
        .bind(chat.folder.as_ref().map_or("", FolderId::as_str))
        .bind(i64::from(chat.unread))
        .execute(&mut *self.tx)
        .await?;
        self.changes.chats.retain(|earlier| earlier.id != chat.id);
        self.changes.chats.push(chat);
        Ok(())
    }

    /// Returns it as it now is.
    pub async fn add_chat(&mut self, chat: Chat, settings: Option<&ChatSettings>) -> Result<Chat> {
        self.changes.begun.push(chat.id.clone());
        match settings.filter(|settings| !settings.is_default()) {
            Some(settings) => self.save_chat_settings(chat, settings).await,
            None => self.save_chat(chat.clone()).await.map(|()| chat),
        }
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

    /// Notes that the user has named the chat. Returns whether they had before.
    pub async fn mark_renamed(&mut self, id: &ChatId) -> Result<bool> {
        let query = sqlx::query(
            "UPDATE chats SET renamed = 1 WHERE user_id = $1 AND id = $2 AND renamed = 0",
        );
        let done = query.bind(self.user.as_str()).bind(id.as_str()).execute(&mut *self.tx).await?;
        Ok(done.rows_affected() == 0)
    }

    /// Devices are not sent the messages that this edit gives the chat. They fetch them when they need them.
    pub async fn mark_imported(&mut self, id: &ChatId) -> Result<()> {
        let query =
            sqlx::query("UPDATE chats SET imported_rev = rev WHERE user_id = $1 AND id = $2");
        query.bind(self.user.as_str()).bind(id.as_str()).execute(&mut *self.tx).await?;
        Ok(())
    }

    /// Its messages go with it.
    pub async fn delete_chat(&mut self, id: &ChatId) -> Result<()> {
        self.release_files(id, None, true).await?;
        self.delete_rows_of(id).await
    }

    /// Its files are freed at once, since nobody can undo this.
    pub async fn delete_chat_for_good(&mut self, id: &ChatId) -> Result<()> {
        self.release_files(id, None, false).await?;
        self.delete_rows_of(id).await
    }

    async fn delete_rows_of(&mut self, id: &ChatId) -> Result<()> {
        let query = sqlx::query("DELETE FROM chats WHERE user_id = $1 AND id = $2");
        let done = query.bind(self.user.as_str()).bind(id.as_str()).execute(&mut *self.tx).await?;
        if done.rows_affected() == 0 {
            return Err(Error::not_found("chat"));
        }
        self.leave_tombstone(id, None).await
    }
}
