//! The providers that an admin has connected, and the site's settings.

use super::{Store, now};
use crate::model::Result;

#[derive(Debug, PartialEq)]
pub struct SavedConnection {
    pub name: String,
    pub protocol: String,
    pub base_url: String,
    pub sealed_key: Option<String>,
}

impl Store {
    pub async fn connections(&self) -> Result<Vec<SavedConnection>> {
        let rows: Vec<(String, String, String, Option<String>)> = sqlx::query_as(
            "SELECT name, protocol, base_url, sealed_key FROM connections ORDER BY created_at, name",
        )
        .fetch_all(&self.readers)
        .await?;
        let saved = |(name, protocol, base_url, sealed_key)| SavedConnection {
            name,
            protocol,
            base_url,
            sealed_key,
        };
        Ok(rows.into_iter().map(saved).collect())
    }

    pub async fn save_connection(&self, connection: &SavedConnection) -> Result<()> {
        sqlx::query(
            "INSERT INTO connections (name, protocol, base_url, sealed_key, created_at) \
             VALUES ($1, $2, $3, $4, $5) \
             ON CONFLICT (name) DO UPDATE SET protocol = $2, base_url = $3, sealed_key = $4",
        )
        .bind(&connection.name)
        .bind(&connection.protocol)
        .bind(&connection.base_url)
        .bind(&connection.sealed_key)
        .bind(now())
        .execute(&self.writers)
        .await?;
        Ok(())
    }

    pub async fn delete_connection(&self, name: &str) -> Result<()> {
        let query = sqlx::query("DELETE FROM connections WHERE name = $1");
        query.bind(name).execute(&self.writers).await?;
        Ok(())
    }

    pub async fn setting(&self, name: &str) -> Result<Option<String>> {
        let query = sqlx::query_scalar("SELECT value FROM settings WHERE name = $1");
        Ok(query.bind(name).fetch_optional(&self.readers).await?)
    }

    pub async fn save_setting(&self, name: &str, value: &str) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO settings (name, value) VALUES ($1, $2) \
             ON CONFLICT (name) DO UPDATE SET value = $2",
        );
        query.bind(name).bind(value).execute(&self.writers).await?;
        Ok(())
    }
}
