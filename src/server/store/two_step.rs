//! The secrets of two-step sign-in.

use super::{Store, now};
use crate::model::{Result, UserId};

impl Store {
    /// With the step of the code that has proved it. `None` turns it off.
    pub async fn set_totp(
        &self,
        user: &UserId,
        totp: Option<(&str, i64)>,
        recovery_hashes: &[String],
    ) -> Result<()> {
        let (mut tx, (sealed, step)) = (self.begin_write().await?, totp.unwrap_or_default());
        let query = sqlx::query(
            "UPDATE users SET sealed_totp = NULLIF($2, ''), totp_step = $3, totp_failures = 0 WHERE id = $1",
        );
        query.bind(user.as_str()).bind(sealed).bind(step).execute(&mut *tx).await?;
        let query = sqlx::query(
            "DELETE FROM credentials WHERE user_id = $1 AND kind IN ('recovery', 'half')",
        );
        query.bind(user.as_str()).execute(&mut *tx).await?;
        for hash in recovery_hashes {
            let query = sqlx::query(
                "INSERT INTO credentials (hash, user_id, kind, created_at) VALUES ($1, $2, 'recovery', $3)",
            );
            query.bind(hash).bind(user.as_str()).bind(now()).execute(&mut *tx).await?;
        }
        Ok(tx.commit().await?)
    }

    /// False if this step's code, or a later one, has been used.
    pub async fn use_totp_step(&self, user: &UserId, step: i64) -> Result<bool> {
        let query = sqlx::query(
            "UPDATE users SET totp_step = $2, totp_failures = 0 WHERE id = $1 AND totp_step < $2",
        );
        Ok(query.bind(user.as_str()).bind(step).execute(&self.writers).await?.rows_affected() > 0)
    }

    /// Counts a code as wrong until it is known to be right. False if it is too soon for another: after ten
    /// in a row, the wait is the square of their number in minutes.
    pub async fn try_totp(&self, user: &UserId) -> Result<bool> {
        let query = sqlx::query(
            "UPDATE users SET totp_failures = totp_failures + 1, totp_failed_at = $2 WHERE id = $1 \
             AND (totp_failures < 10 OR totp_failed_at + totp_failures * totp_failures * 60000 < $2)",
        );
        Ok(query.bind(user.as_str()).bind(now()).execute(&self.writers).await?.rows_affected() > 0)
    }

    pub async fn use_recovery_code(&self, user: &UserId, hash: &str) -> Result<bool> {
        let query = sqlx::query(
            "DELETE FROM credentials WHERE user_id = $1 AND hash = $2 AND kind = 'recovery'",
        );
        Ok(query.bind(user.as_str()).bind(hash).execute(&self.writers).await?.rows_affected() > 0)
    }

    pub async fn count_recovery_codes(&self, user: &UserId) -> Result<i64> {
        let query = sqlx::query_scalar(
            "SELECT count(*) FROM credentials WHERE user_id = $1 AND kind = 'recovery'",
        );
        Ok(query.bind(user.as_str()).fetch_one(&self.readers).await?)
    }
}
