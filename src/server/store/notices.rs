//! What nodes tell each other, and what they ask when the bus is silent.

use super::{Lease, Store, numbers};
use crate::model::{Result, Revision, UserId};
use sqlx::AssertSqlSafe;

impl Store {
    /// For every node but the one `from` which it comes. False if there is none.
    pub async fn post_notice(&self, from: Lease, id: i64, body: &str) -> Result<bool> {
        let query = sqlx::query(
            "INSERT INTO notices (id, lease, body) SELECT $2, id, $3 FROM leases WHERE id <> $1",
        );
        Ok(query.bind(from.0).bind(id).bind(body).execute(&self.writers).await?.rows_affected() > 0)
    }

    pub async fn is_notice_unread(&self, id: i64) -> Result<bool> {
        let query = sqlx::query("SELECT id FROM notices WHERE id = $1 LIMIT 1").bind(id);
        Ok(query.fetch_optional(&self.readers).await?.is_some())
    }

    /// The oldest few, each with the number that deletes it.
    pub async fn notices(&self, lease: Lease) -> Result<Vec<(i64, String)>> {
        let query =
            sqlx::query_as("SELECT seq, body FROM notices WHERE lease = $1 ORDER BY seq LIMIT 500");
        Ok(query.bind(lease.0).fetch_all(&self.readers).await?)
    }

    pub async fn delete_notices(&self, read: impl IntoIterator<Item = i64>) -> Result<()> {
        let sql = format!("DELETE FROM notices WHERE seq IN ({})", numbers(read));
        sqlx::query(AssertSqlSafe(sql)).persistent(false).execute(&self.writers).await?;
        Ok(())
    }

    /// Each user's revision, and whether another node runs a reply of theirs. PostgreSQL only.
    pub async fn pulses(
        &self,
        own: Lease,
        users: &[UserId],
    ) -> Result<Vec<(UserId, Revision, bool)>> {
        let query = sqlx::query_as(
            "SELECT id, rev, (SELECT count(*) FROM messages m \
                WHERE m.user_id = u.id AND run IS NOT NULL AND lease <> $1) \
             FROM users u WHERE id = ANY (string_to_array($2, ','))",
        );
        let users = Vec::from_iter(users.iter().map(UserId::as_str)).join(",");
        let rows: Vec<(String, i64, i64)> =
            query.bind(own.0).bind(users).fetch_all(&self.readers).await?;
        rows.into_iter().map(|(user, rev, runs)| Ok((user.parse()?, rev, runs > 0))).collect()
    }
}
