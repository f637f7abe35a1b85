use super::Line;
use crate::model::Error;
#[cfg(feature = "ssr")]
use crate::server::{
    http::Call,
    nodes::{self, Notice},
};
use leptos::{prelude::*, server_fn::codec::Json};

/// URL-encoded, so that its form works before the page is hydrated.
#[server(prefix = "/fn", endpoint = "sign_in", client = Line)]
pub async fn sign_in(email: String, password: String) -> Result<(), Error> {
    let call = Call::current();
    let login = call.app.accounts.sign_in(&email, password, call.address).await?;
    call.set_login(Some(&login));
    Ok(())
}

#[server(prefix = "/fn", endpoint = "sign_out", client = Line)]
pub async fn sign_out() -> Result<(), Error> {
    let call = Call::current();
    let login = call.login()?;
    call.app.accounts.sign_out(login).await?;
    nodes::everywhere(&call.app, Notice::DisconnectTabs(Some(login.account.id.clone()))).await;
    call.set_login(None);
    Ok(())
}

#[server(prefix = "/fn", endpoint = "change_password", input = Json, client = Line)]
pub async fn change_password(current: String, new: String) -> Result<(), Error> {
    let call = Call::current();
    let login = call.login()?;
    call.app.accounts.change_password(login, current, new, call.address).await?;
    nodes::everywhere(&call.app, Notice::DisconnectTabs(Some(login.account.id.clone()))).await;
    Ok(())
}
