use super::Line;
use crate::model::{Changes, ChatId, ChatList, Error, Folder, FolderId, Found, Move, Shelf};
#[cfg(feature = "ssr")]
use crate::server::{chats, http::Call, search::search};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "list_chats", input = Json, client = Line)]
pub async fn list_chats(shelf: Shelf, cursor: Option<String>) -> Result<ChatList, Error> {
    let (app, user) = Call::by_user()?;
    app.store.view(&user).await?.chats(&shelf, cursor.as_deref(), chats::CHATS_IN_A_PAGE).await
}

#[server(prefix = "/fn", endpoint = "search_chats", input = Json, client = Line)]
pub async fn search_chats(query: String, cursor: Option<String>) -> Result<Found, Error> {
    let (app, user) = Call::by_user()?;
    search((&app.store, &app.index), &user, &query, cursor.as_deref()).await
}

#[server(prefix = "/fn", endpoint = "move_chats", input = Json, client = Line)]
pub async fn move_chats(chats: Vec<ChatId>, to: Move) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::move_chats(&app, &user, &chats, &to).await
}

#[server(prefix = "/fn", endpoint = "save_folder", input = Json, client = Line)]
pub async fn save_folder(folder: Folder, seen: Option<String>) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::save_folder(&app, &user, folder, seen.as_deref()).await
}

#[server(prefix = "/fn", endpoint = "delete_folder", input = Json, client = Line)]
pub async fn delete_folder(folder: FolderId) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    chats::delete_folder(&app, &user, &folder).await
}
