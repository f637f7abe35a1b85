use crate::model::{Connection, Error, ModelList, Offer};
#[cfg(feature = "ssr")]
use crate::server::http::Call;
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "list_models")]
pub async fn list_models() -> Result<ModelList, Error> {
    let (app, _) = Call::by_user()?;
    Ok(app.connections.models().await)
}

#[server(prefix = "/fn", endpoint = "pick_model", input = Json)]
pub async fn pick_model(model: String) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    let route = app.connections.route(Some(&model)).await?;
    app.store.set_picked_model(&user, Some(&route.full_name)).await
}

#[server(prefix = "/fn", endpoint = "list_connections")]
pub async fn list_connections() -> Result<Vec<Connection>, Error> {
    let (app, _) = Call::by_admin()?;
    Ok(app.connections.list())
}

#[server(prefix = "/fn", endpoint = "check_connection", input = Json)]
pub async fn check_connection(base_url: String, key: String) -> Result<Offer, Error> {
    let (app, _) = Call::by_admin()?;
    app.connections.check(&base_url, &key).await
}

#[server(prefix = "/fn", endpoint = "add_connection", input = Json)]
pub async fn add_connection(base_url: String, key: String, model: String) -> Result<(), Error> {
    let (app, user) = Call::by_admin()?;
    let model = app.connections.connect(&base_url, &key, &model).await?;
    app.store.set_picked_model(&user, Some(&model)).await
}

#[server(prefix = "/fn", endpoint = "remove_connection", input = Json)]
pub async fn remove_connection(name: String) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    app.connections.disconnect(&name).await
}

#[server(prefix = "/fn", endpoint = "set_default_model", input = Json)]
pub async fn set_default_model(model: String) -> Result<(), Error> {
    let (app, user) = Call::by_admin()?;
    app.connections.set_default(&model).await?;
    // Or the admin would not see the effect.
    app.store.set_picked_model(&user, None).await
}
