use super::{
    Edit, Run, View,
    files::add_use,
    from_json, from_name, now, to_json,
    values::{padded, placeholders},
};
use crate::model::{
    Chat, ChatId, Details, Error, Finish, Message, MessageId, Part, Result, Revision, Status,
    UserId,
};
use futures::{StreamExt, TryStreamExt};
use sqlx::{
    Any, AnyConnection, AssertSqlSafe, Row,
    any::{AnyArguments, AnyRow},
};
use std::collections::HashSet;

macro_rules! select_messages {
    ($(with $with:expr,)? from $rest:literal) => {
        sqlx::query(concat!(
            $($with,)?
            "SELECT m.chat_id, m.id, m.parent_id, m.role, m.status, m.parts, m.model, m.usage, \
             m.finish, m.error, m.created_rev, m.rev, m.run, m.details, m.created_at FROM ",
            $rest
        ))
    };
}

/// The `$4` messages that lead up to message `$3`. `CROSS JOIN` fixes SQLite's join order.
macro_rules! path {
    () => {
        "WITH RECURSIVE path (id, parent_id, depth) AS ( \
            SELECT id, parent_id, 1 FROM messages WHERE user_id = $1 AND chat_id = $2 AND id = $3 \
            UNION ALL \
            SELECT m.id, m.parent_id, path.depth + 1 FROM path CROSS JOIN messages m \
            WHERE m.user_id = $1 AND m.chat_id = $2 AND m.id = path.parent_id AND path.depth < $4) "
    };
}

type MessageQuery<'q> = sqlx::query::Query<'q, Any, AnyArguments>;

/// The message, and its run while it has one.
fn message(row: AnyRow) -> Result<(Message, Option<i64>)> {
    let text = |column: &str| row.try_get::<String, _>(column);
    let maybe = |column: &str| row.try_get::<Option<String>, _>(column);
    let parent = text("parent_id")?;
    let message = Message {
        chat: text("chat_id")?.parse()?,
        id: text("id")?.parse()?,
        parent: (!parent.is_empty()).then(|| parent.parse()).transpose()?,
        role: from_name(&text("role")?)?,
        status: from_name(&text("status")?)?,
        parts: from_json(&text("parts")?)?,
        model: maybe("model")?,
        usage: maybe("usage")?.as_deref().map(from_json).transpose()?,
        finish: maybe("finish")?.as_deref().map(from_name).transpose()?,
        error: maybe("error")?.as_deref().map(from_json).transpose()?,
        details: maybe("details")?.as_deref().map(from_json).transpose()?.unwrap_or_default(),
        created_at: row.try_get("created_at")?,
        created_rev: row.try_get("created_rev")?,
        rev: row.try_get("rev")?,
    };
    Ok((message, row.try_get("run")?))
}

fn id_or_root(id: Option<&MessageId>) -> &str {
    id.map_or("", MessageId::as_str)
}

impl View {
    /// Every read comes through here, so a running reply always has all of its committed text.
    async fn messages(&mut self, query: MessageQuery<'_>) -> Result<Vec<Message>> {
        // A row takes several times its message's memory, so each is let go at once.
        let mut messages: Vec<_> =
            query.fetch(&mut *self.tx).map(|row| message(row?)).try_collect().await?;
        self.replay_journal(&mut messages).await?;
        Ok(messages.into_iter().map(|(message, _)| message).collect())
    }

    fn in_chat<'q>(&self, query: MessageQuery<'q>, chat: &'q ChatId) -> MessageQuery<'q> {
        query.bind(self.user.to_string()).bind(chat.as_str())
    }

    pub async fn find_message(&mut self, chat: &ChatId, id: &MessageId) -> Result<Option<Message>> {
        let query =
            select_messages!(from "messages m WHERE user_id = $1 AND chat_id = $2 AND id = $3");
        Ok(self.messages(self.in_chat(query, chat).bind(id.as_str())).await?.pop())
    }

    pub async fn message(&mut self, chat: &ChatId, id: &MessageId) -> Result<Message> {
        self.find_message(chat, id).await?.ok_or_else(|| Error::not_found("message"))
    }

    /// Oldest first. Without a parent, the roots.
    pub async fn children(
        &mut self,
        chat: &ChatId,
        of: Option<&MessageId>,
    ) -> Result<Vec<Message>> {
        let query = select_messages!(from "messages m \
            WHERE user_id = $1 AND chat_id = $2 AND parent_id = $3 ORDER BY created_rev, id");
        self.messages(self.in_chat(query, chat).bind(id_or_root(of))).await
    }

    /// From the root down to `leaf`.
    pub async fn branch(&mut self, chat: &ChatId, leaf: &MessageId) -> Result<Vec<Message>> {
        let query = select_messages!(with path!(), from "path CROSS JOIN messages m \
            WHERE m.user_id = $1 AND m.chat_id = $2 AND m.id = path.id ORDER BY path.depth DESC");
        self.messages(self.in_chat(query, chat).bind(leaf.as_str()).bind(i64::MAX)).await
    }

    pub async fn current_branch(&mut self, chat: &Chat) -> Result<Vec<Message>> {
        match &chat.leaf {
            Some(leaf) => self.branch(&chat.id, leaf).await,
            None => Ok(Vec::new()),
        }
    }

    /// How many messages the branch that ends in `leaf` has from `id` on, if it has that one.
    pub async fn depth(
        &mut self,
        chat: &ChatId,
        leaf: &MessageId,
        id: &MessageId,
    ) -> Result<Option<i64>> {
        let sql = concat!(path!(), "SELECT CAST(depth AS BIGINT) FROM path WHERE id = $5");
        let query = self.in_chat(sqlx::query(sql), chat).bind(leaf.as_str()).bind(i64::MAX);
        let row = query.bind(id.as_str()).fetch_optional(&mut *self.tx).await?;
        Ok(row.map(|row| row.try_get(0)).transpose()?)
    }

    /// The last `count` messages of the branch that ends in `leaf`, and their siblings.
    pub async fn branch_end(
        &mut self,
        chat: &ChatId,
        leaf: &MessageId,
        count: i64,
    ) -> Result<Vec<Message>> {
        let query = select_messages!(with path!(), from "path CROSS JOIN messages m \
            WHERE m.user_id = $1 AND m.chat_id = $2 AND m.parent_id = path.parent_id \
            ORDER BY path.depth DESC, m.created_rev, m.id");
        self.messages(self.in_chat(query, chat).bind(leaf.as_str()).bind(count)).await
    }

    /// Every version of every message, in no order.
    pub async fn all_messages(&mut self, chat: &ChatId) -> Result<Vec<Message>> {
        let query = select_messages!(from "messages m WHERE user_id = $1 AND chat_id = $2");
        self.messages(self.in_chat(query, chat)).await
    }

    pub async fn message_ids(&mut self, chat: &ChatId) -> Result<HashSet<MessageId>> {
        let query = sqlx::query("SELECT id FROM messages WHERE user_id = $1 AND chat_id = $2");
        let rows = self.in_chat(query, chat).fetch_all(&mut *self.tx).await?;
        rows.into_iter().map(|row| row.try_get::<String, _>(0)?.parse()).collect()
    }

    pub async fn running_replies(&mut self) -> Result<Vec<Message>> {
        let query = select_messages!(from "messages m WHERE user_id = $1 AND run IS NOT NULL");
        self.messages(query.bind(self.user.to_string())).await
    }

    /// The replies that count as running, though their lease is gone.
    pub async fn abandoned_replies(&mut self) -> Result<Vec<Message>> {
        let query = select_messages!(from "messages m \
            WHERE user_id = $1 AND run IS NOT NULL AND lease NOT IN (SELECT id FROM leases)");
        self.messages(query.bind(self.user.to_string())).await
    }

    pub(super) async fn resting_messages_between(
        &mut self,
        since: Revision,
        to: Revision,
    ) -> Result<Vec<Message>> {
        let query = select_messages!(from "messages m \
            WHERE user_id = $1 AND rev > $2 AND rev <= $3 AND run IS NULL \
            AND rev > (SELECT imported_rev FROM chats c WHERE c.user_id = $1 AND c.id = m.chat_id)");
        self.messages(query.bind(self.user.to_string()).bind(since).bind(to)).await
    }
}

impl Edit {
    pub async fn has_message(&mut self, chat: &ChatId, id: &MessageId) -> Result<bool> {
        match self.begun_with(chat, |message| message.id == *id) {
            Some(found) => Ok(!found.is_empty()),
            None => Ok(self.find_message(chat, id).await?.is_some()),
        }
    }

    pub async fn waiting_replies(&mut self, chat: &ChatId) -> Result<Vec<Message>> {
        if let Some(found) = self.begun_with(chat, |message| message.status == Status::Waiting) {
            return Ok(found);
        }
        let query = select_messages!(from "messages m \
            WHERE user_id = $1 AND chat_id = $2 AND status = 'waiting'");
        let query = self.in_chat(query, chat);
        self.messages(query).await
    }

    /// A chat that this edit has begun has no messages but the edit's, so those need no query.
    fn begun_with(&self, chat: &ChatId, wanted: impl Fn(&Message) -> bool) -> Option<Vec<Message>> {
        let found = self.changes.messages.iter().filter(|one| one.chat == *chat && wanted(one));
        self.changes.begun.contains(chat).then(|| found.cloned().collect())
    }

    /// Writes a message, new or not. With a `run`, it is a reply that starts to run.
    pub async fn save_message(&mut self, mut message: Message, run: Option<Run>) -> Result<()> {
        message.rev = self.changes.rev;
        if message.created_rev == 0 {
            message.created_rev = message.rev;
        }
        if message.created_at == 0 {
            message.created_at = now();
        }
        let query = sqlx::query(
            "INSERT INTO messages (user_id, chat_id, id, status, parts, model, usage, finish, error, \
                rev, details, run, lease, parent_id, role, created_at, created_rev) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17) \
             ON CONFLICT (user_id, chat_id, id) DO UPDATE SET status = $4, parts = $5, model = $6, \
                usage = $7, finish = $8, error = $9, rev = $10, details = $11, run = $12, lease = $13",
        );
        bind_content(query, &self.user, &message)?
            .bind(run.map(|run| run.number))
            .bind(run.map(|run| run.lease.0))
            .bind(id_or_root(message.parent.as_ref()))
            .bind(message.role.as_str())
            .bind(message.created_at)
            .bind(message.created_rev)
            .execute(&mut *self.tx)
            .await?;
        let user = self.user.clone();
        for file in message.parts.iter().filter_map(Part::file_id) {
            add_use(&mut self.tx, &user, &message, &file).await?;
        }
        self.changes.messages.push(message);
        Ok(())
    }

    pub async fn move_message(&mut self, message: Message, to: Option<MessageId>) -> Result<()> {
        sqlx::query(
            "UPDATE messages SET parent_id = $4, rev = $5 \
             WHERE user_id = $1 AND chat_id = $2 AND id = $3",
        )
        .bind(self.user.as_str())
        .bind(message.chat.as_str())
        .bind(message.id.as_str())
        .bind(id_or_root(to.as_ref()))
        .bind(self.changes.rev)
        .execute(&mut *self.tx)
        .await?;
        self.changes.messages.push(Message { parent: to, rev: self.changes.rev, ..message });
        Ok(())
    }

    /// The caller sees to its children.
    pub async fn delete_message(&mut self, chat: &ChatId, id: &MessageId) -> Result<()> {
        self.release_files(chat, Some(id), true).await?;
        sqlx::query("DELETE FROM messages WHERE user_id = $1 AND chat_id = $2 AND id = $3")
            .bind(self.user.as_str())
            .bind(chat.as_str())
            .bind(id.as_str())
            .execute(&mut *self.tx)
            .await?;
        self.leave_tombstone(chat, Some(id)).await
    }
}

/// Puts running replies' text into their rows. Gives the runs whose row is gone or no longer theirs.
pub(super) async fn fold(
    db: &mut AnyConnection,
    replies: &[(&UserId, Run, &Message)],
) -> Result<Vec<Run>> {
    let rows = padded(replies);
    let sql = format!(
        "UPDATE messages SET parts = column3 FROM (VALUES {}) AS news \
         WHERE user_id = column1 AND run = column2 RETURNING run",
        placeholders(rows.len(), 3, 1)
    );
    let mut query = sqlx::query_scalar::<_, i64>(AssertSqlSafe(sql));
    for row in rows {
        query = match row {
            Some((user, run, reply)) => {
                query.bind(user.as_str()).bind(run.number).bind(to_json(&reply.parts)?)
            }
            None => query.bind("").bind(0_i64).bind(""),
        };
    }
    let folded = query.fetch_all(db).await?;
    Ok(replies.iter().map(|one| one.1).filter(|run| !folded.contains(&run.number)).collect())
}

/// Writes all of a running reply if the row is still this run's. A final status ends the run.
/// Returns it as stored, unless it is gone or another run has it.
pub(super) async fn rewrite(
    db: &mut AnyConnection,
    user: &UserId,
    run: Run,
    mut reply: Message,
) -> Result<Option<Message>> {
    let query = sqlx::query(
        "UPDATE messages SET status = $4, parts = $5, model = $6, usage = $7, finish = $8, \
            error = $9, rev = $10, details = $11, run = $13, lease = $14 \
         WHERE user_id = $1 AND chat_id = $2 AND id = $3 AND run = $12 RETURNING created_rev, created_at",
    );
    let goes_on = reply.status.is_running().then_some(run);
    let row = bind_content(query, user, &reply)?
        .bind(run.number)
        .bind(goes_on.map(|run| run.number))
        .bind(goes_on.map(|run| run.lease.0))
        .fetch_optional(&mut *db)
        .await?;
    let Some(row) = row else {
        // An earlier try may have ended it and lost its answer. Nobody has been told of that.
        let query = select_messages!(from "messages m \
            WHERE user_id = $1 AND chat_id = $2 AND id = $3 AND run IS NULL");
        let query = query.bind(user.as_str()).bind(reply.chat.as_str()).bind(reply.id.as_str());
        return query.fetch_optional(db).await?.map(|row| Ok(message(row)?.0)).transpose();
    };
    (reply.created_rev, reply.created_at) = (row.try_get(0)?, row.try_get(1)?);
    Ok(Some(reply))
}

type Query = sqlx::query::Query<'static, Any, AnyArguments>;

/// Binds `$1` to `$11`.
fn bind_content(query: Query, user: &UserId, message: &Message) -> Result<Query> {
    Ok(query
        .bind(user.as_str())
        .bind(message.chat.as_str())
        .bind(message.id.as_str())
        .bind(message.status.as_str())
        .bind(to_json(&message.parts)?)
        .bind(&message.model)
        .bind(message.usage.as_ref().map(to_json).transpose()?)
        .bind(message.finish.map(Finish::as_str))
        .bind(message.error.as_ref().map(to_json).transpose()?)
        .bind(message.rev)
        .bind(
            (message.details != Details::default())
                .then(|| to_json(&message.details))
                .transpose()?,
        ))
}
