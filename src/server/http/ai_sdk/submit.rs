//! Works out what a request means for the chat's tree.

use super::request::{Request, Trigger};
use crate::{
    model::{Caller, Chat, ChatSettings, Error, Message, MessageId, Result, Role, Status, UserId},
    server::{
        App, assistants,
        connections::Route,
        moderation,
        reply::{self, Turn},
        secrets::{digest, random_bytes},
        store::{Edit, View, now},
    },
};
use std::{collections::HashSet, sync::Arc};

enum Next {
    Answer(Box<Message>),
    Continue(MessageId),
    /// Its calls that wait.
    Settle(MessageId),
    Replay(MessageId),
}

/// A request, with all that takes long or asks a provider done before its transaction.
struct Prepared {
    request: Request,
    last: Option<Message>,
    /// For a chat that is not known yet.
    beginning: Option<(Vec<Message>, ChatSettings)>,
    model: Option<String>,
    /// Only a new reply needs one.
    route: Result<Route>,
    caller: Option<Box<Caller>>,
}

/// `last` is the request's last message. Returns the reply to stream back.
pub async fn submit(
    app: &Arc<App>,
    user: &UserId,
    request: Request,
    last: Option<Message>,
) -> Result<MessageId> {
    let caller = request.caller()?;
    let known = app.store.find_chat(user, &request.id).await?;
    let (beginning, usual_model) = match known {
        Some(chat) => (None, chat.model),
        None => {
            let (settings, model) = settings_for_new(app, user, &request).await?;
            (Some((request.history(app, user).await?, settings)), model)
        }
    };
    // A visitor's chat follows its assistant, also to the default model.
    let model = request.model.clone().or(usual_model.filter(|_| request.confined.is_none()));
    let route = reply::route_for(app, user, model.as_deref()).await;
    let prompt = last.iter().filter(|last| last.role == Role::User);
    let history = beginning.iter().flat_map(|(history, _)| history);
    let context = caller.as_ref().map_or("", |caller| &caller.context);
    moderation::check_messages(app, user, &Vec::from_iter(history.chain(prompt)), context).await?;
    let prepared = Prepared { request, last, beginning, model, route, caller };
    app.edit(user, |app, edit| carry_out(app, edit, prepared)).await
}

async fn carry_out(app: Arc<App>, mut edit: Edit, prepared: Prepared) -> Result<MessageId> {
    let Prepared { request, last, beginning, model, route, caller } = prepared;
    let (app, user, request) = (&app, &edit.user().clone(), &request);
    let (chat, next) = match edit.find_chat(&request.id).await? {
        None => {
            let (history, settings) = beginning.ok_or_else(|| Error::not_found("chat"))?;
            new_chat(&mut edit, request, history, &settings, last).await?
        }
        Some(chat) => {
            let next = match request.trigger {
                Trigger::SubmitMessage => submitted(&mut edit, &chat, request, last).await?,
                Trigger::RegenerateMessage => regenerated(&mut edit, &chat, request, last).await?,
            };
            (chat, next)
        }
    };
    match next {
        Next::Replay(id) => Ok(id),
        Next::Settle(id) => {
            drop(edit);
            reply::answer_calls(app, user, (&chat.id, &id), request.answers()).await.map(|_| id)
        }
        _ if request.confined.as_ref().is_some_and(|confined| !confined.is_counted) => {
            Err(Error::conflict("The chat has changed meanwhile. Try again."))
        }
        Next::Continue(id) => {
            drop(edit);
            reply::continue_reply(app, user, &chat.id, &id, model.as_deref(), caller).await?;
            Ok(id)
        }
        Next::Answer(prompt) => {
            let (route, id) = (route?, MessageId::from_bytes(random_bytes()));
            let may_reuse = request.trigger == Trigger::SubmitMessage;
            reply::start_turn(
                app,
                edit,
                Turn { chat, prompt: *prompt, reply: id.clone(), route, may_reuse, caller },
            )
            .await?;
            Ok(id)
        }
    }
}

/// With the model of the assistant that they name.
async fn settings_for_new(
    app: &App,
    user: &UserId,
    request: &Request,
) -> Result<(ChatSettings, Option<String>)> {
    let settings = request.settings.clone().unwrap_or_default().checked()?;
    let Some(id) = &settings.assistant else { return Ok((settings, None)) };
    let found = assistants::find(&mut app.store.view(user).await?, id, None).await?;
    Ok((settings, found.ok_or_else(|| Error::not_found("assistant"))?.0.model))
}

fn no_prompt() -> Error {
    Error::invalid("`messages` must end with a message of the user's.")
}

async fn new_chat(
    edit: &mut Edit,
    request: &Request,
    history: Vec<Message>,
    settings: &ChatSettings,
    last: Option<Message>,
) -> Result<(Chat, Next)> {
    let mut prompt = last.filter(|last| last.role == Role::User).ok_or_else(no_prompt)?;
    let mut ids = HashSet::from([&prompt.id]);
    if let Some(twice) = history.iter().find(|message| !ids.insert(&message.id)) {
        return Err(Error::invalid(format!("Two messages have the id {}.", twice.id)));
    }
    let first = history.iter().find(|message| message.role == Role::User).unwrap_or(&prompt);
    let chat = Chat::new(request.id.clone(), &first.subject(), now());
    // Nobody would see the title that a model gave a visitor's chat.
    let chat = Chat { titled: request.confined.is_some(), ..chat };
    let chat = edit.add_chat(chat, Some(settings)).await?;
    for message in history {
        let parent = prompt.parent.replace(message.id.clone());
        edit.save_message(Message { parent, ..message }, None).await?;
    }
    edit.save_message(prompt.clone(), None).await?;
    Ok((chat, Next::Answer(prompt.into())))
}

async fn submitted(
    edit: &mut Edit,
    chat: &Chat,
    request: &Request,
    last: Option<Message>,
) -> Result<Next> {
    let last = last.ok_or_else(no_prompt)?;
    let stored = match find(edit, &last).await? {
        None => return append(edit, Message { parent: chat.leaf.clone(), ..last }).await,
        Some(stored) => stored,
    };
    let is_edit = request.message_id.as_ref() == Some(&last.id) && stored.parts != last.parts;
    Ok(match stored.role {
        Role::Assistant if stored.status == Status::Waiting => Next::Settle(stored.id),
        Role::Assistant if stored.is_unfinished() => Next::Continue(stored.id),
        Role::Assistant => Next::Replay(stored.id),
        _ if is_edit => {
            append(edit, Message { id: edited_id(&last)?, parent: stored.parent, ..last }).await?
        }
        _ => match edit.children(&chat.id, Some(&stored.id)).await?.pop() {
            Some(reply) if reply.role == Role::Assistant => Next::Replay(reply.id),
            _ => Next::Answer(stored.into()),
        },
    })
}

async fn regenerated(
    edit: &mut Edit,
    chat: &Chat,
    request: &Request,
    last: Option<Message>,
) -> Result<Next> {
    let named = match &request.message_id {
        Some(id) => edit.find_message(&chat.id, id).await?,
        None => None,
    };
    let target = match (named, last) {
        (Some(reply), _) if reply.role == Role::Assistant => reply,
        (_, Some(last)) => match find(edit, &last).await? {
            Some(stored) => stored,
            // The SDK retries this way, also when the first request never arrived.
            None => return append(edit, Message { parent: chat.leaf.clone(), ..last }).await,
        },
        (Some(prompt), None) => prompt,
        (None, None) => match (&request.message_id, &chat.leaf) {
            (None, Some(leaf)) => edit.message(&chat.id, leaf).await?,
            _ => return Err(Error::not_found("message")),
        },
    };
    match (target.role, &target.parent) {
        (Role::Assistant, Some(prompt)) => {
            Ok(Next::Answer(edit.message(&chat.id, prompt).await?.into()))
        }
        _ => Ok(Next::Answer(target.into())),
    }
}

async fn append(edit: &mut Edit, prompt: Message) -> Result<Next> {
    if prompt.role != Role::User {
        return Err(no_prompt());
    }
    edit.save_message(prompt.clone(), None).await?;
    Ok(Next::Answer(prompt.into()))
}

/// The stored form of a message that the client has sent, which may be an edited version.
async fn find(view: &mut View, sent: &Message) -> Result<Option<Message>> {
    match view.find_message(&sent.chat, &sent.id).await? {
        Some(stored) if stored.role == Role::User && stored.parts != sent.parts => {
            Ok(view.find_message(&sent.chat, &edited_id(sent)?).await?.or(Some(stored)))
        }
        stored => Ok(stored),
    }
}

/// The SDK keeps a message's id through an edit, but our versions are siblings with ids of their
/// own. Deriving the id from the content keeps a repeated edit harmless.
fn edited_id(sent: &Message) -> Result<MessageId> {
    digest(&serde_json::json!([sent.id, sent.parts]).to_string()).parse()
}
