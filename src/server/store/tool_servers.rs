//! The MCP servers that an admin has added.

use super::Store;
use crate::model::Result;

pub struct SavedToolServer {
    pub name: String,
    pub everywhere: bool,
    pub sealed_config: String,
}

impl Store {
    pub async fn tool_servers(&self) -> Result<Vec<SavedToolServer>> {
        let query = sqlx::query_as("SELECT name, everywhere, sealed_config FROM tool_servers");
        let rows: Vec<(String, i64, String)> = query.fetch_all(&self.readers).await?;
        let saved = |(name, everywhere, sealed_config)| SavedToolServer {
            name,
            everywhere: everywhere != 0,
            sealed_config,
        };
        Ok(rows.into_iter().map(saved).collect())
    }

    pub async fn save_tool_server(&self, server: &SavedToolServer) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO tool_servers (name, everywhere, sealed_config) VALUES ($1, $2, $3) \
             ON CONFLICT (name) DO UPDATE SET everywhere = $2, sealed_config = $3",
        );
        let query = query.bind(&server.name).bind(i64::from(server.everywhere));
        query.bind(&server.sealed_config).execute(&self.writers).await?;
        Ok(())
    }

    pub async fn delete_tool_server(&self, name: &str) -> Result<()> {
        sqlx::query("DELETE FROM tool_servers WHERE name = $1")
            .bind(name)
            .execute(&self.writers)
            .await?;
        Ok(())
    }
}
