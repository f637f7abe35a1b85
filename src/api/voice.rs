use super::Line;
use crate::model::{Error, voice::Setup};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, voice};
use leptos::prelude::*;

#[server(prefix = "/fn", endpoint = "load_voice", client = Line)]
pub async fn load_voice() -> Result<Setup, Error> {
    Ok(voice::setup(&Call::by_user()?.0))
}

#[server(prefix = "/fn", endpoint = "list_voices", client = Line)]
pub async fn list_voices() -> Result<Vec<String>, Error> {
    voice::voices(&Call::by_user()?.0).await
}
