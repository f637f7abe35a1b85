//! Each run of a reply, and how it ended.

use super::{Edit, Store, View, clerk::Record, from_json, now, to_json};
use crate::model::{ChatId, Error, ErrorKind, Message, MessageId, Result, Status, UserId};
use sqlx::{AnyConnection, AssertSqlSafe, Row, any::AnyRow};

pub struct StoredRequest {
    pub id: String,
    pub at: i64,
    pub user: UserId,
    /// Empty if the account is gone.
    pub email: String,
    pub chat: ChatId,
    pub reply: MessageId,
    pub model: String,
    /// Empty while it runs, and if Natter died in it.
    pub status: String,
    pub error: Option<Error>,
    pub first_token_ms: Option<i64>,
    pub ms: Option<i64>,
}

pub struct RequestEnd<'a> {
    pub model: &'a str,
    pub status: Status,
    pub error: Option<&'a Error>,
    pub first_token_ms: Option<u32>,
}

/// That, while it waits to be written.
#[derive(Clone)]
pub(super) struct Ended {
    id: String,
    at: i64,
    model: String,
    status: Status,
    /// As JSON, or empty.
    error: String,
    first_token_ms: Option<u32>,
}

impl Ended {
    pub async fn save(&self, db: &mut AnyConnection) -> Result<()> {
        let query = sqlx::query(
            "UPDATE requests SET model = $2, status = $3, error = NULLIF($4, ''), \
                first_token_ms = NULLIF($5, -1), ms = $6 - at WHERE id = $1",
        );
        let query =
            query.bind(&self.id).bind(&self.model).bind(self.status.as_str()).bind(&self.error);
        query.bind(self.first_token_ms.map_or(-1, i64::from)).bind(self.at).execute(db).await?;
        Ok(())
    }
}

macro_rules! select_requests {
    ($rest:literal) => {
        sqlx::query(concat!(
            "SELECT r.*, COALESCE(u.email, '') AS email FROM requests r \
             LEFT JOIN users u ON u.id = r.user_id AND u.state <> 'deleted' WHERE ",
            $rest
        ))
    };
}

fn request(row: AnyRow) -> Result<StoredRequest> {
    let text = |column: &str| row.try_get::<String, _>(column);
    Ok(StoredRequest {
        id: text("id")?,
        at: row.try_get("at")?,
        user: text("user_id")?.parse()?,
        email: text("email")?,
        chat: text("chat_id")?.parse()?,
        reply: text("message_id")?.parse()?,
        model: text("model")?,
        status: text("status")?,
        error: row.try_get::<Option<String>, _>("error")?.as_deref().map(from_json).transpose()?,
        first_token_ms: row.try_get("first_token_ms")?,
        ms: row.try_get("ms")?,
    })
}

impl View {
    /// When the user's request was that is so many from the end.
    pub async fn nth_last_request(&mut self, n: u32) -> Result<Option<i64>> {
        let query = sqlx::query_scalar(
            "SELECT at FROM requests WHERE user_id = $1 AND at > $3 ORDER BY at DESC LIMIT 1 OFFSET $2",
        );
        let query = query.bind(self.user.as_str()).bind(i64::from(n) - 1).bind(now() - 60_000);
        Ok(query.fetch_optional(&mut *self.tx).await?)
    }

    pub async fn count_running_replies(&mut self) -> Result<i64> {
        let query = sqlx::query_scalar(
            "SELECT count(*) FROM messages WHERE user_id = $1 AND run IS NOT NULL",
        );
        Ok(query.bind(self.user.as_str()).fetch_one(&mut *self.tx).await?)
    }
}

impl Edit {
    pub async fn begin_request(&mut self, id: &str, reply: &Message) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO requests (id, at, user_id, chat_id, message_id, model) VALUES ($1, $2, $3, $4, $5, $6)",
        );
        let query = query.bind(id).bind(now()).bind(self.user.as_str()).bind(reply.chat.as_str());
        let model = reply.model.as_deref().unwrap_or_default();
        query.bind(reply.id.as_str()).bind(model).execute(&mut *self.tx).await?;
        Ok(())
    }

    /// A reply's rating counts once, for its last run.
    pub async fn rate_request(&mut self, reply: &Message) -> Result<()> {
        let query = sqlx::query(
            "UPDATE requests SET rating = CASE WHEN at = (SELECT max(at) FROM requests \
                WHERE user_id = $1 AND chat_id = $2 AND message_id = $3) THEN $4 ELSE 0 END \
             WHERE user_id = $1 AND chat_id = $2 AND message_id = $3",
        );
        let rating =
            reply.details.feedback.as_ref().map_or(0_i64, |given| if given.good { 1 } else { -1 });
        let query =
            query.bind(self.user.as_str()).bind(reply.chat.as_str()).bind(reply.id.as_str());
        query.bind(rating).execute(&mut *self.tx).await?;
        Ok(())
    }
}

impl Store {
    pub async fn end_request(&self, id: &str, end: RequestEnd<'_>) -> Result<()> {
        // Such a message may name a file or a title, and this row outlives its chat.
        let vague = Error::invalid(
            "The request was at fault. The chat has the details, and the timeline what the provider said.",
        );
        let error =
            end.error.map(|error| if error.kind == ErrorKind::Invalid { &vague } else { error });
        let ended = Ended {
            id: id.into(),
            at: now(),
            model: end.model.into(),
            status: end.status,
            error: error.map(to_json).transpose()?.unwrap_or_default(),
            first_token_ms: end.first_token_ms,
        };
        self.record(Record::End(ended)).await
    }

    pub async fn request(&self, id: &str) -> Result<Option<StoredRequest>> {
        select_requests!("r.id = $1")
            .bind(id)
            .fetch_optional(&self.readers)
            .await?
            .map(request)
            .transpose()
    }

    /// The oldest first.
    pub async fn requests_of(
        &self,
        user: &UserId,
        chat: &ChatId,
        reply: &MessageId,
    ) -> Result<Vec<StoredRequest>> {
        let query = select_requests!(
            "user_id = $1 AND chat_id = $2 AND message_id = $3 ORDER BY at LIMIT 500"
        );
        let query = query.bind(user.as_str()).bind(chat.as_str()).bind(reply.as_str());
        query.fetch_all(&self.readers).await?.into_iter().map(request).collect()
    }

    /// The newest first. `email` is a part of an address, and an empty `status` is any.
    pub async fn requests(
        &self,
        email: &str,
        status: &str,
        before: i64,
        count: usize,
    ) -> Result<Vec<StoredRequest>> {
        let query = select_requests!(
            "COALESCE(u.email, '') LIKE $1 ESCAPE '!' AND $2 IN ('', status) AND at < $3 ORDER BY at DESC LIMIT $4"
        );
        let query =
            query.bind(super::containing(email)).bind(status).bind(before).bind(count as i64);
        query.fetch_all(&self.readers).await?.into_iter().map(request).collect()
    }

    /// How many chats, and how many records, are from before their times.
    pub async fn count_older(&self, chats: i64, records: i64) -> Result<(i64, i64)> {
        let query = sqlx::query_as(
            "SELECT (SELECT count(*) FROM chats WHERE active_at < $1), (SELECT count(*) FROM requests WHERE at < $2) \
             + (SELECT count(*) FROM ledger WHERE at < $2) + (SELECT count(*) FROM audit WHERE at < $2)",
        );
        Ok(query.bind(chats).bind(records).fetch_one(&self.readers).await?)
    }

    /// A few at a time, since every reply waits for the writer.
    pub async fn forget_records(&self, before: i64) -> Result<()> {
        for table in ["requests", "ledger", "audit"] {
            let sql = format!(
                "DELETE FROM {table} WHERE id IN (SELECT id FROM {table} WHERE at < $1 LIMIT 500)"
            );
            let delete =
                || sqlx::query(AssertSqlSafe(sql.clone())).bind(before).execute(&self.writers);
            while delete().await?.rows_affected() > 0 {}
        }
        Ok(())
    }
}
