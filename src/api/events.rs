use crate::model::{Error, Revision, UserId};
#[cfg(feature = "ssr")]
use crate::server::{feed, http::Call};
use leptos::{
    prelude::*,
    server_fn::codec::{GetUrl, StreamingText, TextStream},
};

/// All that happens to the user's chats after revision `since`, as server-sent events.
#[server(prefix = "/fn", endpoint = "events", input = GetUrl, output = StreamingText)]
pub async fn events(user: UserId, since: Revision) -> Result<TextStream<Error>, Error> {
    Call::on_behalf_of(Some(&user))?;
    let call = Call::current();
    let login = call.login()?.clone();
    call.note_visit(&login);
    call.answer_with_events();
    Ok(feed::events(call.app, login, since).into())
}
