use super::Line;
use crate::model::{Changes, Error, Preferences, SavedPrompt};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, profiles};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "save_preferences", input = Json, client = Line)]
pub async fn save_preferences(preferences: Preferences) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    profiles::save_preferences(&app, &user, preferences).await
}

#[server(prefix = "/fn", endpoint = "list_saved_prompts", client = Line)]
pub async fn list_saved_prompts() -> Result<Vec<SavedPrompt>, Error> {
    let (app, user) = Call::by_user()?;
    app.store.view(&user).await?.saved_prompts().await
}

#[server(prefix = "/fn", endpoint = "replace_saved_prompt", input = Json, client = Line)]
pub async fn replace_saved_prompt(
    old: Option<String>,
    seen: Option<String>,
    new: Option<SavedPrompt>,
) -> Result<Vec<SavedPrompt>, Error> {
    let (app, user) = Call::by_user()?;
    profiles::replace_saved_prompt(&app, &user, (old.as_deref(), seen.as_deref()), new).await
}

#[server(prefix = "/fn", endpoint = "save_time_zone", input = Json, client = Line)]
pub async fn save_time_zone(minutes_ahead_of_utc: i16) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    app.store.set_time_zone(&user, minutes_ahead_of_utc).await.map(|()| Changes::default())
}
