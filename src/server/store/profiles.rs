//! A user's folders, preferences and saved prompts.

use super::{Edit, Store, View, from_json, now, to_json};
use crate::model::{
    Chat, Clock, Folder, FolderId, Personal, Preferences, Profile, Result, SavedPrompt, UserId,
};

impl View {
    pub async fn profile(&mut self) -> Result<Profile> {
        let query =
            sqlx::query_as("SELECT preferences, personal, profile_rev FROM users WHERE id = $1");
        let (preferences, personal, rev): (Option<String>, Option<String>, i64) =
            query.bind(self.user.as_str()).fetch_one(&mut *self.tx).await?;
        let preferences = preferences.as_deref().map(from_json).transpose()?.unwrap_or_default();
        let query = sqlx::query_as("SELECT id, name FROM folders WHERE user_id = $1");
        let rows: Vec<(String, String)> =
            query.bind(self.user.as_str()).fetch_all(&mut *self.tx).await?;
        let folders = rows.into_iter().map(|(id, name)| Ok(Folder { id: id.parse()?, name }));
        let mut folders = folders.collect::<Result<Vec<_>>>()?;
        folders.sort_by_cached_key(|folder| (folder.name.to_lowercase(), folder.id.clone()));
        let personal: Option<Personal> = personal.as_deref().map(from_json).transpose()?;
        Ok(Profile {
            folders,
            preferences,
            has_tools: personal.is_some_and(|own| !own.tools.is_empty()),
            rev,
        })
    }

    pub async fn clock(&mut self) -> Result<Clock> {
        let query = sqlx::query_scalar("SELECT minutes_ahead_of_utc FROM users WHERE id = $1");
        let minutes: i64 = query.bind(self.user.as_str()).fetch_one(&mut *self.tx).await?;
        Ok(Clock::new(now(), minutes as i16))
    }

    pub async fn saved_prompts(&mut self) -> Result<Vec<SavedPrompt>> {
        let query = sqlx::query_as("SELECT name, text FROM saved_prompts WHERE user_id = $1");
        let mut rows: Vec<(String, String)> =
            query.bind(self.user.as_str()).fetch_all(&mut *self.tx).await?;
        rows.sort();
        Ok(rows.into_iter().map(|(name, text)| SavedPrompt { name, text }).collect())
    }
}

impl Store {
    pub async fn set_time_zone(&self, user: &UserId, minutes_ahead_of_utc: i16) -> Result<()> {
        let query = sqlx::query("UPDATE users SET minutes_ahead_of_utc = $2 WHERE id = $1");
        query
            .bind(user.as_str())
            .bind(i64::from(minutes_ahead_of_utc))
            .execute(&self.writers)
            .await?;
        Ok(())
    }
}

impl Edit {
    pub async fn save_preferences(&mut self, preferences: Preferences) -> Result<()> {
        let query = sqlx::query("UPDATE users SET preferences = $2 WHERE id = $1");
        query.bind(self.user.as_str()).bind(to_json(&preferences)?).execute(&mut *self.tx).await?;
        self.stamp_profile().await
    }

    pub async fn save_folder(&mut self, folder: &Folder) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO folders (user_id, id, name) VALUES ($1, $2, $3) \
             ON CONFLICT (user_id, id) DO UPDATE SET name = $3",
        );
        let query = query.bind(self.user.as_str()).bind(folder.id.as_str()).bind(&folder.name);
        query.execute(&mut *self.tx).await?;
        self.stamp_profile().await
    }

    /// Its chats stay.
    pub async fn delete_folder(&mut self, id: &FolderId) -> Result<()> {
        for chat in self.chats_in_folder(id).await? {
            self.save_chat(Chat { folder: None, ..chat }).await?;
        }
        let query = sqlx::query("DELETE FROM folders WHERE user_id = $1 AND id = $2");
        query.bind(self.user.as_str()).bind(id.as_str()).execute(&mut *self.tx).await?;
        self.stamp_profile().await
    }

    pub(super) async fn stamp_profile(&mut self) -> Result<()> {
        let query = sqlx::query("UPDATE users SET profile_rev = rev WHERE id = $1");
        query.bind(self.user.as_str()).execute(&mut *self.tx).await?;
        self.changes.profile = Some(self.profile().await?);
        Ok(())
    }

    /// The caller has seen that its name is free.
    pub async fn add_saved_prompt(&mut self, prompt: &SavedPrompt) -> Result<()> {
        let query =
            sqlx::query("INSERT INTO saved_prompts (user_id, name, text) VALUES ($1, $2, $3)");
        let query = query.bind(self.user.as_str()).bind(&prompt.name).bind(&prompt.text);
        query.execute(&mut *self.tx).await?;
        Ok(())
    }

    pub async fn delete_saved_prompt(&mut self, name: &str) -> Result<()> {
        let query = sqlx::query("DELETE FROM saved_prompts WHERE user_id = $1 AND name = $2");
        query.bind(self.user.as_str()).bind(name).execute(&mut *self.tx).await?;
        Ok(())
    }
}
