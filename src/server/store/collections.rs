//! Knowledge collections, and which folders have them.

use super::{
    Edit, StoredFile, View,
    files::{file, select_files},
    from_json, to_json,
};
use crate::model::{Collection, CollectionId, Error, FolderId, Result};

fn ids(json: Option<Option<String>>) -> Result<Vec<CollectionId>> {
    json.flatten().map_or(Ok(Vec::new()), |json| from_json(&json))
}

impl View {
    /// The user's own, and then those that others share.
    pub async fn collections(&mut self) -> Result<Vec<Collection>> {
        let query = sqlx::query_as(
            "SELECT c.id, name, shared, user_id, email, (SELECT count(*) FROM files WHERE collection_id = c.id) \
             FROM collections c JOIN users u ON u.id = c.user_id WHERE user_id = $1 OR shared = 1",
        );
        let rows: Vec<(String, String, i64, String, String, i64)> =
            query.bind(self.user.as_str()).fetch_all(&mut *self.tx).await?;
        let mut all = Vec::new();
        for (id, name, shared, owner, email, files) in rows {
            let owner = (owner != self.user.as_str()).then_some(email);
            all.push(Collection {
                id: id.parse()?,
                name,
                shared: shared != 0,
                owner,
                files: files as u32,
            });
        }
        all.sort_by_cached_key(|one| {
            (one.owner.is_some(), one.name.to_lowercase(), one.id.clone())
        });
        Ok(all)
    }

    /// A public assistant searches as its owner would.
    pub async fn may_search(&mut self, id: &CollectionId) -> Result<bool> {
        let query = sqlx::query(
            "SELECT id FROM collections WHERE id = $2 AND (user_id = $1 OR shared = 1 OR user_id IN \
             (SELECT a.user_id FROM publications p JOIN assistants a ON a.id = p.assistant_id WHERE p.user_id = $1))",
        );
        Ok(query
            .bind(self.user.as_str())
            .bind(id.as_str())
            .fetch_optional(&mut *self.tx)
            .await?
            .is_some())
    }

    pub async fn collection(&mut self, id: &CollectionId) -> Result<Collection> {
        let found = self.collections().await?.into_iter().find(|one| one.id == *id);
        found.ok_or_else(|| Error::not_found("collection"))
    }

    /// The caller has found the collection.
    pub async fn documents(&mut self, of: &Collection) -> Result<Vec<StoredFile>> {
        let query = select_files!("collection_id = $1 ORDER BY created_at DESC, number")
            .bind(of.id.as_str());
        query.fetch_all(&mut *self.tx).await?.into_iter().map(file).collect()
    }

    pub async fn folder_collections(&mut self, folder: &FolderId) -> Result<Vec<CollectionId>> {
        let query =
            sqlx::query_scalar("SELECT collections FROM folders WHERE user_id = $1 AND id = $2");
        ids(query
            .bind(self.user.as_str())
            .bind(folder.as_str())
            .fetch_optional(&mut *self.tx)
            .await?)
    }
}

impl Edit {
    /// The caller has seen that it is new, or the user's own.
    pub async fn save_collection(
        &mut self,
        id: &CollectionId,
        name: &str,
        shared: bool,
    ) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO collections (user_id, id, name, shared) VALUES ($1, $2, $3, $4) \
             ON CONFLICT (id) DO UPDATE SET name = $3, shared = $4 WHERE collections.user_id = $1",
        );
        let query =
            query.bind(self.user.as_str()).bind(id.as_str()).bind(name).bind(i64::from(shared));
        query.execute(&mut *self.tx).await?;
        Ok(())
    }

    /// Its files are left to be freed.
    pub async fn delete_collection(&mut self, id: &CollectionId) -> Result<()> {
        for sql in [
            "UPDATE files SET collection_id = NULL, expires_at = 0, due_at = NULL WHERE user_id = $1 AND collection_id = $2",
            "DELETE FROM collections WHERE user_id = $1 AND id = $2",
        ] {
            sqlx::query(sql)
                .bind(self.user.as_str())
                .bind(id.as_str())
                .execute(&mut *self.tx)
                .await?;
        }
        Ok(())
    }

    pub async fn save_folder_collections(
        &mut self,
        folder: &FolderId,
        ids: &[CollectionId],
    ) -> Result<()> {
        let query =
            sqlx::query("UPDATE folders SET collections = $3 WHERE user_id = $1 AND id = $2");
        let query = query.bind(self.user.as_str()).bind(folder.as_str()).bind(to_json(&ids)?);
        match query.execute(&mut *self.tx).await?.rows_affected() {
            0 => Err(Error::not_found("folder")),
            _ => Ok(()),
        }
    }
}
