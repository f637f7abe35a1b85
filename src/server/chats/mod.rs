//! Reading and rearranging a user's chats.

mod branches;
pub mod copies;
mod deletion;
mod folders;

pub use branches::{
    at_rest, branch, fork, last_screens, newest_leaf, oldest_first, rate, reveal, show_version,
};
pub use deletion::{delete, delete_prompt, discard, undo};
pub use folders::{check_pins, delete_folder, move_chats, save_folder};

use super::{App, store::Edit};
use crate::model::{
    Changes, Chat, ChatId, ChatSettings, Error, Result, UserId, clean_title, limits,
};

pub const CHATS_IN_A_PAGE: usize = 50;

pub async fn rename(
    app: &App,
    mut edit: Edit,
    chat: &ChatId,
    title: &str,
    seen: Option<&str>,
) -> Result<Changes> {
    let (title, chat) = (clean_title(title)?, edit.chat(chat).await?);
    // A title that a model has given meanwhile is nobody's loss.
    if edit.mark_renamed(&chat.id).await? {
        Error::check_fresh("The title", seen, &chat.title, &title)?;
    }
    edit.save_chat(Chat { title, titled: true, ..chat }).await?;
    app.commit(edit).await
}

/// `seen` is the words of the settings that the user began from.
pub async fn save_settings(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    settings: &ChatSettings,
    seen: Option<&str>,
) -> Result<Changes> {
    settings.check()?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    let stored = edit.chat_settings(&chat.id).await?.in_words();
    Error::check_fresh("This chat", seen, &stored, &settings.in_words())?;
    edit.save_chat_settings(chat, settings).await?;
    app.commit(edit).await
}

pub async fn mark_read(app: &App, user: &UserId, chat: &ChatId) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    // Every open tab says so, and one may just have deleted the chat.
    let Some(chat) = edit.find_chat(chat).await?.filter(|chat| chat.unread) else {
        return Ok(Changes::default());
    };
    edit.save_chat(Chat { unread: false, ..chat }).await?;
    app.commit(edit).await
}

fn check_count(chats: &[ChatId]) -> Result<()> {
    let most = limits::CHATS_AT_ONCE;
    match chats.len() > most {
        true => Err(Error::too_large(format!("Choose {most} chats at most."))),
        false => Ok(()),
    }
}
