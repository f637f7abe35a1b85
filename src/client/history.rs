//! What the user does with whole chats, and with their profile.

use super::{Client, Notice, browser::within, outbox::Deletion};
use crate::{
    api::{chats, history, profile},
    model::{
        Changes, ChatId, ChatList, Error, Folder, FolderId, Found, Move, Preferences, Result, Shelf,
    },
};
use leptos::prelude::*;

/// How long the server has to answer, where the local copy could.
const PATIENCE_MS: u32 = 5_000;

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
        let copied =
            async { Some(self.copy_head().await?.list(&shelf)).filter(|_| shelf != Shelf::Shared) };
        let (list, _) =
            self.or_from_copy(history::list_chats(shelf.clone(), cursor), copied).await?;
        self.store.merge(Changes { chats: list.chats.clone(), ..Changes::default() });
        Ok(list)
    }

    /// With whether only the local copy was searched.
    pub async fn search(self, query: String, cursor: Option<String>) -> Result<(Found, bool)> {
        let copied = async { self.search_copy(query.clone()).await.filter(|_| cursor.is_none()) };
        self.or_from_copy(history::search_chats(query.clone(), cursor.clone()), copied).await
    }

    /// The server's answer, or while that is out of reach the copy's, with whether it is the copy's.
    async fn or_from_copy<T>(
        self,
        call: impl Future<Output = Result<T>>,
        copied: impl Future<Output = Option<T>>,
    ) -> Result<(T, bool)> {
        let mut call = Box::pin(call);
        let answer =
            if self.online.get_untracked() { within(PATIENCE_MS, &mut call).await } else { None };
        if answer.as_ref().is_none_or(|answer| answer.as_ref().err() == Some(&Error::unreachable()))
            && let Some(copied) = copied.await
        {
            return Ok((copied, true));
        }
        Ok((if let Some(answer) = answer { answer } else { call.await }?, false))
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

    pub fn delete_chats(self, ids: Vec<ChatId>) {
        let done = match &ids[..] {
            [id] => {
                untrack(|| self.store.chat(id)).map(|chat| format!("Deleted “{}”.", chat.title))
            }
            many => Some(format!("Deleted {} chats.", many.len())),
        };
        self.offer_undo(self.outbox.delete_chats(ids), done);
    }

    /// Deletes the chat if it is temporary. If that fails, the server does so within the hour.
    pub fn leave(self, chat: ChatId) {
        if self.store.thread(&chat).read_untracked().temporary {
            self.outbox.take_back(&chat).iter().for_each(|prompt| self.abandon(&prompt.attached));
            self.abandon(&untrack(|| self.attached(Some(&chat))));
            self.detach(Some(&chat), &|_| true);
            self.save_draft(Some(&chat), "");
            self.change_quietly(Box::pin(chats::discard_chat(chat)));
        }
    }

    /// Without words for what is `done`, the deletion is final.
    pub(super) fn offer_undo(self, deletion: Result<Deletion>, done: Option<String>) {
        self.failure.set(deletion.as_ref().err().cloned());
        if let Some((deletion, done)) = deletion.ok().zip(done) {
            self.tell(done, Notice::UNDO, move || {
                self.failure.set(self.outbox.undo(deletion.clone()).err())
            });
        }
    }

    pub async fn save_folder(self, folder: Folder, seen: Option<String>) -> Result<()> {
        history::save_folder(folder, seen).await.map(|changes| self.store.merge(changes))
    }

    pub fn delete_folder(self, folder: FolderId) {
        self.change(Box::pin(history::delete_folder(folder)));
    }

    pub async fn save_preferences(self, preferences: Preferences) -> Result<()> {
        profile::save_preferences(preferences).await.map(|changes| self.store.merge(changes))
    }
}
