//! Pins, the archive and folders.

use super::check_count;
use crate::{
    model::{
        Changes, Chat, ChatId, Error, Folder, FolderId, Move, Result, Role, Shelf, UserId,
        clean_name, limits,
    },
    server::{App, store::View},
};

pub async fn move_chats(app: &App, user: &UserId, chats: &[ChatId], to: &Move) -> Result<Changes> {
    check_count(chats)?;
    let mut edit = app.store.edit(user).await?;
    if let Move::IntoFolder(id) = to
        && !edit.profile().await?.folders.iter().any(|folder| folder.id == *id)
    {
        return Err(Error::not_found("folder"));
    }
    for id in chats {
        let mut chat = edit.chat(id).await?;
        if chat.is_temporary() {
            let first = edit.children(id, None).await?.into_iter().find(|m| m.role == Role::User);
            chat.title =
                Chat::new(id.clone(), &first.map(|m| m.subject()).unwrap_or_default(), 0).title;
        }
        edit.save_chat(chat.moved(to)).await?;
    }
    if *to == Move::Pin {
        check_pins(&mut edit).await?;
    }
    app.commit(edit).await
}

/// After a chat is pinned, and before that is committed.
pub async fn check_pins(view: &mut View) -> Result<()> {
    let most = limits::PINNED_CHATS;
    match view.chats(&Shelf::Pinned, None, most).await?.next {
        Some(_) => Err(Error::too_large(format!("{most} chats can be pinned at most."))),
        None => Ok(()),
    }
}

/// Makes a folder, or renames it from the name that the user has `seen`.
pub async fn save_folder(
    app: &App,
    user: &UserId,
    folder: Folder,
    seen: Option<&str>,
) -> Result<Changes> {
    let name = clean_name(&folder.name, "A folder")?;
    let mut edit = app.store.edit(user).await?;
    let mut others = edit.profile().await?.folders;
    if let Some(stored) = others.extract_if(.., |other| other.id == folder.id).next() {
        Error::check_fresh("The name", seen, &stored.name, &name)?;
    }
    if others.iter().any(|other| other.name.to_lowercase() == name.to_lowercase()) {
        return Err(Error::conflict("You already have a folder of this name."));
    } else if others.len() >= limits::FOLDERS {
        return Err(Error::too_large(format!("You can have {} folders at most.", limits::FOLDERS)));
    }
    edit.save_folder(&Folder { name, ..folder }).await?;
    app.commit(edit).await
}

pub async fn delete_folder(app: &App, user: &UserId, folder: &FolderId) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    edit.delete_folder(folder).await?;
    app.commit(edit).await
}
