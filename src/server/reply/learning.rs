//! Has the chat's model draw lasting facts from a prompt. If that fails, the reply says so.

use super::{background, task::Task};
use crate::{
    model::{Message, Result},
    server::{
        calendar,
        memory::{self, lessons},
        store::{Purpose, now},
    },
};

/// The memories that the model is shown, to merge with and to correct.
const KNOWN_BYTES: usize = 3_000;
const OUTPUT_TOKENS: u32 = 300;

pub async fn learn(task: &Task) {
    let Err(error) = try_learn(task).await else { return };
    let note = format!("Your memory could not be updated from this message. {error}");
    if let Err(error) = tell(task, |reply| reply.details.notes.push(note)).await {
        tracing::warn!("a memory was not updated: {:?}", error.kind);
    }
}

async fn try_learn(task @ Task { app, user, reply, route, .. }: &Task) -> Result<()> {
    let _turn = app.learners.turn(user).await;
    let mut view = app.store.view(user).await?;
    let (Some(id), zone) = (&reply.parent, view.clock().await?.minutes_ahead_of_utc) else {
        return Ok(());
    };
    let words =
        view.find_message(&reply.chat, id).await?.map(|prompt| lessons::own_words(&prompt.text()));
    drop(view);
    let Some(words) = words.filter(|words| !words.is_empty()) else { return Ok(()) };
    let known = memory::recall(app, user, &words, KNOWN_BYTES).await?;
    let question = lessons::question(&words, &known, &calendar::written(now(), zone, "%-d %B %Y"));
    let lessons = lessons::read(
        &background::ask((app, user), route, Purpose::Memory, question, OUTPUT_TOKENS).await?.text,
        &known,
    );
    if lessons.is_empty() {
        return Ok(());
    }
    let mut edit = app.store.edit(user).await?;
    // The user may have thought better of it meanwhile.
    let is_wanted =
        edit.personal().await?.remembers && edit.find_message(&reply.chat, id).await?.is_some();
    if is_wanted && lessons::take(&mut edit, lessons).await? {
        app.commit(edit).await?;
        tell(task, |reply| reply.details.memorized = true).await?;
    }
    Ok(())
}

/// A reply that runs again is its task's to write.
async fn tell(
    Task { app, user, reply, .. }: &Task,
    change: impl FnOnce(&mut Message),
) -> Result<()> {
    let mut edit = app.store.edit(user).await?;
    if let Some(mut reply) =
        edit.find_message(&reply.chat, &reply.id).await?.filter(|reply| !reply.status.is_running())
    {
        change(&mut reply);
        edit.save_message(reply, None).await?;
        app.commit(edit).await?;
    }
    Ok(())
}
