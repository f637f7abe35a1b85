use super::Line;
use crate::model::{ChatId, Error, Share};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, sharing};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "load_share", input = Json, client = Line)]
pub async fn load_share(chat: ChatId) -> Result<Option<Share>, Error> {
    let (app, user) = Call::by_user()?;
    let mut view = app.store.view(&user).await?;
    let chat = view.chat(&chat).await?;
    view.share(&chat).await
}

#[server(prefix = "/fn", endpoint = "share_chat", input = Json, client = Line)]
pub async fn share_chat(chat: ChatId) -> Result<Option<Share>, Error> {
    let (app, user) = Call::by_user()?;
    let (call, share) = (Call::current(), sharing::share(&app, &user, &chat).await?);
    call.audit_share("Shared a chat", chat.as_str()).await.map(|()| share)
}

#[server(prefix = "/fn", endpoint = "unshare_chat", input = Json, client = Line)]
pub async fn unshare_chat(chat: ChatId) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    let call = Call::current();
    sharing::unshare(&app, &user, &chat).await?;
    call.audit_share("Stopped sharing a chat", chat.as_str()).await
}
