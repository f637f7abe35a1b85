use crate::model::{Error, Revision, UserId};
#[cfg(feature = "ssr")]
use crate::server::{feed, http::Call};
use leptos::{
    prelude::*,
    server_fn::codec::{GetUrl, StreamingText, TextStream},
};

/// All that happens to the user's chats after revision `since`, as server-sent events.
/// The tab names its `user`, since another tab may have signed in as someone else.
#[server(prefix = "/fn", endpoint = "events", input = GetUrl, output = StreamingText)]
pub async fn events(user: UserId, since: Revision) -> Result<TextStream<Error>, Error> {
    let call = Call::current();
    let login = call.login()?.clone();
    if login.account.id != user {
        return Err(Error::signed_out());
    }
    call.answer_with_events();
    Ok(feed::events(call.app, login, since).into())
}
