//! Deleting, and undoing that. The trash knows a deletion by its revision.

use super::{
    branches::{at_rest, newest_leaf},
    check_count,
};
use crate::{
    model::{
        Changes, Chat, ChatId, ErrandId, Error, Message, MessageId, Result, Revision, Role, UserId,
        limits,
    },
    server::{
        App,
        nodes::{self, Notice},
        store::{Edit, Trashed},
    },
};

/// Those that are gone already are passed over.
pub async fn delete(
    app: &App,
    mut edit: Edit,
    errand: &ErrandId,
    chats: &[ChatId],
    seen: Option<Revision>,
    calls_off: &[ErrandId],
) -> Result<Changes> {
    check_count(chats)?;
    if calls_off.len() > limits::OUTBOX_ITEMS {
        return Err(Error::too_large("This calls off more than an outbox holds."));
    }
    let (mut own, mut trashed, mut temporary) = (Vec::new(), false, false);
    for earlier in calls_off {
        if !edit.call_off(earlier).await? {
            own.extend(edit.receipt(earlier).await?);
        }
    }
    let unseen = |message: &&Message| {
        message.role == Role::User
            && seen.is_some_and(|seen| message.created_rev > seen)
            && !own.contains(&message.created_rev)
    };
    let running = edit.running_replies().await?.into_iter().map(|reply| reply.chat);
    let running = Vec::from_iter(running.filter(|chat| chats.contains(chat)));
    for id in chats {
        let Some(chat) = edit.find_chat(id).await? else { continue };
        if chat.is_temporary() {
            temporary = true;
        } else {
            let (settings, messages) =
                (edit.chat_settings(id).await?, edit.all_messages(id).await?);
            if let Some(new) = messages.iter().filter(unseen).max_by_key(|new| new.created_rev) {
                let why = format!("“{}” has a new message from another device.", chat.title);
                return Err(Error::stale(why, new.text()));
            }
            let whole = Trashed { chat, settings: Some(settings), messages, moved: Vec::new() };
            edit.put_in_trash(&whole).await?;
            trashed = true;
        }
        edit.delete_chat(id).await?;
    }
    if !trashed {
        edit.note_idle(errand).await?;
    }
    let user = edit.user().clone();
    let changes = app.commit(edit).await?;
    for chat in running {
        stop(app, &user, &chat, None).await;
    }
    if temporary {
        app.erase.notify_one();
        app.sweep.notify_one();
    }
    Ok(changes)
}

/// These replies, or all of the chat's, are deleted, so nobody waits for their end.
async fn stop(app: &App, user: &UserId, chat: &ChatId, replies: Option<Vec<MessageId>>) {
    nodes::everywhere(app, Notice::Stop { user: user.clone(), chat: chat.clone(), replies }).await;
}

/// Deletes a chat if it is still there and still temporary.
pub async fn discard(app: &App, user: &UserId, id: &ChatId) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    if !edit.find_chat(id).await?.is_some_and(|chat| chat.is_temporary()) {
        return Ok(Changes::default());
    }
    edit.delete_chat(id).await?;
    let changes = app.commit(edit).await?;
    stop(app, user, id, None).await;
    app.erase.notify_one();
    app.sweep.notify_one();
    Ok(changes)
}

/// Deletes a prompt with the replies to it. Later turns stay, and close the gap.
pub async fn delete_prompt(
    app: &App,
    mut edit: Edit,
    errand: &ErrandId,
    id: &ChatId,
    prompt: &MessageId,
) -> Result<Changes> {
    // Another device was quicker.
    let Some(prompt) = edit.find_message(id, prompt).await? else {
        edit.note_idle(errand).await?;
        return app.commit(edit).await;
    };
    let (user, mut chat) = (edit.user().clone(), edit.chat(id).await?);
    if prompt.role != Role::User {
        return Err(Error::invalid("Only a message of your own can be deleted."));
    }
    let (children, above) = (edit.children(id, Some(&prompt.id)).await?, prompt.parent.clone());
    let (mut messages, mut later) = (vec![prompt], Vec::new());
    for child in children {
        if child.role == Role::Assistant {
            later.extend(edit.children(id, Some(&child.id)).await?);
            messages.push(child);
        } else {
            later.push(child);
        }
    }
    let deleted: Vec<_> = messages.iter().map(|message| message.id.clone()).collect();
    if !chat.is_temporary() {
        let moved =
            later.iter().map(|message| (message.id.clone(), message.parent.clone())).collect();
        edit.put_in_trash(&Trashed { chat: chat.clone(), settings: None, messages, moved }).await?;
    }
    for message in later {
        edit.move_message(message, above.clone()).await?;
    }
    for message in &deleted {
        edit.delete_message(id, message).await?;
    }
    // They may tell of what was deleted.
    edit.delete_summaries(id).await?;
    if chat.leaf.as_ref().is_some_and(|leaf| deleted.contains(leaf)) {
        chat.leaf = newest_leaf(&mut edit, id, above).await?;
    }
    edit.save_chat(chat).await?;
    let changes = app.commit(edit).await?;
    stop(app, &user, id, Some(Vec::from_iter(deleted))).await;
    Ok(changes)
}

pub async fn undo(app: &App, mut edit: Edit, deletion: &ErrandId) -> Result<Changes> {
    edit.call_off(deletion).await?;
    if let Some(rev) = edit.receipt(deletion).await?.filter(|rev| *rev > 0) {
        let all = edit.take_from_trash(rev).await?;
        if all.is_empty() {
            return Err(too_late());
        }
        for trashed in all {
            restore(&mut edit, trashed).await?;
        }
    }
    app.commit(edit).await
}

fn too_late() -> Error {
    Error::conflict("It is too late to undo this.")
}

async fn restore(edit: &mut Edit, trashed: Trashed) -> Result<()> {
    let Trashed { chat: before, settings, messages, moved } = trashed;
    let id = &before.id.clone();
    match (edit.find_chat(id).await?, settings) {
        (None, Some(settings)) => {
            let folders = edit.profile().await?.folders;
            let folder = before.folder.filter(|id| folders.iter().any(|folder| folder.id == *id));
            edit.save_chat_settings(Chat { folder, ..before }, &settings).await?;
        }
        (Some(chat), None) => {
            let prompt = messages.first().ok_or_else(too_late)?;
            if edit.find_message(id, &prompt.id).await?.is_some() {
                return Err(too_late());
            } else if let Some(above) = &prompt.parent {
                edit.find_message(id, above).await?.ok_or_else(too_late)?;
            }
            for (message, parent) in moved {
                if let Some(message) = edit.find_message(id, &message).await? {
                    edit.move_message(message, parent).await?;
                }
            }
            edit.delete_summaries(id).await?;
            // What was said since stays in view.
            let ended_here =
                messages.iter().any(|message| Some(&message.id) == before.leaf.as_ref());
            let leaf = if ended_here && chat.active_at == before.active_at {
                before.leaf
            } else {
                chat.leaf
            };
            edit.save_chat(Chat { leaf, ..chat }).await?;
        }
        // The chat has gone since, or a program has used its id again.
        _ => return Err(too_late()),
    }
    for message in messages {
        edit.save_message(at_rest(message), None).await?;
    }
    Ok(())
}
