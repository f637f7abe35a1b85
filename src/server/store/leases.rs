//! Who may write to a running reply, and what happens to it when nobody may.

use super::{Store, View, now, transaction::lock};
use crate::model::{ChatId, Message, MessageId, Result, UserId};
use sqlx::AnyConnection;

/// How long a server may stay silent before others take it for dead.
const LEASE_MS: i64 = 15_000;

/// A server process's right to write to the replies that it runs. On PostgreSQL each commit renews it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lease(pub i64);

/// One stretch of work on a reply. Continue starts another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Run {
    pub lease: Lease,
    pub number: i64,
}

pub(super) async fn renew(db: &mut AnyConnection, lease: Lease) -> Result<bool> {
    let query = sqlx::query("UPDATE leases SET expires_at = $2 WHERE id = $1");
    Ok(query.bind(lease.0).bind(now() + LEASE_MS).execute(db).await?.rows_affected() == 1)
}

async fn insert(db: &mut AnyConnection, node: &str, lease: Lease) -> Result<()> {
    let query = sqlx::query("INSERT INTO leases (id, node, expires_at) VALUES ($1, $2, $3)");
    query.bind(lease.0).bind(node).bind(now() + LEASE_MS).execute(db).await?;
    Ok(())
}

impl Store {
    /// Ends this node's earlier leases, whose holders the caller knows to be dead.
    pub async fn take_lease(&self, node: &str, lease: Lease) -> Result<()> {
        let mut tx = self.begin_write().await?;
        sqlx::query("DELETE FROM leases WHERE node = $1").bind(node).execute(&mut *tx).await?;
        insert(&mut tx, node, lease).await?;
        Ok(tx.commit().await?)
    }

    /// Ends none, since another node may have this one's name from a copy of its data folder.
    pub async fn add_lease(&self, node: &str, lease: Lease) -> Result<()> {
        insert(&mut *self.writers.acquire().await?, node, lease).await
    }

    /// Ends other servers' leases that have run out by `time`.
    pub async fn expire_leases(&self, own: Lease, time: i64) -> Result<()> {
        let query = sqlx::query("DELETE FROM leases WHERE expires_at < $1 AND id <> $2");
        query.bind(time).bind(own.0).execute(&self.writers).await?;
        Ok(())
    }

    /// For a node that stops, so that the others need not wait for its time to run out.
    pub async fn give_up_lease(&self, lease: Lease) -> Result<()> {
        sqlx::query("DELETE FROM leases WHERE id = $1")
            .bind(lease.0)
            .execute(&self.writers)
            .await?;
        Ok(())
    }

    /// One for each node, in order.
    pub async fn leases(&self) -> Result<Vec<Lease>> {
        let query = sqlx::query_scalar("SELECT id FROM leases ORDER BY id");
        Ok(query.fetch_all(&self.readers).await?.into_iter().map(Lease).collect())
    }

    /// Those with a reply that counts as running, though its lease is gone.
    pub async fn abandoned_users(&self) -> Result<Vec<UserId>> {
        let query = sqlx::query_scalar(
            "SELECT DISTINCT user_id FROM messages \
             WHERE run IS NOT NULL AND lease NOT IN (SELECT id FROM leases)",
        );
        let users: Vec<String> = query.fetch_all(&self.readers).await?;
        users.into_iter().map(UserId::try_from).collect()
    }

    /// Deletes what ended leases have left, once no reply needs it.
    pub async fn forget_ended_leases(&self) -> Result<()> {
        for sql in [
            "DELETE FROM journal WHERE lease NOT IN (SELECT id FROM leases) \
             AND lease NOT IN (SELECT lease FROM messages WHERE run IS NOT NULL)",
            "DELETE FROM notices WHERE lease NOT IN (SELECT id FROM leases)",
        ] {
            sqlx::query(sql).execute(&self.writers).await?;
        }
        Ok(())
    }
}

impl View {
    /// Whether this running reply was told to stop, or its user has been shut out.
    pub async fn is_called_off(&mut self, reply: &Message) -> Result<bool> {
        let query = sqlx::query(
            "SELECT m.id FROM messages m JOIN users u ON u.id = m.user_id \
             WHERE user_id = $1 AND chat_id = $2 AND m.id = $3 \
             AND (stopped_run = run OR u.state NOT IN ('active', 'public'))",
        );
        let query = query.bind(self.user.as_str()).bind(reply.chat.as_str());
        Ok(query.bind(reply.id.as_str()).fetch_optional(&mut *self.tx).await?.is_some())
    }
}

impl Store {
    /// Marks the chat's running replies, in case their node never hears of it, and names them.
    pub async fn call_off(&self, user: &UserId, chat: &ChatId) -> Result<Vec<MessageId>> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        let query = sqlx::query_scalar(
            "UPDATE messages SET stopped_run = run \
             WHERE user_id = $1 AND chat_id = $2 AND run IS NOT NULL RETURNING id",
        );
        let query = query.bind(user.as_str()).bind(chat.as_str());
        let ids: Vec<String> = query.fetch_all(&mut *tx).await?;
        tx.commit().await?;
        ids.into_iter().map(MessageId::try_from).collect()
    }

    /// Those that are so marked, and run under this lease.
    pub async fn called_off(&self, lease: Lease) -> Result<Vec<(UserId, ChatId, MessageId)>> {
        let query = sqlx::query_as(
            "SELECT user_id, chat_id, id FROM messages \
             WHERE run IS NOT NULL AND lease = $1 AND stopped_run = run",
        );
        let rows: Vec<(String, String, String)> =
            query.bind(lease.0).fetch_all(&self.readers).await?;
        rows.into_iter()
            .map(|(user, chat, id)| Ok((user.parse()?, chat.parse()?, id.parse()?)))
            .collect()
    }

    /// Whether one that was so marked is still running.
    pub async fn is_stopping(&self, user: &UserId, chat: &ChatId) -> Result<bool> {
        let query = sqlx::query(
            "SELECT id FROM messages \
             WHERE user_id = $1 AND chat_id = $2 AND run IS NOT NULL AND stopped_run = run",
        );
        let query = query.bind(user.as_str()).bind(chat.as_str());
        Ok(query.fetch_optional(&self.readers).await?.is_some())
    }
}
