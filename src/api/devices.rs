use super::Line;
use crate::model::{Device, Error, PushSubscription};
#[cfg(feature = "ssr")]
use crate::server::{
    http::Call,
    nodes::{self, Notice},
    push,
};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "list_devices", client = Line)]
pub async fn list_devices() -> Result<Vec<Device>, Error> {
    let call = Call::current();
    let login = call.login()?;
    call.app.store.devices(&login.account.id, &login.device()).await
}

#[server(prefix = "/fn", endpoint = "sign_out_device", input = Json, client = Line)]
pub async fn sign_out_device(device: String) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    app.store.delete_device(&user, &device.replace('\0', "")).await?;
    nodes::everywhere(&app, Notice::DisconnectTabs(Some(user))).await;
    Ok(())
}

#[server(prefix = "/fn", endpoint = "load_push_key", client = Line)]
pub async fn load_push_key() -> Result<String, Error> {
    push::public_key(&Call::by_user()?.0).await
}

/// Without a subscription, it turns this device's notifications off.
#[server(prefix = "/fn", endpoint = "save_subscription", input = Json, client = Line)]
pub async fn save_subscription(subscription: Option<PushSubscription>) -> Result<(), Error> {
    let call = Call::current();
    let login = call.login()?;
    match subscription {
        Some(subscription) => push::subscribe(&call.app, login, &subscription).await,
        None => call.app.store.save_subscription(&login.device(), None).await,
    }
}

/// Says that somebody is looking.
#[server(prefix = "/fn", endpoint = "answer_roll_call", client = Line)]
pub async fn answer_roll_call() -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    nodes::everywhere(&app, Notice::Looking(user)).await;
    Ok(())
}
