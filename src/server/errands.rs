//! Carries out what a browser's outbox brings: once, however often it comes.

use super::{App, chats, reply, reply::Started, store::Edit};
use crate::model::{Changes, Delivery, Errand, ErrandId, Error, Result, UserId};
use std::sync::Arc;

pub async fn deliver(
    app: &Arc<App>,
    user: &UserId,
    id: &ErrandId,
    errand: &Errand,
) -> Result<Delivery> {
    let (delivery, replies) = carry_out(app, user, id, errand).await?;
    replies.run();
    Ok(delivery)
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
    let own = id.clone();
    let changes = match errand.clone() {
        Errand::Send(prompt) => {
            let cleared = reply::clear(app, user, prompt).await?;
            return once(app, user, id, |app, edit| reply::send(app, edit, cleared)).await;
        }
        Errand::Rename { chat, title, seen } => {
            let rename = async move |app: Arc<App>, edit| {
                chats::rename(&app, edit, &chat, &title, seen.as_deref()).await
            };
            once(app, user, id, rename).await?
        }
        Errand::DeleteChats { chats, seen, calls_off } => {
            let delete = async move |app: Arc<App>, edit| {
                chats::delete(&app, edit, &own, &chats, seen, &calls_off).await
            };
            once(app, user, id, delete).await?
        }
        Errand::DeletePrompt { chat, message } => {
            let delete = async move |app: Arc<App>, edit| {
                chats::delete_prompt(&app, edit, &own, &chat, &message).await
            };
            once(app, user, id, delete).await?
        }
        Errand::Undo(deletion) => {
            let undo = async move |app: Arc<App>, edit| chats::undo(&app, edit, &deletion).await;
            once(app, user, id, undo).await?
        }
    };
    Ok((Delivery::done(changes), Started::default()))
}

/// The receipt is committed together with the errand's work, or not at all.
async fn once<T, F>(
    app: &Arc<App>,
    user: &UserId,
    id: &ErrandId,
    work: impl FnOnce(Arc<App>, Edit) -> F + Send + 'static,
) -> Result<T>
where
    T: Send + 'static,
    F: Future<Output = Result<T>> + Send,
{
    let id = id.clone();
    app.edit(user, |app, mut edit| async move {
        match edit.sign_for(&id).await? {
            true => work(app, edit).await,
            false => Err(Error::conflict("This has been done already.")),
        }
    })
    .await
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
