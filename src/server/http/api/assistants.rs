use super::operation::{Call, NoParams};
use crate::{
    model::{self, AssistantId, Example, Refusal, Result, UserId},
    server::{
        App,
        assistants::{self, Target},
        http::ai_sdk::Settings,
        store::{ActKind, Actor},
    },
};
use axum::Json;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, JsonSchema)]
pub struct Assistants {
    assistants: Vec<AssistantCard>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct AssistantCard {
    id: AssistantId,
    name: String,
    about: String,
    picture: String,
    starters: Vec<String>,
    built_in: bool,
    /// Who shares it. Null for your own, and for Natter’s.
    owner: Option<String>,
}

pub async fn list_assistants(Call { app, account, .. }: Call) -> Result<Json<Assistants>> {
    let cards = assistants::cards(&mut app.store.view(&account.id).await?, None).await?.into_iter();
    let card =
        |model::AssistantCard { id, name, about, picture, starters, built_in, owner, .. }| {
            AssistantCard { id, name, about, picture, starters, built_in, owner }
        };
    Ok(Json(Assistants { assistants: cards.map(card).collect() }))
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Assistant {
    name: String,
    #[serde(default)]
    about: String,
    /// An emoji, or a small PNG or JPEG as a data URL.
    #[serde(default)]
    picture: String,
    /// With its instructions, knowledge and tools.
    #[serde(default)]
    settings: Settings,
    #[serde(default)]
    examples: Vec<Example>,
    #[serde(default)]
    starters: Vec<String>,
    model: Option<String>,
    /// Takes a reply over once a tool has answered.
    model_after_tools: Option<String>,
    /// Whether everyone on the site can use it.
    #[serde(default)]
    shared: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct SavedAssistant {
    id: AssistantId,
    version: u32,
    assistant: Assistant,
}

async fn load(app: &App, user: &UserId, id: AssistantId) -> Result<Json<SavedAssistant>> {
    let model::SavedAssistant { assistant, shared, versions } =
        assistants::load(app, user, &id).await?;
    let model::Assistant {
        name,
        about,
        picture,
        settings,
        examples,
        starters,
        model,
        model_after_tools,
    } = assistant;
    let assistant = Assistant {
        name,
        about,
        picture,
        settings: settings.into(),
        examples,
        starters,
        model,
        model_after_tools,
        shared,
    };
    Ok(Json(SavedAssistant {
        id,
        version: versions.first().map_or(1, |newest| newest.number),
        assistant,
    }))
}

async fn save(
    app: &App,
    user: &UserId,
    target: Target,
    new: Assistant,
) -> Result<Json<SavedAssistant>> {
    let Assistant {
        name,
        about,
        picture,
        settings,
        examples,
        starters,
        model,
        model_after_tools,
        shared,
    } = new;
    let new = model::Assistant {
        name,
        about,
        picture,
        settings: settings.checked()?,
        examples,
        starters,
        model,
        model_after_tools,
    };
    let id = assistants::save(app, user, target, new, shared).await?;
    if shared {
        app.store
            .audit(
                Actor { user: Some(user), address: None },
                ActKind::Share,
                "Saved a shared assistant",
                id.as_str(),
            )
            .await?;
    }
    load(app, user, id).await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewAssistant {
    /// Any text that is yours for this one assistant, such as a UUID.
    key: String,
    assistant: Assistant,
}

pub async fn create_assistant(
    Call { app, account, body: Json(new), .. }: Call<NoParams, Json<NewAssistant>>,
) -> Result<Json<SavedAssistant>> {
    save(&app, &account.id, Target::New(assistants::id_for(&account.id, &new.key)?), new.assistant)
        .await
}

#[derive(Deserialize, JsonSchema)]
pub struct AtAssistant {
    id: AssistantId,
}

pub async fn get_assistant(
    Call { app, account, params, .. }: Call<AtAssistant>,
) -> Result<Json<SavedAssistant>> {
    load(&app, &account.id, params.id).await
}

#[derive(Deserialize, JsonSchema)]
pub struct AssistantUpdate {
    /// The one that you began from. Without it, any is replaced.
    version: Option<u32>,
    assistant: Assistant,
}

pub async fn update_assistant(
    Call { app, account, params, body: Json(update), .. }: Call<AtAssistant, Json<AssistantUpdate>>,
) -> Result<Json<SavedAssistant>> {
    save(&app, &account.id, Target::Known { id: params.id, seen: update.version }, update.assistant)
        .await
}

pub async fn delete_assistant(Call { app, account, params, .. }: Call<AtAssistant>) -> Result<()> {
    match assistants::delete(&app, &account.id, &params.id).await {
        Err(error) if error.is(Refusal::NotFound) => Ok(()),
        outcome => outcome,
    }
}
