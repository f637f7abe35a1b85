//! Carries out what a browser's outbox brings: once, however often it comes.

use super::{App, chats, lane, reply, reply::Started, store::Edit};
use crate::model::{Changes, Delivery, Errand, ErrandId, Error, Result, UserId};
use std::sync::Arc;

pub async fn deliver(
    app: &Arc<App>,
    user: &UserId,
    id: &ErrandId,
    errand: &Errand,
) -> Result<Delivery> {
    let (app, user, id, errand) = (app.clone(), user.clone(), id.clone(), errand.clone());
    lane::run(Box::pin(async move {
        let (delivery, replies) = carry_out(&app, &user, &id, &errand).await?;
        replies.run();
        Ok(delivery)
    }))
    .await
}

/// For a program, whose errands have no ids since they are harmless to repeat.
pub async fn run_now(app: &Arc<App>, user: &UserId, errand: &Errand) -> Result<()> {
    deliver(app, user, &ErrandId::from_bytes(super::secrets::random_bytes()), errand)
        .await
        .map(drop)
}

/// Leaves it to the caller to run the replies that this starts.
pub(super) async fn carry_out(
    app: &Arc<App>,
    user: &UserId,
    id: &ErrandId,
    errand: &Errand,
) -> Result<(Delivery, Started)> {
    match first_time(app, user, id, errand).await {
        // Whatever stands in its way now, it may have been carried out before.
        Err(error) => match earlier_answer(app, user, id, errand).await? {
            Some(changes) => Ok((Delivery::done(changes), Started::default())),
            None => Err(error),
        },
        outcome => outcome,
    }
}

async fn first_time(
    app: &Arc<App>,
    user: &UserId,
    id: &ErrandId,
    errand: &Errand,
) -> Result<(Delivery, Started)> {
    let begin = || begin(app, user, id);
    let changes = match errand {
        Errand::Send(prompt) => return reply::send(app, user, begin(), prompt).await,
        Errand::Rename { chat, title, seen } => {
            chats::rename(app, begin().await?, chat, title, seen.as_deref()).await?
        }
        Errand::DeleteChats { chats, seen, calls_off } => {
            chats::delete(app, begin().await?, id, chats, *seen, calls_off).await?
        }
        Errand::DeletePrompt { chat, message } => {
            chats::delete_prompt(app, begin().await?, id, chat, message).await?
        }
        Errand::Undo(deletion) => chats::undo(app, begin().await?, deletion).await?,
    };
    Ok((Delivery::done(changes), Started::default()))
}

/// The receipt is committed together with the errand's work, or not at all.
async fn begin(app: &App, user: &UserId, id: &ErrandId) -> Result<Edit> {
    let mut edit = app.store.edit(user).await?;
    match edit.sign_for(id).await? {
        true => Ok(edit),
        false => Err(Error::conflict("This has been done already.")),
    }
}

/// If the errand has a receipt: the rows that it has touched, as they are now.
async fn earlier_answer(
    app: &App,
    user: &UserId,
    id: &ErrandId,
    errand: &Errand,
) -> Result<Option<Changes>> {
    let mut view = app.store.view(user).await?;
    let Some(rev) = view.receipt(id).await? else { return Ok(None) };
    let mut changes = view.changes(rev - 1, rev).await?;
    if let [chat] = errand.chats() {
        changes.chats.extend(view.find_chat(chat).await?);
    }
    if let Some(prompt) = errand.prompt() {
        changes.messages.extend(view.find_message(&prompt.chat, &prompt.id).await?);
        changes.messages.extend(view.children(&prompt.chat, Some(&prompt.id)).await?);
    }
    Ok(Some(changes))
}
