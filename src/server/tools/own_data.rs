//! Searches of the user's own documents and chats.

use super::{Bench, Fruit, clipped};
use crate::{
    model::{Result, SearchBy},
    server::{calendar, knowledge, search::search},
};

const PASSAGES: usize = 6;
const CHATS: usize = 5;
const EXCERPT_BYTES: usize = 1_200;

pub async fn knowledge(bench: &Bench<'_>, query: &str) -> Result<Fruit> {
    let Bench { app, user, .. } = bench;
    let collections = match bench.collections {
        [] => {
            app.store.view(user).await?.collections().await?.into_iter().map(|one| one.id).collect()
        }
        own => own.to_vec(),
    };
    let files = knowledge::files_of(app, user, &collections).await?;
    let found = knowledge::search(app, user, &files, query, SearchBy::Both, PASSAGES).await?;
    let text = match found.trouble {
        Some(trouble) => format!("Only words could be searched. {trouble}"),
        None if found.passages.is_empty() => "Nothing was found.".into(),
        None => String::new(),
    };
    Ok(Fruit { cited: found.passages, ..Fruit::text(text) })
}

pub async fn chats(bench: &Bench<'_>, query: &str) -> Result<Fruit> {
    let Bench { app, user, .. } = bench;
    let found = search((&app.store, &app.index), user, query, None).await?;
    let (mut view, mut text) = (app.store.view(user).await?, String::new());
    for hit in found.hits.into_iter().filter(|hit| hit.chat.id != *bench.chat).take(CHATS) {
        let day = calendar::written(hit.chat.active_at, bench.minutes_ahead_of_utc, "%-d %B %Y");
        text += &format!("Chat “{}”, {day}\nMatch: {}\n", hit.chat.title, hit.snippet.concat());
        let Some(id) = hit.message.or(hit.chat.leaf) else { continue };
        // What was asked is of little use without its answer.
        let mut said = Vec::from_iter(view.find_message(&hit.chat.id, &id).await?);
        said.extend(view.children(&hit.chat.id, Some(&id)).await?.pop());
        for message in said {
            text +=
                &format!("{}: {}\n", message.role.as_str(), clipped(message.text(), EXCERPT_BYTES));
        }
        text += "\n";
    }
    Ok(Fruit::text(if text.is_empty() {
        "No other chat has all of these words."
    } else {
        text.trim_end()
    }))
}
