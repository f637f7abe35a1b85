use super::Line;
use crate::model::{Error, FolderId, Memory, MemoryId, Personal};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, memory, personal};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "load_personal", client = Line)]
pub async fn load_personal() -> Result<Personal, Error> {
    let (app, user) = Call::by_user()?;
    app.store.view(&user).await?.personal().await
}

#[server(prefix = "/fn", endpoint = "load_folder_instructions", input = Json, client = Line)]
pub async fn load_folder_instructions(folder: FolderId) -> Result<String, Error> {
    let (app, user) = Call::by_user()?;
    app.store.view(&user).await?.folder_instructions(&folder).await
}

/// Those of a folder, or else the user's own.
#[server(prefix = "/fn", endpoint = "save_instructions", input = Json, client = Line)]
pub async fn save_instructions(
    folder: Option<FolderId>,
    text: String,
    seen: Option<String>,
) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    personal::save_instructions(&app, &user, folder.as_ref(), text, seen.as_deref()).await
}

#[server(prefix = "/fn", endpoint = "save_usual_tools", input = Json, client = Line)]
pub async fn save_usual_tools(tools: Vec<String>) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    personal::set(&app, &user, |own| own.tools = tools).await
}

#[server(prefix = "/fn", endpoint = "ask_again_for", input = Json, client = Line)]
pub async fn ask_again_for(tool: String) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    personal::set(&app, &user, |own| own.allowed.retain(|known| *known != tool)).await
}

#[server(prefix = "/fn", endpoint = "switch_memory", input = Json, client = Line)]
pub async fn switch_memory(on: bool) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    personal::set(&app, &user, |own| own.remembers = on).await
}

#[server(prefix = "/fn", endpoint = "list_memories", client = Line)]
pub async fn list_memories() -> Result<Vec<Memory>, Error> {
    let (app, user) = Call::by_user()?;
    app.store.view(&user).await?.memories().await
}

/// Without an id, adds one.
#[server(prefix = "/fn", endpoint = "save_memory", input = Json, client = Line)]
pub async fn save_memory(id: Option<MemoryId>, text: String) -> Result<Vec<Memory>, Error> {
    let (app, user) = Call::by_user()?;
    memory::save(&app, &user, id, &text).await
}

#[server(prefix = "/fn", endpoint = "delete_memory", input = Json, client = Line)]
pub async fn delete_memory(id: MemoryId) -> Result<Vec<Memory>, Error> {
    let (app, user) = Call::by_user()?;
    memory::delete(&app, &user, Some(&id)).await
}

#[server(prefix = "/fn", endpoint = "clear_memory", client = Line)]
pub async fn clear_memory() -> Result<Vec<Memory>, Error> {
    let (app, user) = Call::by_user()?;
    memory::delete(&app, &user, None).await
}
