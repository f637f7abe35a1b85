use super::Line;
use crate::model::{Assistant, AssistantCard, AssistantId, Error, SavedAssistant};
#[cfg(feature = "ssr")]
use crate::server::{assistants, http::Call};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "list_assistants", client = Line)]
pub async fn list_assistants() -> Result<Vec<AssistantCard>, Error> {
    let (app, user) = Call::by_user()?;
    assistants::cards(&mut app.store.view(&user).await?, None).await
}

#[server(prefix = "/fn", endpoint = "load_assistant", input = Json, client = Line)]
pub async fn load_assistant(id: AssistantId) -> Result<SavedAssistant, Error> {
    let (app, user) = Call::by_user()?;
    assistants::load(&app, &user, &id).await
}

/// Without an id, makes a new one.
#[server(prefix = "/fn", endpoint = "save_assistant", input = Json, client = Line)]
pub async fn save_assistant(
    id: Option<AssistantId>,
    assistant: Assistant,
    shared: bool,
    seen: Option<u32>,
) -> Result<AssistantId, Error> {
    let (app, user) = Call::by_user()?;
    let (call, id) = (
        Call::current(),
        assistants::save(&app, &user, assistants::Target::of(id, seen), assistant, shared).await?,
    );
    if shared {
        call.audit_share("Saved a shared assistant", id.as_str()).await?;
    }
    Ok(id)
}

#[server(prefix = "/fn", endpoint = "compare_assistant", input = Json, client = Line)]
pub async fn compare_assistant(id: AssistantId, version: u32) -> Result<Vec<String>, Error> {
    let (app, user) = Call::by_user()?;
    assistants::changes(&app, &user, &id, version).await
}

#[server(prefix = "/fn", endpoint = "restore_assistant", input = Json, client = Line)]
pub async fn restore_assistant(id: AssistantId, version: u32) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    assistants::restore(&app, &user, id, version).await
}

#[server(prefix = "/fn", endpoint = "delete_assistant", input = Json, client = Line)]
pub async fn delete_assistant(id: AssistantId) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    assistants::delete(&app, &user, &id).await
}
