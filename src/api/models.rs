use super::Line;
use crate::model::{Error, ModelList, ModelSettings, Setting, SettingValue};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, reply};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "list_models", client = Line)]
pub async fn list_models() -> Result<ModelList, Error> {
    let call = Call::current();
    let account = &call.login()?.account;
    let tier = &call.app.site.standing(&account.id).await?.tier;
    let mut list = call.app.connections.models(account.admin).await;
    // An admin manages them all from this list.
    list.models.retain(|model| account.admin || tier.has_model(&model.id));
    Ok(ModelList { lineup: tier.narrow(list.lineup), ..list })
}

#[server(prefix = "/fn", endpoint = "pick_model", input = Json, client = Line)]
pub async fn pick_model(model: String) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    let route = reply::route_for(&app, &user, Some(&model)).await?;
    app.store.set_picked_model(&user, Some(&route.full_name)).await
}

#[server(prefix = "/fn", endpoint = "save_model", input = Json, client = Line)]
pub async fn save_model(model: String, settings: ModelSettings) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Changed a model", &model, app.connections.save_model(&model, settings)).await
}

#[server(prefix = "/fn", endpoint = "hide_models", input = Json, client = Line)]
pub async fn hide_models(connection: String, hidden: bool) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    let what =
        if hidden { "Hid a connection’s models" } else { "Showed a connection’s models" };
    Call::admin_act(what, &connection, app.connections.hide_models(&connection, hidden)).await
}

#[server(prefix = "/fn", endpoint = "list_settings", client = Line)]
pub async fn list_settings() -> Result<Vec<SettingValue>, Error> {
    let (app, _) = Call::by_admin()?;
    Ok(app.connections.settings())
}

#[server(prefix = "/fn", endpoint = "save_setting", input = Json, client = Line)]
pub async fn save_setting(setting: Setting, value: String) -> Result<(), Error> {
    let (app, user) = Call::by_admin()?;
    Call::admin_act(
        &format!("Set the {}", setting.name().replace('_', " ")),
        &value,
        app.connections.save_setting(setting, &value),
    )
    .await?;
    app.indexer.wake();
    match setting {
        // Or the admin would not see the effect.
        Setting::DefaultModel => app.store.set_picked_model(&user, None).await,
        _ => Ok(()),
    }
}
