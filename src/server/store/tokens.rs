//! API tokens, which are credentials with a name and scopes.

use super::{Store, from_json, now, to_json, transaction::lock, users::account};
use crate::model::{Account, Error, Result, UserId, limits};
use sqlx::{Row, any::AnyRow};

pub struct Token {
    pub hash: String,
    pub name: String,
    /// `None` is all of them, also those of later releases.
    pub scopes: Option<Vec<String>>,
    pub expires_at: Option<i64>,
    pub used_at: Option<i64>,
}

fn token(row: &AnyRow) -> Result<Token> {
    let text = |column: &str| row.try_get::<Option<String>, _>(column);
    Ok(Token {
        hash: row.try_get("hash")?,
        name: text("name")?.unwrap_or_default(),
        scopes: text("scopes")?.as_deref().map(from_json).transpose()?,
        expires_at: row.try_get("expires_at")?,
        used_at: row.try_get("seen_at")?,
    })
}

impl Store {
    pub async fn add_token(&self, user: &UserId, token: &Token) -> Result<()> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        let count = sqlx::query_scalar(
            "SELECT count(*) FROM credentials WHERE user_id = $1 AND kind = 'token'",
        );
        let (count, most): (i64, _) =
            (count.bind(user.as_str()).fetch_one(&mut *tx).await?, limits::API_TOKENS);
        if count as usize >= most {
            return Err(Error::too_large(format!(
                "You can have {most} tokens at most. Revoke one first."
            )));
        }
        let query = sqlx::query(
            "INSERT INTO credentials (hash, user_id, kind, created_at, expires_at, name, scopes) \
             VALUES ($1, $2, 'token', $3, NULLIF($4, 0), $5, NULLIF($6, ''))",
        );
        let query = query
            .bind(&token.hash)
            .bind(user.as_str())
            .bind(now())
            .bind(token.expires_at.unwrap_or(0));
        let scopes = token.scopes.as_ref().map(to_json).transpose()?.unwrap_or_default();
        query.bind(&token.name).bind(scopes).execute(&mut *tx).await?;
        Ok(tx.commit().await?)
    }

    /// With its owner, unless that is suspended. It may have expired.
    pub async fn token(&self, hash: &str) -> Result<Option<(Token, Account)>> {
        let query = sqlx::query(
            "SELECT hash, name, scopes, expires_at, seen_at, u.id, email, admin FROM credentials c \
             JOIN users u ON u.id = c.user_id WHERE hash = $1 AND kind = 'token' AND u.state = 'active'",
        );
        let Some(row) = query.bind(hash).fetch_optional(&self.readers).await? else {
            return Ok(None);
        };
        let owner = account(
            &row.try_get::<String, _>("id")?,
            row.try_get("email")?,
            row.try_get("admin")?,
        )?;
        Ok(Some((token(&row)?, owner)))
    }

    /// The newest first.
    pub async fn tokens(&self, user: &UserId) -> Result<Vec<Token>> {
        let query = sqlx::query(
            "SELECT hash, name, scopes, expires_at, seen_at FROM credentials \
             WHERE user_id = $1 AND kind = 'token' ORDER BY created_at DESC, hash",
        );
        query.bind(user.as_str()).fetch_all(&self.readers).await?.iter().map(token).collect()
    }

    pub async fn note_token_use(&self, hash: &str) -> Result<()> {
        let query = sqlx::query("UPDATE credentials SET seen_at = $2 WHERE hash = $1");
        query.bind(hash).bind(now()).execute(&self.writers).await?;
        Ok(())
    }
}
