//! What is known of the browser behind each login. A device's id is the hash of its login.

use super::{Store, failure, now};
use crate::model::{Device, PushSubscription, Result, UserId};

/// Spares the disk a write for each connection.
const VISIT_MS: i64 = 60_000;

impl Store {
    pub async fn note_visit(&self, device: &str, name: &str) -> Result<()> {
        let query = sqlx::query(
            "UPDATE credentials SET device = $2, seen_at = $3 \
             WHERE hash = $1 AND (seen_at IS NULL OR seen_at < $4 OR device <> $2)",
        );
        let query = query.bind(device).bind(name).bind(now()).bind(now() - VISIT_MS);
        query.execute(&self.writers).await?;
        Ok(())
    }

    /// The `current` one first, then the one that was last seen.
    pub async fn devices(&self, user: &UserId, current: &str) -> Result<Vec<Device>> {
        let rows: Vec<(String, Option<String>, i64, Option<String>)> = sqlx::query_as(
            "SELECT hash, device, coalesce(seen_at, created_at), push FROM credentials \
             WHERE user_id = $1 AND kind = 'login' AND expires_at > $2 ORDER BY 3 DESC",
        )
        .bind(user.as_str())
        .bind(now())
        .fetch_all(&self.readers)
        .await?;
        let mut devices =
            Vec::from_iter(rows.into_iter().map(|(id, name, seen_at, push)| Device {
                current: id == current,
                name: name.unwrap_or_else(|| "A browser".into()),
                notified: push.is_some(),
                id,
                seen_at,
            }));
        devices.sort_by_key(|device| !device.current);
        Ok(devices)
    }

    pub async fn delete_device(&self, user: &UserId, device: &str) -> Result<()> {
        sqlx::query("DELETE FROM credentials WHERE user_id = $1 AND kind = 'login' AND hash = $2")
            .bind(user.as_str())
            .bind(device)
            .execute(&self.writers)
            .await?;
        Ok(())
    }

    /// A browser has one subscription, so an earlier login of it loses its own.
    pub async fn save_subscription(
        &self,
        device: &str,
        subscription: Option<&PushSubscription>,
    ) -> Result<()> {
        let json = subscription.map(serde_json::to_string).transpose().map_err(failure)?;
        let query = sqlx::query(
            "UPDATE credentials SET push = CASE WHEN hash = $1 THEN $2 END \
             WHERE hash = $1 OR push = $2",
        );
        query.bind(device).bind(json).execute(&self.writers).await?;
        Ok(())
    }

    /// Each with its device.
    pub async fn subscriptions(&self, user: &UserId) -> Result<Vec<(String, PushSubscription)>> {
        let rows: Vec<(String, String)> = sqlx::query_as(
            "SELECT hash, push FROM credentials \
             WHERE user_id = $1 AND push IS NOT NULL AND expires_at > $2",
        )
        .bind(user.as_str())
        .bind(now())
        .fetch_all(&self.readers)
        .await?;
        let read = |(device, json): (String, String)| {
            Ok((device, serde_json::from_str(&json).map_err(failure)?))
        };
        rows.into_iter().map(read).collect()
    }
}
