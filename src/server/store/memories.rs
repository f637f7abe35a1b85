//! The facts that a user has Natter keep.

use super::{Edit, Store, View, now};
use crate::model::{Memory, MemoryId, Result, UserId};

pub struct StoredMemory {
    pub memory: Memory,
    pub embedder: String,
    pub vector: Vec<u8>,
}

impl View {
    /// The newest first.
    pub async fn memories(&mut self) -> Result<Vec<Memory>> {
        let query = sqlx::query_as(
            "SELECT id, text FROM memories WHERE user_id = $1 ORDER BY saved_at DESC, id",
        );
        let rows: Vec<(String, String)> =
            query.bind(self.user.as_str()).fetch_all(&mut *self.tx).await?;
        rows.into_iter().map(|(id, text)| Ok(Memory { id: id.parse()?, text })).collect()
    }

    /// Likewise.
    pub async fn memories_with_vectors(&mut self) -> Result<Vec<StoredMemory>> {
        let query = sqlx::query_as(
            "SELECT id, text, embedder, vector FROM memories WHERE user_id = $1 ORDER BY saved_at DESC, id",
        );
        let rows: Vec<(String, String, String, Vec<u8>)> =
            query.bind(self.user.as_str()).fetch_all(&mut *self.tx).await?;
        let stored = |(id, text, embedder, vector): (String, _, _, _)| {
            Ok(StoredMemory { memory: Memory { id: id.parse()?, text }, embedder, vector })
        };
        rows.into_iter().map(stored).collect()
    }
}

impl Edit {
    pub async fn save_memory(&mut self, memory: &Memory) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO memories (user_id, id, text, saved_at, embedder, vector) VALUES ($1, $2, $3, $4, '', $5) \
             ON CONFLICT (user_id, id) DO UPDATE SET text = $3, saved_at = $4, embedder = '', vector = $5",
        );
        let query = query.bind(self.user.as_str()).bind(memory.id.as_str()).bind(&memory.text);
        query.bind(now()).bind(vec![0_u8]).execute(&mut *self.tx).await?;
        Ok(())
    }

    /// Without an id, all of them.
    pub async fn delete_memories(&mut self, id: Option<&MemoryId>) -> Result<()> {
        let query = sqlx::query("DELETE FROM memories WHERE user_id = $1 AND (id = $2 OR $2 = '')");
        query
            .bind(self.user.as_str())
            .bind(id.map_or("", MemoryId::as_str))
            .execute(&mut *self.tx)
            .await?;
        Ok(())
    }
}

impl Store {
    /// Passes over a memory that has changed since it was read.
    pub async fn save_memory_vectors(&self, user: &UserId, all: &[&StoredMemory]) -> Result<()> {
        let mut tx = self.begin_write().await?;
        super::transaction::lock(&mut tx, user).await?;
        for StoredMemory { memory, embedder, vector } in all {
            let query = sqlx::query(
                "UPDATE memories SET embedder = $4, vector = $5 WHERE user_id = $1 AND id = $2 AND text = $3",
            );
            let query = query.bind(user.as_str()).bind(memory.id.as_str()).bind(&memory.text);
            query.bind(embedder).bind(vector).execute(&mut *tx).await?;
        }
        Ok(tx.commit().await?)
    }
}
