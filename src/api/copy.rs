//! For the browser's copy of the chats.

use super::Line;
use crate::model::{Changes, ChatId, Error, Revision, UserId};
#[cfg(feature = "ssr")]
use crate::server::{chats::copies, http::Call};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "start_copy", input = Json, client = Line)]
pub async fn start_copy(user: Option<UserId>) -> Result<Changes, Error> {
    let (app, user) = Call::on_behalf_of(user.as_ref())?;
    copies::list(&mut app.store.view(&user).await?).await
}

#[server(prefix = "/fn", endpoint = "update_copy", input = Json, client = Line)]
pub async fn update_copy(user: Option<UserId>, since: Revision) -> Result<Option<Changes>, Error> {
    let (app, user) = Call::on_behalf_of(user.as_ref())?;
    copies::missed(&mut app.store.view(&user).await?, since).await
}

#[server(prefix = "/fn", endpoint = "fill_copy", input = Json, client = Line)]
pub async fn fill_copy(user: Option<UserId>, chats: Vec<ChatId>) -> Result<Changes, Error> {
    let (app, user) = Call::on_behalf_of(user.as_ref())?;
    copies::fill(&mut app.store.view(&user).await?, &chats).await
}
