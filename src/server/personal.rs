//! A user's own instructions and tools, those of a folder, and what a chat ends up with.

use super::{App, assistants, tools};
use crate::model::{
    Assistant, ChatId, ChatSettings, Error, FolderId, Outfit, Personal, Result, Toolset, UserId,
    check_instructions,
};

pub async fn set(app: &App, user: &UserId, set: impl FnOnce(&mut Personal)) -> Result<()> {
    let infallible = |own: &mut Personal| {
        set(own);
        Ok(())
    };
    change(app, user, infallible).await
}

async fn change(
    app: &App,
    user: &UserId,
    change: impl FnOnce(&mut Personal) -> Result<()>,
) -> Result<()> {
    let mut edit = app.store.edit(user).await?;
    let mut personal = edit.personal().await?;
    change(&mut personal)?;
    Toolset::check_ids(&personal.tools)?;
    edit.save_personal(&personal).await?;
    app.commit(edit).await.map(drop)
}

/// Those of a folder, or else the user's own. `seen` is the text that the user began from.
pub async fn save_instructions(
    app: &App,
    user: &UserId,
    folder: Option<&FolderId>,
    text: String,
    seen: Option<&str>,
) -> Result<()> {
    check_instructions(&text)?;
    let Some(folder) = folder else {
        let replace = |own: &mut Personal| {
            Error::check_fresh("This text", seen, &own.instructions, &text)
                .map(|()| own.instructions = text)
        };
        return change(app, user, replace).await;
    };
    let mut edit = app.store.edit(user).await?;
    Error::check_fresh("This text", seen, &edit.folder_instructions(folder).await?, &text)?;
    edit.save_folder_instructions(folder, &text).await?;
    app.commit(edit).await.map(drop)
}

/// The ids of a chat's toolsets, beside those that are on everywhere.
pub fn tools_of(
    chat: &ChatSettings,
    assistant: Option<&Assistant>,
    personal: &Personal,
) -> Vec<String> {
    let inherited =
        assistant.map_or(Some(&personal.tools), |assistant| assistant.settings.tools.as_ref());
    chat.tools.as_ref().or(inherited).cloned().unwrap_or_default()
}

/// `settings` is for a chat that does not exist yet.
pub async fn outfit(
    app: &App,
    user: &UserId,
    chat: Option<&ChatId>,
    mut settings: ChatSettings,
) -> Result<Outfit> {
    let mut view = app.store.view(user).await?;
    if let Some(chat) = chat {
        settings = view.chat_settings(chat).await?;
    }
    let (card, whole) = match &settings.assistant {
        Some(id) => (
            assistants::cards(&mut view, Some(id)).await?.pop(),
            assistants::find(&mut view, id, None).await?,
        ),
        None => (None, None),
    };
    let mut on = tools_of(
        &settings,
        whole.as_ref().map(|(assistant, _)| assistant),
        &view.personal().await?,
    );
    drop(view);
    let toolsets = tools::toolsets(app, &app.site.standing(user).await?.tier);
    on = toolsets
        .iter()
        .filter(|one| one.everywhere || on.contains(&one.id))
        .map(|one| one.id.clone())
        .collect();
    Ok(Outfit {
        lost_assistant: settings.assistant.is_some() && card.is_none(),
        assistant: card,
        toolsets,
        on,
    })
}
