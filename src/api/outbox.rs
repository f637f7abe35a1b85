use super::Line;
use crate::model::{Delivery, Errand, ErrandId, Error, UserId};
#[cfg(feature = "ssr")]
use crate::server::{errands, http::Call};
use leptos::{prelude::*, server_fn::codec::Json};

/// Harmless to repeat with the same `id`.
#[server(name = SendErrand, prefix = "/fn", endpoint = "send", input = Json, client = Line)]
pub async fn send(user: Option<UserId>, id: ErrandId, errand: Errand) -> Result<Delivery, Error> {
    let (app, user) = Call::on_behalf_of(user.as_ref())?;
    errands::deliver(&app, &user, &id, &errand).await
}
