use super::{
    chats::InChat,
    operation::{Call, Events},
};
use crate::{
    model::{ChatId, Errand, Feedback, MessageId, Result, Role},
    server::{
        calendar, chats, errands,
        http::{
            ai_sdk::{self, Audience, Cursor, UiMessage},
            caller,
        },
        reply::{self, Follower},
    },
};
use axum::Json;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, JsonSchema)]
pub struct Sending {
    /// Whether each event gets an `id`, which is a cursor to resume from.
    #[serde(default)]
    cursors: bool,
}

pub async fn send_message(
    Call { app, account, params, body: Json(request), .. }: Call<Sending, Json<ai_sdk::Request>>,
) -> Result<Events> {
    request.check()?;
    let (user, audience) = (account.id, Audience::owner(&app.config));
    let last = request.last(&app, &user).await?;
    let held = last.clone().filter(|last| last.role == Role::Assistant);
    let chat = request.id.clone();
    let reply = ai_sdk::submit(&app, &user, request, last).await?;
    let follower = Follower::new(app, user, &chat, &reply).await?;
    let from = match held.filter(|held| held.id == reply) {
        Some(held) => Cursor::after(&held, &follower.reply),
        None => Cursor::at_start(reply),
    };
    Ok(Events(ai_sdk::stream(follower, from, params.cursors, audience)))
}

#[derive(Deserialize, JsonSchema)]
pub struct Resuming {
    id: ChatId,
    /// The `id` of the last event that you have. The header `Last-Event-ID` does the same.
    cursor: Option<String>,
    /// Whether each event gets an `id`. With a cursor, each does.
    #[serde(default)]
    cursors: bool,
}

pub async fn resume_reply(
    Call { app, account, params, headers, .. }: Call<Resuming>,
) -> Result<Option<Events>> {
    let cursor = caller::text(&headers, "last-event-id")
        .or(params.cursor.as_deref())
        .filter(|text| !text.is_empty());
    let from = match cursor {
        Some(cursor) => Cursor::parse(cursor)?,
        None => {
            let running = app.store.view(&account.id).await?.running_replies().await?;
            let newest = running
                .into_iter()
                .filter(|reply| reply.chat == params.id)
                .max_by_key(|reply| reply.rev);
            let Some(reply) = newest else { return Ok(None) };
            Cursor::at_start(reply.id)
        }
    };
    let audience = Audience::owner(&app.config);
    let follower = Follower::new(app, account.id, &params.id, &from.reply).await?;
    Ok(Some(Events(ai_sdk::stream(follower, from, params.cursors || cursor.is_some(), audience))))
}

#[derive(Serialize, JsonSchema)]
pub struct Stopped {
    /// False if nothing was running or waiting.
    stopped: bool,
}

pub async fn stop_reply(Call { app, account, params, .. }: Call<InChat>) -> Result<Json<Stopped>> {
    Ok(Json(Stopped { stopped: reply::stop(&app, &account.id, &params.id).await? }))
}

#[derive(Serialize, JsonSchema)]
pub struct Tree {
    messages: Vec<Node>,
    /// The end of the current branch.
    leaf: Option<MessageId>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Node {
    #[serde(flatten)]
    message: UiMessage,
    parent_id: Option<MessageId>,
    /// In ISO 8601.
    created_at: String,
    /// The rating of a reply.
    good: Option<bool>,
}

pub async fn list_messages(Call { app, account, params, .. }: Call<InChat>) -> Result<Json<Tree>> {
    let (mut view, audience) = (app.store.view(&account.id).await?, Audience::owner(&app.config));
    let (leaf, all) = (view.chat(&params.id).await?.leaf, view.all_messages(&params.id).await?);
    let nodes = chats::oldest_first(all).into_iter().map(|message| Node {
        message: audience.message(&message),
        parent_id: message.parent,
        created_at: calendar::iso(message.created_at),
        good: message.details.feedback.map(|feedback| feedback.good),
    });
    Ok(Json(Tree { messages: nodes.collect(), leaf }))
}

#[derive(Deserialize, JsonSchema)]
pub struct AtMessage {
    id: ChatId,
    message: MessageId,
}

pub async fn delete_message(Call { app, account, params, .. }: Call<AtMessage>) -> Result<()> {
    errands::run_now(
        &app,
        &account.id,
        &Errand::DeletePrompt { chat: params.id, message: params.message },
    )
    .await
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rating {
    /// Null takes the rating back.
    good: Option<bool>,
    #[serde(default)]
    comment: String,
}

pub async fn rate_reply(
    Call { app, account, params, body: Json(rating), .. }: Call<AtMessage, Json<Rating>>,
) -> Result<()> {
    let feedback = rating.good.map(|good| Feedback { good, comment: rating.comment });
    chats::rate(&app, &account.id, &params.id, &params.message, feedback).await.map(drop)
}
