//! Who may write to a running reply, and what happens to it when nobody may.

use super::{Store, now};
use crate::model::{Changes, Result, Status, UserId};
use sqlx::AnyConnection;

/// How long a server may stay silent before others take it for dead.
const LEASE_MS: i64 = 15_000;

/// A server process's right to write to the replies that it runs. Each commit renews it.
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

impl Store {
    /// Ends this node's earlier leases, whose holders the caller knows to be dead.
    pub async fn take_lease(&self, node: &str, lease: Lease) -> Result<()> {
        let mut tx = self.begin_write().await?;
        sqlx::query("DELETE FROM leases WHERE node = $1").bind(node).execute(&mut *tx).await?;
        sqlx::query("INSERT INTO leases (id, node, expires_at) VALUES ($1, $2, $3)")
            .bind(lease.0)
            .bind(node)
            .bind(now() + LEASE_MS)
            .execute(&mut *tx)
            .await?;
        Ok(tx.commit().await?)
    }

    /// Ends other servers' leases that have run out by `time`.
    pub async fn expire_leases(&self, own: Lease, time: i64) -> Result<()> {
        let query = sqlx::query("DELETE FROM leases WHERE expires_at < $1 AND id <> $2");
        query.bind(time).bind(own.0).execute(&self.writers).await?;
        Ok(())
    }

    /// Marks each reply without a lease as interrupted, with all the text that was committed.
    /// Safe to repeat, also after a crash halfway.
    pub async fn recover(&self) -> Result<Vec<(UserId, Changes)>> {
        let users: Vec<String> = sqlx::query_scalar(
            "SELECT DISTINCT user_id FROM messages \
             WHERE run IS NOT NULL AND lease NOT IN (SELECT id FROM leases)",
        )
        .fetch_all(&self.writers)
        .await?;
        let mut recovered = Vec::new();
        for user in users {
            let user = user.parse()?;
            let mut edit = self.edit(&user).await?;
            for reply in edit.abandoned_replies().await? {
                edit.save_message(reply.ended(Status::Interrupted), None).await?;
            }
            recovered.push((user, edit.commit().await?));
        }
        sqlx::query(
            "DELETE FROM journal WHERE lease NOT IN (SELECT id FROM leases) \
             AND lease NOT IN (SELECT lease FROM messages WHERE run IS NOT NULL)",
        )
        .execute(&self.writers)
        .await?;
        Ok(recovered)
    }
}
