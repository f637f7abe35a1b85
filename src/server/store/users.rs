//! Accounts, and the credentials that stand for them.

use super::{Newcomer, Placement, Store, now};
use crate::model::{Account, Error, Result, UserId, check_email};

#[derive(Clone, Copy, PartialEq)]
pub enum CredentialKind {
    /// A browser's cookie.
    Login,
    /// One that lacks its second step.
    Half,
}

impl CredentialKind {
    fn as_str(self) -> &'static str {
        match self {
            Self::Login => "login",
            Self::Half => "half",
        }
    }
}

pub(super) fn account(id: &str, email: String, admin: i64) -> Result<Account> {
    Ok(Account { id: id.parse()?, email, admin: admin != 0 })
}

impl Store {
    pub async fn add_user(&self, account: &Account, password_hash: &str) -> Result<()> {
        let placement = &Placement::default();
        self.add_person(Newcomer { account, password_hash, placement, vouched: true, link: None })
            .await
    }

    /// The account and its password's hash.
    pub async fn user_by_email(&self, email: &str) -> Result<Option<(Account, String)>> {
        let row: Option<(String, i64, String)> =
            sqlx::query_as("SELECT id, admin, password_hash FROM users WHERE email = $1")
                .bind(email)
                .fetch_optional(&self.readers)
                .await?;
        row.map(|(id, admin, hash)| Ok((account(&id, email.into(), admin)?, hash))).transpose()
    }

    /// For a command.
    pub async fn account_named(&self, email: &str) -> Result<Account> {
        let email = check_email(email)?;
        let found = self.user_by_email(&email).await?;
        found
            .map(|(account, _)| account)
            .ok_or_else(|| Error::invalid(format!("{email} has no account.")))
    }

    pub async fn has_users(&self) -> Result<bool> {
        let query = sqlx::query("SELECT id FROM users LIMIT 1");
        Ok(query.fetch_optional(&self.readers).await?.is_some())
    }

    pub async fn has_admin(&self) -> Result<bool> {
        let query = sqlx::query("SELECT id FROM users WHERE admin = 1 LIMIT 1");
        Ok(query.fetch_optional(&self.readers).await?.is_some())
    }

    pub async fn picked_model(&self, user: &UserId) -> Result<Option<String>> {
        let query = sqlx::query_scalar("SELECT model FROM users WHERE id = $1");
        Ok(query.bind(user.as_str()).fetch_optional(&self.readers).await?.flatten())
    }

    pub async fn set_picked_model(&self, user: &UserId, model: Option<&str>) -> Result<()> {
        let query = sqlx::query("UPDATE users SET model = $2 WHERE id = $1");
        query.bind(user.as_str()).bind(model).execute(&self.writers).await?;
        Ok(())
    }

    /// Also ends every login but the one whose hash is `keep`.
    pub async fn set_password(&self, user: &UserId, password_hash: &str, keep: &str) -> Result<()> {
        let mut tx = self.begin_write().await?;
        let update = sqlx::query("UPDATE users SET password_hash = $2 WHERE id = $1");
        update.bind(user.as_str()).bind(password_hash).execute(&mut *tx).await?;
        sqlx::query(super::people::END_LINKS).bind(user.as_str()).execute(&mut *tx).await?;
        sqlx::query(
            "DELETE FROM credentials WHERE user_id = $1 AND kind IN ($2, 'half') AND hash <> $3",
        )
        .bind(user.as_str())
        .bind(CredentialKind::Login.as_str())
        .bind(keep)
        .execute(&mut *tx)
        .await?;
        Ok(tx.commit().await?)
    }

    /// Also clears away the user's expired credentials.
    pub async fn add_credential(
        &self,
        user: &UserId,
        kind: CredentialKind,
        hash: &str,
        expires_at: Option<i64>,
    ) -> Result<()> {
        let mut tx = self.begin_write().await?;
        let clear = sqlx::query("DELETE FROM credentials WHERE user_id = $1 AND expires_at < $2");
        clear.bind(user.as_str()).bind(now()).execute(&mut *tx).await?;
        sqlx::query(
            "INSERT INTO credentials (hash, user_id, kind, created_at, expires_at) \
             VALUES ($1, $2, $3, $4, $5)",
        )
        .bind(hash)
        .bind(user.as_str())
        .bind(kind.as_str())
        .bind(now())
        .bind(expires_at)
        .execute(&mut *tx)
        .await?;
        Ok(tx.commit().await?)
    }

    /// The owner of a credential that is still valid, and when it expires.
    pub async fn credential(
        &self,
        kind: CredentialKind,
        hash: &str,
    ) -> Result<Option<(Account, Option<i64>)>> {
        let row: Option<(String, String, i64, Option<i64>)> = sqlx::query_as(
            "SELECT u.id, u.email, u.admin, c.expires_at \
             FROM credentials c JOIN users u ON u.id = c.user_id \
             WHERE c.hash = $1 AND c.kind = $2 AND u.state = 'active' AND (c.expires_at IS NULL OR c.expires_at > $3)",
        )
        .bind(hash)
        .bind(kind.as_str())
        .bind(now())
        .fetch_optional(&self.readers)
        .await?;
        row.map(|(id, email, admin, expiry)| Ok((account(&id, email, admin)?, expiry))).transpose()
    }

    pub async fn extend_credential(&self, hash: &str, expires_at: i64) -> Result<()> {
        let query = sqlx::query("UPDATE credentials SET expires_at = $2 WHERE hash = $1");
        query.bind(hash).bind(expires_at).execute(&self.writers).await?;
        Ok(())
    }

    pub async fn delete_credential(&self, hash: &str) -> Result<()> {
        let query = sqlx::query("DELETE FROM credentials WHERE hash = $1");
        query.bind(hash).execute(&self.writers).await?;
        Ok(())
    }
}
