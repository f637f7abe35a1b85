use super::{operation::Call, version_of};
use crate::{
    model::{
        Chat, ChatId, ChatList, ChatSettings, Errand, Error, MessageId, Place, Result, Shelf,
        clean_title,
    },
    server::{
        calendar, chats, errands,
        http::ai_sdk::{Audience, Settings, UiMessage},
        reply,
        search::search,
    },
};
use axum::Json;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, JsonSchema)]
pub struct InChat {
    pub id: ChatId,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Listing {
    /// Words to find in titles and messages.
    q: String,
    /// The `next` of the page before.
    cursor: String,
    /// Whether each chat comes with its `place` and its `activeAt`.
    details: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct Chats {
    chats: Vec<ListedChat>,
    /// Null on the last page.
    next: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct ListedChat {
    id: ChatId,
    title: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    active_at: Option<String>,
}

pub async fn list_chats(Call { app, account, params, .. }: Call<Listing>) -> Result<Json<Chats>> {
    let cursor = Some(params.cursor.as_str()).filter(|cursor| !cursor.is_empty());
    let list = if params.q.trim().is_empty() {
        app.store
            .view(&account.id)
            .await?
            .chats(&Shelf::All, cursor, chats::CHATS_IN_A_PAGE)
            .await?
    } else {
        let found = search((&app.store, &app.index), &account.id, &params.q, cursor).await?;
        ChatList { chats: found.hits.into_iter().map(|hit| hit.chat).collect(), next: found.next }
    };
    let listed = |Chat { id, title, place, active_at, .. }| {
        let (place, active_at) = params.details.then(|| (place, calendar::iso(active_at))).unzip();
        ListedChat { id, title, place, active_at }
    };
    Ok(Json(Chats { chats: list.chats.into_iter().map(listed).collect(), next: list.next }))
}

#[derive(Serialize, JsonSchema)]
pub struct Branch {
    id: ChatId,
    title: String,
    messages: Vec<UiMessage>,
}

pub async fn get_chat(Call { app, account, params, .. }: Call<InChat>) -> Result<Json<Branch>> {
    let (mut view, audience) = (app.store.view(&account.id).await?, Audience::owner(&app.config));
    let chat = view.chat(&params.id).await?;
    let messages =
        view.current_branch(&chat).await?.iter().map(|message| audience.message(message)).collect();
    Ok(Json(Branch { id: chat.id, title: chat.title, messages }))
}

pub async fn delete_chat(Call { app, account, params, .. }: Call<InChat>) -> Result<()> {
    errands::run_now(
        &app,
        &account.id,
        &Errand::DeleteChats { chats: vec![params.id], seen: None, calls_off: Vec::new() },
    )
    .await
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ChatDetails {
    id: ChatId,
    title: String,
    place: Place,
    model: Option<String>,
    settings: Settings,
    /// When a reply was last asked for, in ISO 8601.
    active_at: String,
    /// Changes with the title, the place, the model and the settings.
    version: String,
}

fn details(chat: Chat, settings: ChatSettings) -> ChatDetails {
    let version = version_of(&(&chat.title, chat.place, &chat.model, &settings));
    let Chat { id, title, place, model, active_at, .. } = chat;
    ChatDetails {
        id,
        title,
        place,
        model,
        settings: settings.into(),
        active_at: calendar::iso(active_at),
        version,
    }
}

pub async fn get_chat_details(
    Call { app, account, params, .. }: Call<InChat>,
) -> Result<Json<ChatDetails>> {
    let mut view = app.store.view(&account.id).await?;
    Ok(Json(details(view.chat(&params.id).await?, view.chat_settings(&params.id).await?)))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChatUpdate {
    title: Option<String>,
    /// Any but `temporary`.
    place: Option<Place>,
    model: Option<String>,
    /// They are replaced as a whole.
    settings: Option<Settings>,
    /// Makes the newest branch through this message the current one.
    show: Option<MessageId>,
    /// The one that you began from. Without it, any is replaced.
    version: Option<String>,
}

pub async fn update_chat(
    Call { app, account, params, body: Json(update), .. }: Call<InChat, Json<ChatUpdate>>,
) -> Result<Json<ChatDetails>> {
    let (title, settings) = (
        update.title.as_deref().map(clean_title).transpose()?,
        update.settings.map(Settings::checked).transpose()?,
    );
    let model = match &update.model {
        Some(model) => Some(reply::route_for(&app, &account.id, Some(model)).await?.full_name),
        None => None,
    };
    if update.place == Some(Place::Temporary) {
        return Err(Error::invalid("A chat cannot be made temporary."));
    }
    let mut edit = app.store.edit(&account.id).await?;
    let (mut chat, stored) = (edit.chat(&params.id).await?, edit.chat_settings(&params.id).await?);
    let (before, settings) =
        (details(chat.clone(), stored.clone()).version, settings.unwrap_or(stored));
    (chat.place, chat.model) = (update.place.unwrap_or(chat.place), model.or(chat.model));
    if let Some(title) = title {
        (chat.title, chat.titled) = (title, true);
        edit.mark_renamed(&chat.id).await?;
    }
    if let Some(message) = &update.show {
        let message = edit.message(&chat.id, message).await?;
        chat.leaf = chats::newest_leaf(&mut edit, &chat.id, Some(message.id)).await?;
    }
    let after = details(edit.save_chat_settings(chat, &settings).await?, settings);
    Error::check_fresh("This chat", update.version.as_deref(), &before, &after.version)?;
    chats::check_pins(&mut edit).await?;
    app.commit(edit).await.map(|_| Json(after))
}
