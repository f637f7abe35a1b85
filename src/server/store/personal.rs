//! What a user, and a folder, has all of their chats know.

use super::{Edit, View, from_json, to_json};
use crate::model::{ChatId, CollectionId, Error, FolderId, Personal, Result};
use serde::de::DeserializeOwned;

/// What a chat gets from its user and its folder.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub personal: Personal,
    pub email: String,
    pub minutes_ahead_of_utc: i16,
    pub is_temporary: bool,
    pub folder_instructions: String,
    pub folder_collections: Vec<CollectionId>,
}

fn or_default<T: Default + DeserializeOwned>(json: Option<String>) -> Result<T> {
    json.map_or_else(|| Ok(T::default()), |json| from_json(&json))
}

impl View {
    pub async fn personal(&mut self) -> Result<Personal> {
        let query = sqlx::query_scalar("SELECT personal FROM users WHERE id = $1");
        or_default(query.bind(self.user.as_str()).fetch_one(&mut *self.tx).await?)
    }

    /// In one query, since each reply waits for it. `folder` is for a chat that does not exist yet.
    pub async fn surroundings(
        &mut self,
        chat: &ChatId,
        folder: Option<&FolderId>,
    ) -> Result<Surroundings> {
        type Text = Option<String>;
        let query = sqlx::query_as(
            "SELECT u.personal, u.email, u.minutes_ahead_of_utc, c.place, f.instructions, f.collections FROM users u \
             LEFT JOIN chats c ON c.user_id = u.id AND c.id = $2 \
             LEFT JOIN folders f ON f.user_id = u.id AND f.id = COALESCE(c.folder_id, $3) WHERE u.id = $1",
        );
        let query = query
            .bind(self.user.as_str())
            .bind(chat.as_str())
            .bind(folder.map_or("", FolderId::as_str));
        let (personal, email, minutes, place, instructions, collections): (
            Text,
            String,
            i64,
            Text,
            Text,
            Text,
        ) = query.fetch_one(&mut *self.tx).await?;
        Ok(Surroundings {
            personal: or_default(personal)?,
            email,
            minutes_ahead_of_utc: minutes as i16,
            is_temporary: place.as_deref() == Some("temporary"),
            folder_instructions: or_default(instructions)?,
            folder_collections: or_default(collections)?,
        })
    }

    pub async fn folder_instructions(&mut self, folder: &FolderId) -> Result<String> {
        let query =
            sqlx::query_scalar("SELECT instructions FROM folders WHERE user_id = $1 AND id = $2");
        let row = query
            .bind(self.user.as_str())
            .bind(folder.as_str())
            .fetch_optional(&mut *self.tx)
            .await?;
        or_default(row.ok_or_else(|| Error::not_found("folder"))?)
    }
}

impl Edit {
    pub async fn save_personal(&mut self, personal: &Personal) -> Result<()> {
        let query = sqlx::query("UPDATE users SET personal = $2 WHERE id = $1");
        query.bind(self.user.as_str()).bind(to_json(personal)?).execute(&mut *self.tx).await?;
        self.stamp_profile().await
    }

    pub async fn save_folder_instructions(&mut self, folder: &FolderId, text: &str) -> Result<()> {
        let query =
            sqlx::query("UPDATE folders SET instructions = $3 WHERE user_id = $1 AND id = $2");
        query
            .bind(self.user.as_str())
            .bind(folder.as_str())
            .bind(to_json(&text)?)
            .execute(&mut *self.tx)
            .await?;
        Ok(())
    }
}
