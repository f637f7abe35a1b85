//! Changes a user's preferences and saved prompts.

use super::App;
use crate::model::{Changes, Error, Preferences, Result, SavedPrompt, UserId, limits};

pub async fn save_preferences(
    app: &App,
    user: &UserId,
    preferences: Preferences,
) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    edit.save_preferences(preferences).await?;
    app.commit(edit).await
}

/// Takes out the one named `old`, whose text the user has `seen`, puts in `new`, and returns them all.
pub async fn replace_saved_prompt(
    app: &App,
    user: &UserId,
    (old, seen): (Option<&str>, Option<&str>),
    new: Option<SavedPrompt>,
) -> Result<Vec<SavedPrompt>> {
    let new = new.map(SavedPrompt::checked).transpose()?;
    let mut edit = app.store.edit(user).await?;
    let mut all = edit.saved_prompts().await?;
    if let Some(at) = all.iter().position(|prompt| Some(prompt.name.as_str()) == old) {
        Error::check_fresh(
            "This prompt",
            seen,
            &all[at].text,
            new.as_ref().map_or("", |new| &new.text),
        )?;
        edit.delete_saved_prompt(&all.remove(at).name).await?;
    }
    if let Some(new) = new {
        let most = limits::SAVED_PROMPTS;
        let at = match all.binary_search_by(|prompt| prompt.name.cmp(&new.name)) {
            Ok(_) => {
                return Err(Error::conflict(format!("You already have a prompt /{}.", new.name)));
            }
            Err(_) if all.len() >= most => {
                return Err(Error::too_large(format!("You can save {most} prompts at most.")));
            }
            Err(at) => at,
        };
        edit.add_saved_prompt(&new).await?;
        all.insert(at, new);
    }
    app.commit(edit).await?;
    Ok(all)
}
