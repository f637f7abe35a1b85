//! The ways to start and stop a reply. Each start is one transaction, and harmless to repeat.

use super::{
    admission::{admit, route_for},
    task::Task,
    writer::Pen,
};
use crate::{
    model::{
        Caller, Changes, Chat, ChatId, ChatSettings, Delivery, Details, Error, Message, MessageId,
        Part, PictureWish, Place, Prompt, Result, Rival, Role, Status, UserId, file_name, limits,
        voice::Spoken,
    },
    server::{
        App,
        connections::Route,
        lane, moderation,
        nodes::{self, Notice},
        store::{Edit, now},
        trace::{self, Trace},
    },
};
use std::sync::Arc;

/// A request for a new reply, in an open transaction.
pub struct Turn {
    pub chat: Chat,
    /// Already stored, in this transaction or before.
    pub prompt: Message,
    pub reply: MessageId,
    pub route: Route,
    /// Whether the response cache may answer.
    pub may_reuse: bool,
    pub caller: Option<Box<Caller>>,
}

/// Replies that are stored, and whose tasks are yet to run.
#[derive(Default)]
#[must_use]
pub struct Started(pub(super) Vec<(Task, Pen)>);

impl Started {
    pub fn run(self) {
        for (task, pen) in self.0 {
            lane::spawn_outside(Trace::new(task.request.clone()).around(task.run(pen)));
        }
    }
}

/// A prompt that may be sent, with the models that are to answer it.
pub struct Cleared {
    sent: Box<Prompt>,
    prompt: Message,
    route: Route,
    rivals: Vec<(MessageId, Route)>,
}

/// Before the transaction, which must not wait for a provider.
pub async fn clear(app: &Arc<App>, user: &UserId, sent: Box<Prompt>) -> Result<Cleared> {
    let prompt = sent.message();
    prompt.check()?;
    sent.settings.iter().try_for_each(ChatSettings::check)?;
    let route = route_for(app, user, sent.model.as_deref()).await?;
    let rivals = rivals(app, user, &sent).await?;
    moderation::check_messages(app, user, &[&prompt], "").await?;
    Ok(Cleared { sent, prompt, route, rivals })
}

pub async fn send(app: Arc<App>, mut edit: Edit, cleared: Cleared) -> Result<(Delivery, Started)> {
    let Cleared { sent, mut prompt, route, mut rivals } = cleared;
    let user = edit.user().clone();
    let unchanged = |done, chat, messages| {
        let changes = Changes { chats: vec![chat], messages, ..Changes::default() };
        Ok((Delivery { done, changes }, Started::default()))
    };

    let known = edit.find_chat(&sent.chat).await?;
    let has_past = known.is_some();
    let chat = match known {
        Some(chat) => chat,
        // A late repeat must not bring a deleted chat back.
        None if !sent.can_start_chat() || edit.was_deleted(&sent.chat, None).await? => {
            return Err(Error::not_found("chat"));
        }
        None => {
            let mut chat = sent.new_chat(now());
            if let Some(id) = chat.folder.take() {
                chat.folder = edit
                    .profile()
                    .await?
                    .folders
                    .into_iter()
                    .map(|folder| folder.id)
                    .find(|known| *known == id);
            }
            edit.add_chat(chat, sent.settings.as_ref()).await?
        }
    };
    if has_past && let Some(stored) = edit.find_message(&chat.id, &sent.id).await? {
        let mut messages = edit.children(&chat.id, Some(&stored.id)).await?;
        messages.push(stored);
        return unchanged(true, chat, messages);
    }
    if has_past && edit.was_deleted(&chat.id, Some(&sent.id)).await? {
        return Err(Error::not_found("message"));
    }
    // The server's own word on each file counts, and not the browser's.
    for part in prompt
        .parts
        .iter_mut()
        .take(sent.attached.len())
        .filter(|part| !PictureWish::is(part) && !Spoken::is(part))
    {
        let id = part
            .file_id()
            .ok_or_else(|| Error::invalid("Only a file that is uploaded can be attached."))?;
        let gone = || {
            Error::invalid(format!(
                "{} is no longer stored. Attach it again.",
                file_name(part.file_name().unwrap_or_default())
            ))
        };
        *part = edit.find_file(&id).await?.ok_or_else(gone)?.part();
    }
    if sent.queued {
        let ahead = in_the_way(&mut edit, &chat).await?;
        if !ahead.is_empty() {
            return unchanged(false, chat, ahead);
        }
        prompt.parent = chat.leaf.clone();
    }
    // Another device may have deleted the parent meanwhile. The words still matter.
    if let Some(parent) = &prompt.parent
        && edit.find_message(&chat.id, parent).await?.is_none()
    {
        prompt.parent = chat.leaf.clone();
    }
    let mut superseded = Vec::new();
    if let Some(edited) = &sent.edits
        && let Some(edited) = edit.find_message(&chat.id, edited).await?
    {
        let newest = edit.children(&chat.id, edited.parent.as_ref()).await?.pop();
        if let Some(theirs) = newest.filter(|m| sent.seen.is_some_and(|seen| m.created_rev > seen))
        {
            let message = "This message was changed on another device meanwhile.";
            return Err(Error::stale(message, theirs.text()));
        }
        // Nobody is waiting for an answer to the old words.
        app.writer.stop(edit.user(), &chat.id, |_| true);
        let running = edit.running_replies().await?.into_iter();
        superseded.extend(running.filter(|reply| reply.chat == chat.id).map(|reply| reply.id));
        prompt.parent = edited.parent;
        let is_attached = |part: &Part| matches!(part, Part::File { .. }) || PictureWish::is(part);
        if sent.attached.is_empty() {
            prompt.parts.splice(..0, edited.parts.into_iter().filter(is_attached));
        }
    }
    // Each would pay for a picture from the one image model.
    if prompt.parts.iter().any(PictureWish::is) {
        rivals.clear();
    }
    edit.save_message(prompt.clone(), None).await?;
    let turn =
        Turn { chat, prompt, reply: sent.reply.clone(), route, may_reuse: true, caller: None };
    let (changes, started) = start_turns(&app, edit, turn, rivals).await?;
    if !superseded.is_empty() {
        let (chat, replies) = (sent.chat, Some(superseded));
        nodes::post(&app, &Notice::Stop { user, chat, replies }).await;
    }
    Ok((Delivery::done(changes), started))
}

/// The replies that a queued message has to wait for.
async fn in_the_way(edit: &mut Edit, chat: &Chat) -> Result<Vec<Message>> {
    let mut replies = edit.running_replies().await?;
    replies.retain(|reply| reply.chat == chat.id);
    if let Some(leaf) = &chat.leaf {
        replies.extend(edit.find_message(&chat.id, leaf).await?.filter(|m| m.status.needs_user()));
    }
    Ok(replies)
}

pub(super) async fn rivals(
    app: &App,
    user: &UserId,
    sent: &Prompt,
) -> Result<Vec<(MessageId, Route)>> {
    let most = limits::MODELS_SIDE_BY_SIDE;
    if sent.rivals.len() >= most {
        return Err(Error::too_large(format!("{most} models can answer side by side at most.")));
    }
    let mut rivals = Vec::new();
    for Rival { reply, model } in &sent.rivals {
        rivals.push((reply.clone(), route_for(app, user, Some(model)).await?));
    }
    Ok(rivals)
}

/// Answers a prompt again. The new reply is a sibling of the earlier ones.
pub async fn regenerate(
    app: &Arc<App>,
    user: &UserId,
    chat: &ChatId,
    prompt: &MessageId,
    reply: MessageId,
    model: Option<&str>,
) -> Result<Changes> {
    let route = route_for(app, user, model).await?;
    let (chat, prompt) = (chat.clone(), prompt.clone());
    app.edit(user, |app, mut edit| async move {
        let chat = edit.chat(&chat).await?;
        let prompt = edit.message(&chat.id, &prompt).await?;
        if let Some(stored) = edit.find_message(&chat.id, &reply).await? {
            return Ok(Changes { chats: vec![chat], messages: vec![stored], ..Changes::default() });
        }
        let turn = Turn { chat, prompt, reply, route, may_reuse: false, caller: None };
        start_turn(&app, edit, turn).await
    })
    .await
}

/// Stores the empty reply, commits, and starts the task that fills it.
pub async fn start_turn(app: &Arc<App>, edit: Edit, turn: Turn) -> Result<Changes> {
    let (changes, started) = start_turns(app, edit, turn, Vec::new()).await?;
    started.run();
    Ok(changes)
}

async fn start_turns(
    app: &Arc<App>,
    mut edit: Edit,
    turn: Turn,
    rivals: Vec<(MessageId, Route)>,
) -> Result<(Changes, Started)> {
    let Turn { mut chat, prompt, reply, route, may_reuse, caller } = turn;
    if prompt.role != Role::User {
        return Err(Error::invalid("Only a user's message can be answered."));
    }
    let routes = Vec::from_iter([&route].into_iter().chain(rivals.iter().map(|rival| &rival.1)));
    admit(app, &mut edit, &routes, &prompt).await?;
    let mut wants_title = !chat.titled && (chat.leaf.is_none() || prompt.parent.is_none());
    // The user has moved on, which is no approval.
    close_waiting(&mut edit, &chat.id).await?;
    let mut learns = prompt.rev == 0
        || edit.children(&chat.id, Some(&prompt.id)).await?.iter().all(taught_nothing);
    let (compared, temporary) = (!rivals.is_empty(), chat.is_temporary());
    // Writing in an archived chat brings it back.
    if chat.place == Place::Archived {
        chat.place = Place::Listed;
    }
    let (leaf, model) = (Some(reply.clone()), Some(route.full_name.clone()));
    edit.save_chat(Chat { leaf, model, unread: true, active_at: now(), ..chat }).await?;
    let mut tasks = Vec::new();
    for (id, route) in [(reply, route)].into_iter().chain(rivals) {
        if edit.has_message(&prompt.chat, &id).await? {
            return Err(Error::conflict("The reply's id is already in use."));
        }
        let (app, user, mut reply) = (app.clone(), edit.user().clone(), prompt.reply(id));
        (reply.details.compared, reply.details.caller) = (compared, caller.clone());
        let (wants_title, may_reuse) = (std::mem::take(&mut wants_title), may_reuse && !temporary);
        let learns = std::mem::take(&mut learns);
        tasks.push(
            open(
                &mut edit,
                Task {
                    app,
                    user,
                    request: trace::id_for_reply(),
                    reply,
                    route,
                    wants_title,
                    may_reuse,
                    learns,
                },
            )
            .await?,
        );
    }
    Ok((app.commit(edit).await?, Started(tasks)))
}

/// Carries on with a reply that ended too soon.
pub async fn continue_reply(
    app: &Arc<App>,
    user: &UserId,
    chat: &ChatId,
    reply: &MessageId,
    model: Option<&str>,
    caller: Option<Box<Caller>>,
) -> Result<Changes> {
    let route = route_for(app, user, model).await?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(chat).await?;
    let reply = edit.message(&chat.id, reply).await?;
    if !reply.is_unfinished() {
        // Another tab was quicker.
        return Ok(Changes { messages: vec![reply], ..Changes::default() });
    }
    admit(app, &mut edit, &[&route], &reply).await?;
    let learns = taught_nothing(&reply);
    let (follow_ups, notes) = (Vec::new(), Vec::new());
    let details = Details {
        activity: None,
        instead_of: None,
        follow_ups,
        notes,
        caller,
        ..reply.details.clone()
    };
    let reply = Message { finish: None, error: None, details, ..reply };
    let (user, wants_title) = (user.clone(), !chat.titled);
    // Retrying one of several answers does not choose it.
    let model = if chat.leaf == Some(reply.id.clone()) {
        Some(route.full_name.clone())
    } else {
        chat.model
    };
    edit.save_chat(Chat { model, unread: true, ..chat }).await?;
    let task = Task {
        app: app.clone(),
        user,
        request: trace::id_for_reply(),
        reply,
        route,
        wants_title,
        may_reuse: false,
        learns,
    };
    let task = open(&mut edit, task).await?;
    let changes = app.commit(edit).await?;
    Started(vec![task]).run();
    Ok(changes)
}

/// Memory is not updated after such a reply, so that falls to the next try.
fn taught_nothing(reply: &Message) -> bool {
    matches!(reply.status, Status::Failed | Status::Interrupted)
}

pub(super) async fn open(edit: &mut Edit, mut task: Task) -> Result<(Task, Pen)> {
    (task.reply.status, task.reply.model) = (Status::Streaming, Some(task.route.full_name.clone()));
    // Taken before the commit, so that no stored reply is ever running without a task.
    let pen = task.app.writer.open(&task.user, task.reply.clone())?;
    edit.save_message(task.reply.clone(), Some(pen.run())).await?;
    edit.begin_request(&task.request, &task.reply).await?;
    Ok((task, pen))
}

/// False if no reply was waiting for an approval.
pub(super) async fn close_waiting(edit: &mut Edit, chat: &ChatId) -> Result<bool> {
    let waiting = edit.waiting_replies(chat).await?;
    let any = !waiting.is_empty();
    for reply in waiting {
        edit.save_message(reply.ended(Status::Stopped), None).await?;
    }
    Ok(any)
}
