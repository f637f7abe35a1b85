use super::{
    operation::{Call, NoParams},
    version_of,
};
use crate::{
    model::{self, Error, MemoryId, Result},
    server::{memory, personal},
};
use axum::Json;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, JsonSchema)]
pub struct Memories {
    /// Whether chats read and write them.
    enabled: bool,
    memories: Vec<Memory>,
}

#[derive(Serialize, JsonSchema)]
pub struct Memory {
    id: MemoryId,
    text: String,
    version: String,
}

impl From<model::Memory> for Memory {
    fn from(model::Memory { id, text }: model::Memory) -> Self {
        Self { id, version: version_of(&text), text }
    }
}

pub async fn list_memories(Call { app, account, .. }: Call) -> Result<Json<Memories>> {
    let mut view = app.store.view(&account.id).await?;
    let memories = view.memories().await?.into_iter().map(Memory::from).collect();
    Ok(Json(Memories { enabled: view.personal().await?.remembers, memories }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MemorySwitch {
    enabled: bool,
}

pub async fn switch_memory(
    Call { app, account, body: Json(switch), .. }: Call<NoParams, Json<MemorySwitch>>,
) -> Result<()> {
    personal::set(&app, &account.id, |own| own.remembers = switch.enabled).await
}

#[derive(Deserialize, JsonSchema)]
pub struct AtMemory {
    id: MemoryId,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MemoryUpdate {
    #[schemars(length(min = 1, max = 500))]
    text: String,
    /// The one that you began from. Without it, any is replaced.
    version: Option<String>,
}

pub async fn save_memory(
    Call { app, account, params, body: Json(update), .. }: Call<AtMemory, Json<MemoryUpdate>>,
) -> Result<Json<Memory>> {
    let mut edit = app.store.edit(&account.id).await?;
    let stored = edit.memories().await?.into_iter().find(|one| one.id == params.id);
    let saved = Memory::from(memory::put(&mut edit, params.id, &update.text).await?);
    let before = stored.map(|one| version_of(&one.text)).unwrap_or_default();
    Error::check_fresh("This memory", update.version.as_deref(), &before, &saved.version)?;
    app.commit(edit).await.map(|_| Json(saved))
}

pub async fn delete_memory(Call { app, account, params, .. }: Call<AtMemory>) -> Result<()> {
    memory::delete(&app, &account.id, Some(&params.id)).await.map(drop)
}
