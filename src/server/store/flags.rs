//! What moderation has caught.

use super::{Store, from_json, now, to_json};
use crate::{
    model::{Result, UserId},
    server::secrets::random_number,
};
use serde::{Deserialize, Serialize};

/// The JSON of this type is the stored format.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    pub is_reply: bool,
    pub blocked: bool,
    pub reason: String,
    /// Only on a site whose admins may read.
    pub excerpt: Option<String>,
}

pub struct Flag {
    pub id: i64,
    pub at: i64,
    pub email: String,
    pub request: String,
    pub finding: Finding,
}

impl Store {
    pub async fn add_flag(&self, user: &UserId, request: &str, finding: &Finding) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO flags (id, at, user_id, request, finding) VALUES ($1, $2, $3, $4, $5)",
        );
        let query = query.bind(random_number()).bind(now()).bind(user.as_str()).bind(request);
        query.bind(to_json(finding)?).execute(&self.writers).await?;
        Ok(())
    }

    /// The newest first.
    pub async fn flags(&self, count: usize) -> Result<Vec<Flag>> {
        let query = sqlx::query_as(
            "SELECT f.id, at, email, request, finding FROM flags f JOIN users u ON u.id = f.user_id ORDER BY at DESC LIMIT $1",
        );
        let rows: Vec<(i64, i64, String, String, String)> =
            query.bind(count as i64).fetch_all(&self.readers).await?;
        let flag = |(id, at, email, request, json): (_, _, _, _, String)| {
            Ok(Flag { id, at, email, request, finding: from_json(&json)? })
        };
        rows.into_iter().map(flag).collect()
    }

    pub async fn delete_flag(&self, id: i64) -> Result<()> {
        sqlx::query("DELETE FROM flags WHERE id = $1").bind(id).execute(&self.writers).await?;
        Ok(())
    }

    /// False if there was none.
    pub async fn forget_flags(&self, before: i64) -> Result<bool> {
        let query = sqlx::query("DELETE FROM flags WHERE at < $1").bind(before);
        Ok(query.execute(&self.writers).await?.rows_affected() > 0)
    }
}
