use super::Line;
use crate::model::{Connection, Download, Error, NewConnection, Offer};
#[cfg(feature = "ssr")]
use crate::server::http::Call;
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "list_connections", client = Line)]
pub async fn list_connections() -> Result<Vec<Connection>, Error> {
    let (app, _) = Call::by_admin()?;
    Ok(app.connections.list())
}

#[server(prefix = "/fn", endpoint = "check_connection", input = Json, client = Line)]
pub async fn check_connection(connection: NewConnection) -> Result<Offer, Error> {
    let (app, _) = Call::by_admin()?;
    app.connections.check(&connection).await
}

#[server(prefix = "/fn", endpoint = "add_connection", input = Json, client = Line)]
pub async fn add_connection(connection: NewConnection, model: String) -> Result<(), Error> {
    let (app, user) = Call::by_admin()?;
    let picked = app.connections.connect(&connection, &model).await?;
    let what = if picked.chats { "Added a connection" } else { "Added a connection for voice" };
    Call::current().report_admin_act(what, &picked.full_name).await?;
    if picked.chats {
        app.store.set_picked_model(&user, Some(&picked.full_name)).await?;
    }
    Ok(())
}

#[server(prefix = "/fn", endpoint = "test_connection", input = Json, client = Line)]
pub async fn test_connection(name: String) -> Result<String, Error> {
    let (app, _) = Call::by_admin()?;
    app.connections.test(&name).await
}

#[server(prefix = "/fn", endpoint = "replace_key", input = Json, client = Line)]
pub async fn replace_key(name: String, key: String) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Replaced a connection’s key", &name, app.connections.replace_key(&name, key))
        .await
}

#[server(prefix = "/fn", endpoint = "remove_connection", input = Json, client = Line)]
pub async fn remove_connection(name: String) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Removed a connection", &name, app.connections.disconnect(&name)).await
}

#[server(prefix = "/fn", endpoint = "find_ollama", client = Line)]
pub async fn find_ollama() -> Result<Offer, Error> {
    let (app, _) = Call::by_admin()?;
    app.connections.find_ollama().await
}

#[server(prefix = "/fn", endpoint = "list_downloads", client = Line)]
pub async fn list_downloads() -> Result<Vec<Download>, Error> {
    let (app, _) = Call::by_admin()?;
    app.downloads.list().await
}

/// Starts a download, resumes it or pauses it.
#[server(prefix = "/fn", endpoint = "run_download", input = Json, client = Line)]
pub async fn run_download(file: String, running: bool) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    let run =
        async { if running { app.downloads.start(&file) } else { app.downloads.pause(&file) } };
    Call::admin_act(if running { "Started a download" } else { "Paused a download" }, &file, run)
        .await
}
