//! Reading and rearranging a user's chats.

mod branches;
mod deletion;
mod folders;

pub use branches::{branch, fork, last_screens, rate, reveal, show_version};
pub use deletion::{delete, delete_prompt, discard, undo};
pub use folders::{delete_folder, move_chats, save_folder};

use super::App;
use crate::model::{
    Changes, Chat, ChatId, ChatSettings, Error, Result, UserId, clean_title, limits,
};

pub const CHATS_IN_A_PAGE: usize = 50;

pub async fn rename(app: &App, user: &UserId, chat: &ChatId, title: &str) -> Result<Changes> {
    let title = clean_title(title)?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    edit.save_chat(Chat { title, titled: true, ..chat }).await?;
    app.commit(edit).await
}

pub async fn save_settings(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    settings: &ChatSettings,
) -> Result<Changes> {
    settings.check()?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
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
