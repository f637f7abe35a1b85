//! What the user does with whole chats, and with their profile.

use super::{Client, Notice};
use crate::{
    api::{chats, history, profile},
    model::{
        Changes, ChatId, ChatList, Folder, FolderId, Move, Preferences, Refusal, Result, Revision,
        Shelf,
    },
};
use leptos::prelude::*;

impl Client {
    /// Whether the shelf has chats that this tab has not asked for yet.
    pub fn has_more(self, shelf: &Shelf) -> bool {
        self.shelves.read().iter().all(|(known, next)| known != shelf || next.is_some())
    }

    pub fn load_more(self, shelf: Shelf) {
        if !untrack(|| self.has_more(&shelf)) {
            return;
        }
        let mut shelves = self.shelves.write();
        let before = shelves.extract_if(.., |(known, _)| *known == shelf).next();
        shelves.push((shelf.clone(), None));
        self.act(async move {
            let list =
                self.list_chats(shelf.clone(), before.clone().and_then(|(_, next)| next)).await;
            let mut shelves = self.shelves.write();
            shelves.retain(|(known, _)| *known != shelf);
            shelves.extend(list.as_ref().map_or(before, |list| Some((shelf, list.next.clone()))));
            list.map(drop)
        });
    }

    pub async fn list_chats(self, shelf: Shelf, cursor: Option<String>) -> Result<ChatList> {
        let list = history::list_chats(shelf, cursor).await?;
        self.store.merge(Changes { chats: list.chats.clone(), ..Changes::default() });
        Ok(list)
    }

    pub async fn rename_chat(self, chat: ChatId, title: String) -> Result<()> {
        chats::rename_chat(chat, title).await.map(|changes| self.store.merge(changes))
    }

    pub async fn move_chats(self, chats: Vec<ChatId>, to: Move) -> Result<()> {
        history::move_chats(chats, to).await.map(|changes| self.store.merge(changes))
    }

    /// For a move that takes the chat out of sight.
    pub fn move_with_undo(self, chat: ChatId, [to, back]: [Move; 2], done: String) {
        self.act(async move {
            self.move_chats(vec![chat.clone()], to).await?;
            self.tell(done, Notice::UNDO, move || {
                self.act(self.move_chats(vec![chat.clone()], back.clone()))
            });
            Ok(())
        });
    }

    pub async fn delete_chats(self, ids: Vec<ChatId>) -> Result<()> {
        let text = match &ids[..] {
            [id] => {
                untrack(|| self.store.chat(id)).map(|chat| format!("Deleted “{}”.", chat.title))
            }
            many => Some(format!("Deleted {} chats.", many.len())),
        };
        match chats::delete_chats(ids.clone()).await {
            // It never reached the server, or another device was quicker.
            Err(error) if error.is(Refusal::NotFound) => {}
            Err(error) => return Err(error),
            Ok(changes) => {
                self.offer_undo(text.unwrap_or("Deleted the chat.".into()), changes.rev);
                self.store.merge(changes);
            }
        }
        ids.iter().for_each(|chat| drop(self.take_back(chat)));
        Ok(())
    }

    /// Deletes the chat if it is temporary. If that fails, the server does so within the hour.
    pub fn leave(self, chat: ChatId) {
        if self.store.thread(&chat).read_untracked().temporary {
            self.take_back(&chat);
            self.save_draft(Some(&chat), "");
            self.change_quietly(chats::discard_chat(chat));
        }
    }

    pub(super) fn offer_undo(self, text: String, deletion: Revision) {
        self.tell(text, Notice::UNDO, move || self.change(chats::undo_deletion(deletion)));
    }

    pub async fn save_folder(self, folder: Folder) -> Result<()> {
        history::save_folder(folder).await.map(|changes| self.store.merge(changes))
    }

    pub fn delete_folder(self, folder: FolderId) {
        self.change(history::delete_folder(folder));
    }

    pub async fn save_preferences(self, preferences: Preferences) -> Result<()> {
        profile::save_preferences(preferences).await.map(|changes| self.store.merge(changes))
    }
}
