//! The providers that an admin has connected, and the settings of the site and its models.

use super::{
    Store, from_json, now, to_json,
    transaction::{Turn, take_turn},
};
use crate::model::{ModelSettings, Result};
use std::collections::BTreeMap;

const SAVE_SETTING: &str = "INSERT INTO settings (name, value) VALUES ($1, $2) \
    ON CONFLICT (name) DO UPDATE SET value = $2";

#[derive(Clone, Debug, PartialEq)]
pub struct SavedConnection {
    pub name: String,
    pub kind: String,
    pub address: String,
    pub sealed_key: Option<String>,
}

impl Store {
    pub async fn connections(&self) -> Result<Vec<SavedConnection>> {
        let rows: Vec<(String, String, String, Option<String>)> = sqlx::query_as(
            "SELECT name, kind, base_url, sealed_key FROM connections ORDER BY created_at, name",
        )
        .fetch_all(&self.readers)
        .await?;
        let saved =
            |(name, kind, address, sealed_key)| SavedConnection { name, kind, address, sealed_key };
        Ok(rows.into_iter().map(saved).collect())
    }

    pub async fn save_connection(&self, connection: &SavedConnection) -> Result<()> {
        sqlx::query(
            "INSERT INTO connections (name, kind, base_url, sealed_key, created_at) \
             VALUES ($1, $2, $3, $4, $5) \
             ON CONFLICT (name) DO UPDATE SET kind = $2, base_url = $3, sealed_key = $4",
        )
        .bind(&connection.name)
        .bind(&connection.kind)
        .bind(&connection.address)
        .bind(&connection.sealed_key)
        .bind(now())
        .execute(&self.writers)
        .await?;
        Ok(())
    }

    /// The settings of its models go with it.
    pub async fn delete_connection(&self, name: &str) -> Result<()> {
        let mut tx = self.begin_write().await?;
        sqlx::query("DELETE FROM connections WHERE name = $1").bind(name).execute(&mut *tx).await?;
        sqlx::query("DELETE FROM model_settings WHERE substr(model, 1, length($1)) = $1")
            .bind(format!("{name}/"))
            .execute(&mut *tx)
            .await?;
        Ok(tx.commit().await?)
    }

    /// By `connection/model`.
    pub async fn model_settings(&self) -> Result<BTreeMap<String, ModelSettings>> {
        let query = sqlx::query_as("SELECT model, settings FROM model_settings");
        let rows: Vec<(String, String)> = query.fetch_all(&self.readers).await?;
        rows.into_iter().map(|(model, json)| Ok((model, from_json(&json)?))).collect()
    }

    pub async fn save_model_settings(&self, models: &[(String, ModelSettings)]) -> Result<()> {
        let mut tx = self.begin_write().await?;
        for (model, settings) in models {
            let query = match *settings == ModelSettings::default() {
                true => sqlx::query("DELETE FROM model_settings WHERE model = $1").bind(model),
                false => sqlx::query(
                    "INSERT INTO model_settings (model, settings) VALUES ($1, $2) \
                     ON CONFLICT (model) DO UPDATE SET settings = $2",
                )
                .bind(model)
                .bind(to_json(settings)?),
            };
            query.execute(&mut *tx).await?;
        }
        Ok(tx.commit().await?)
    }

    pub async fn setting(&self, name: &str) -> Result<Option<String>> {
        let query = sqlx::query_scalar("SELECT value FROM settings WHERE name = $1");
        Ok(query.bind(name).fetch_optional(&self.readers).await?)
    }

    pub async fn save_setting(&self, name: &str, value: &str) -> Result<()> {
        sqlx::query(SAVE_SETTING).bind(name).bind(value).execute(&self.writers).await?;
        Ok(())
    }

    /// Makes the new value from the old one, with no other node in between.
    pub async fn change_setting(
        &self,
        name: &str,
        change: impl FnOnce(Option<String>) -> Result<String>,
    ) -> Result<String> {
        let mut tx = take_turn(self, Turn::Settings).await?;
        let query = sqlx::query_scalar("SELECT value FROM settings WHERE name = $1");
        let value = change(query.bind(name).fetch_optional(&mut *tx).await?)?;
        sqlx::query(SAVE_SETTING).bind(name).bind(&value).execute(&mut *tx).await?;
        tx.commit().await?;
        Ok(value)
    }
}
