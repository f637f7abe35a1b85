//! Replies whose lease has ended. Each goes on here if it may, and is interrupted if not.

use super::{
    route_for,
    start::{Started, open},
    task::Task,
};
use crate::{
    model::{
        Chat, Details, Message, Part, PictureWish, Result, Status, ToolState, UserId, last_bytes,
    },
    server::{
        App,
        connections::Route,
        store::{Edit, now},
        trace,
    },
};
use pulldown_cmark::{Event, Options, Parser, TagEnd};
use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
    time::Duration,
};
use tokio::time::{Instant, timeout, timeout_at};

const ROUND: Duration = Duration::from_secs(2);
/// After an outage of the database, the other nodes get this long to renew their leases.
const RESPITE: Duration = Duration::from_secs(6);
/// For providers' lists of models, since a start waits for this.
const PATIENCE: Duration = Duration::from_secs(5);
/// Nobody is waiting for a reply that was asked for longer ago.
const RECENT_MS: i64 = 15 * 60_000;
/// Of the words before the seam.
const QUOTED_BYTES: usize = 40;

/// Runs for as long as the server does. On SQLite no lease ends while it runs.
pub async fn keep_taking_over(app: Arc<App>) {
    let mut steady_from = Instant::now();
    while app.store.is_shared() && !app.writer.is_closing() {
        if look_around(&app, Instant::now() >= steady_from).await.is_err() {
            steady_from = Instant::now() + RESPITE;
        } else if take_over(&app).await.is_err() {
            tracing::warn!("abandoned replies wait for the next round");
        }
        drop(timeout(ROUND, app.nodes.departure.notified()).await);
    }
}

async fn look_around(app: &App, is_steady: bool) -> Result<()> {
    // For a Stop whose notice was never posted.
    for (user, chat, reply) in app.store.called_off(app.writer.lease()).await? {
        app.writer.stop(&user, &chat, |id| *id == reply);
    }
    if is_steady { app.store.expire_leases(app.writer.lease(), now()).await } else { Ok(()) }
}

/// Safe to repeat, also after a crash halfway, and on several nodes at once.
pub async fn take_over(app: &Arc<App>) -> Result<()> {
    let (users, mut outcome) = (app.store.abandoned_users().await?, Ok(()));
    if !users.is_empty() {
        // It estimates their calls from the text so far, which must not have grown by then.
        outcome = app.ledger.recover().await;
    }
    let deadline = Instant::now() + PATIENCE;
    for user in users {
        // One user's trouble must not keep the others waiting.
        outcome = outcome.and(for_user(app, &user, deadline).await);
    }
    outcome.and(app.store.forget_ended_leases().await)
}

async fn for_user(app: &Arc<App>, user: &UserId, deadline: Instant) -> Result<()> {
    let routes = routes(app, user, deadline).await?;
    let (mut edit, mut started) = (app.store.edit(user).await?, Started::default());
    let replies = edit.abandoned_replies().await?;
    if replies.is_empty() {
        return Ok(());
    }
    for reply in replies {
        let (chat, route) = (edit.chat(&reply.chat).await?, routes.get(&reply.model));
        if edit.is_called_off(&reply).await? {
            edit.save_message(reply.ended(Status::Stopped), None).await?;
        } else if let Some(Some(route)) = route
            && may_go_on(&mut edit, &chat, &reply).await?
        {
            let task = Task {
                app: app.clone(),
                user: user.clone(),
                request: trace::id_for_reply(),
                reply: with_seam(reply),
                route: route.clone(),
                wants_title: !chat.titled,
                may_reuse: false,
                learns: true,
            };
            started.0.push(open(&mut edit, task).await?);
        } else {
            edit.save_message(reply.ended(Status::Interrupted), None).await?;
        }
    }
    let replies = app.commit(edit).await?.messages.len();
    tracing::info!(replies, continued = started.0.len(), "abandoned replies were taken over");
    started.run();
    Ok(())
}

/// By model. They are found before the transaction, which must not wait for a provider.
async fn routes(
    app: &App,
    user: &UserId,
    deadline: Instant,
) -> Result<HashMap<Option<String>, Option<Route>>> {
    let mut routes = HashMap::new();
    if !app.site.rules().auto_continue {
        return Ok(routes);
    }
    let replies = app.store.view(user).await?.abandoned_replies().await?;
    // Read now, so that a model which is known needs no wait, and is found after the deadline too.
    if app.site.standing(user).await.is_err() {
        return Ok(routes);
    }
    for Message { model, .. } in replies {
        if let Entry::Vacant(unknown) = routes.entry(model) {
            let route = timeout_at(deadline, route_for(app, user, unknown.key().as_deref())).await;
            // Continue tells the user what is wrong with the model.
            unknown.insert(route.ok().and_then(Result::ok));
        }
    }
    Ok(routes)
}

async fn may_go_on(edit: &mut Edit, chat: &Chat, reply: &Message) -> Result<bool> {
    // Nobody knows how such a call has ended, so the user must look before the model tries again.
    let is_running = |part: &Part| part.call_state() == Some(ToolState::Running);
    // One from a backup has long since gone on, and may have used its tools.
    let (restored, _) = edit.revisions().await?;
    if reply.details.taken_over
        || reply.rev < restored
        || now() - reply.created_at > RECENT_MS
        || reply.parts.iter().any(is_running)
    {
        return Ok(false);
    }
    let (Some(leaf), Some(prompt)) = (&chat.leaf, &reply.parent) else { return Ok(false) };
    // The user has not moved on. The leaf may be another answer beside this one.
    let is_awaited =
        edit.find_message(&chat.id, leaf).await?.is_some_and(|leaf| leaf.parent == reply.parent);
    // A picture would be paid for twice.
    let is_words = |prompt: Message| !prompt.parts.iter().any(PictureWish::is);
    Ok(is_awaited && edit.find_message(&chat.id, prompt).await?.is_some_and(is_words))
}

fn with_seam(mut reply: Message) -> Message {
    let caller = reply.details.caller.take();
    let mut reply = reply.ended(Status::Interrupted);
    let words = last_words(&reply.text());
    if !words.is_empty() {
        let note =
            format!("The server stopped after “{words}”. Natter had the model go on from there.");
        reply.details.notes.push(note);
    }
    let details = Details { activity: None, taken_over: true, caller, ..reply.details };
    Message { finish: None, error: None, details, ..reply }
}

/// As they were shown, without their markup.
fn last_words(markdown: &str) -> String {
    let mut text = String::new();
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Text(words) | Event::Code(words) => text += &words,
            Event::Start(_) | Event::End(TagEnd::Emphasis | TagEnd::Strong | TagEnd::Link) => {}
            _ => text += " ",
        }
    }
    // What is still open has not been parsed.
    let words = text.split_whitespace().map(|word| word.trim_matches(['*', '`', '~', '|']));
    let mut words = Vec::from_iter(words.filter(|word| !word.is_empty()).rev().take(5));
    words.reverse();
    last_bytes(&words.join(" "), QUOTED_BYTES).into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_seam_is_quoted_as_it_was_shown() {
        for (markdown, shown) in [
            ("- **Black tea** is fully `oxidised` and", "tea is fully oxidised and"),
            ("| Tea | Price |\n|---|---|\n| Sencha | $9 |\n| Assam |", "Tea Price Sencha $9 Assam"),
            ("# Tea\nSee [this](https://e.com), **or", "Tea See this, or"),
        ] {
            assert_eq!(super::last_words(markdown), shown);
        }
    }
}
