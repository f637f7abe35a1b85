//! Finds chats by their words. The index names likely chats, and reading them settles it.

mod index;
#[cfg(test)]
mod tests;

pub use index::Index;

use super::store::{Store, cursor_after, failure};
use crate::model::{Error, Found, Result, Shelf, UserId, limits};
use crate::search::Query;

const HITS_IN_A_PAGE: usize = 20;
/// How many pages of likely chats one request reads, if few of them turn out to match.
const MOST_PAGES: usize = 25;

pub async fn search(
    (store, index): (&Store, &Index),
    user: &UserId,
    query: &str,
    cursor: Option<&str>,
) -> Result<Found> {
    if query.chars().count() > limits::SEARCH_CHARS {
        let most = limits::SEARCH_CHARS;
        return Err(Error::invalid(format!("A search may have {most} characters at most.")));
    }
    if query.trim().is_empty() {
        return Ok(Found::default());
    }
    let query = Query::new(query);
    let terms = query.terms();
    index.catch_up(store, user).await?;
    let mut found = Found { hits: Vec::new(), next: cursor.map(str::to_owned) };
    for _ in 0..MOST_PAGES {
        let mut view = store.view(user).await?;
        let likely = match terms.is_empty() {
            true => view.chats(&Shelf::All, found.next.as_deref(), HITS_IN_A_PAGE).await?,
            false => view.chats_with(&terms, found.next.as_deref(), HITS_IN_A_PAGE).await?,
        };
        let mut chats = Vec::new();
        for chat in likely.chats {
            chats.push((view.texts(&chat.id).await?, chat));
        }
        drop(view);
        let query = query.clone();
        let read = move || {
            Vec::from_iter(chats.into_iter().filter_map(|(texts, chat)| query.hit(chat, &texts)))
        };
        found.hits.extend(tokio::task::spawn_blocking(read).await.map_err(failure)?);
        found.next = likely.next;
        if found.hits.len() > HITS_IN_A_PAGE {
            found.hits.truncate(HITS_IN_A_PAGE);
            found.next = found.hits.last().map(|hit| cursor_after(&hit.chat));
        }
        if found.next.is_none() || found.hits.len() == HITS_IN_A_PAGE {
            break;
        }
    }
    Ok(found)
}
