use super::Line;
use crate::model::{Error, FileId, FileInfo, Reading};
#[cfg(feature = "ssr")]
use crate::server::{files, http::Call};
use leptos::{prelude::*, server_fn::codec::Json};

/// `None` if it has not arrived. Asks to try again while it does.
#[server(prefix = "/fn", endpoint = "describe_file", input = Json, client = Line)]
pub async fn describe_file(file: FileId) -> Result<Option<FileInfo>, Error> {
    let (app, user) = Call::by_user()?;
    files::describe(&app, &user, &file).await
}

/// Takes it out of its collection, and frees it unless a message has it.
#[server(prefix = "/fn", endpoint = "discard_file", input = Json, client = Line)]
pub async fn discard_file(file: FileId) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    files::discard(&app, &user, &file).await
}

/// A passage, or a file with its text from the byte `from` on.
#[server(prefix = "/fn", endpoint = "read_file", input = Json, client = Line)]
pub async fn read_file(address: String, from: u64) -> Result<Reading, Error> {
    let (app, user) = Call::by_user()?;
    files::read(&app, &user, &address, from).await
}
