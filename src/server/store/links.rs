//! Invitations and reset links.

use super::{Placement, Store, from_json, now, to_json};
use crate::model::{Error, Result, UserId};
use sqlx::AnyConnection;

#[derive(Clone, Copy, PartialEq)]
pub enum LinkKind {
    Invitation,
    Reset,
}

pub struct Link {
    pub hash: String,
    /// Empty in an invitation that anyone may use.
    pub email: String,
    pub placement: Placement,
    pub expires_at: i64,
}

impl LinkKind {
    fn as_str(self) -> &'static str {
        ["invitation", "reset"][self as usize]
    }
}

impl Link {
    pub fn gone() -> Error {
        Error::forbidden("This link has been used, or it has run out. Ask an admin for a new one.")
    }
}

/// Fails if someone else was quicker.
pub(super) async fn use_up(db: &mut AnyConnection, hash: &str) -> Result<()> {
    let done = sqlx::query("DELETE FROM links WHERE hash = $1").bind(hash).execute(db).await?;
    (done.rows_affected() > 0).then_some(()).ok_or_else(Link::gone)
}

impl Store {
    /// Each takes the place of the one that its address had.
    pub async fn add_links(
        &self,
        kind: LinkKind,
        links: &[Link],
        by: Option<&UserId>,
    ) -> Result<()> {
        let mut tx = self.begin_write().await?;
        for link in links {
            let query = sqlx::query("DELETE FROM links WHERE email = $1 AND email <> ''");
            query.bind(&link.email).execute(&mut *tx).await?;
            let query = sqlx::query(
                "INSERT INTO links (hash, kind, email, placement, expires_at, made_by) VALUES ($1, $2, $3, $4, $5, $6)",
            );
            let query = query.bind(&link.hash).bind(kind.as_str()).bind(&link.email);
            query
                .bind(to_json(&link.placement)?)
                .bind(link.expires_at)
                .bind(by.map_or("", UserId::as_str))
                .execute(&mut *tx)
                .await?;
        }
        Ok(tx.commit().await?)
    }

    /// Those that are still good. An empty `key` is any; else it is a link's hash or its address.
    pub async fn links(&self, kind: LinkKind, key: &str) -> Result<Vec<Link>> {
        let query = sqlx::query_as(
            "SELECT hash, email, placement, expires_at FROM links \
             WHERE kind = $1 AND $2 IN ('', hash, email) AND expires_at > $3 ORDER BY email, expires_at",
        );
        let rows: Vec<(String, String, String, i64)> =
            query.bind(kind.as_str()).bind(key).bind(now()).fetch_all(&self.readers).await?;
        let link = |(hash, email, json, expires_at): (_, _, String, _)| {
            Ok(Link { hash, email, placement: from_json(&json)?, expires_at })
        };
        rows.into_iter().map(link).collect()
    }

    pub async fn delete_link(&self, hash: &str) -> Result<()> {
        use_up(&mut *self.writers.acquire().await?, hash).await
    }

    pub async fn forget_links(&self, before: i64) -> Result<()> {
        sqlx::query("DELETE FROM links WHERE expires_at < $1")
            .bind(before)
            .execute(&self.writers)
            .await?;
        Ok(())
    }
}
