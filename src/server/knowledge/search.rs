//! Finds the passages that answer a question, by their words and by their meaning.

use super::{
    vectors,
    words::{Question, Scores},
};
use crate::{
    model::{CollectionId, Error, ErrorKind, Passage, Result, SearchBy, UserId},
    server::{
        App, files,
        providers::Embedding,
        store::{PassageKey, Searched, failure},
    },
};
use std::{collections::HashMap, time::Duration};
use tokio::{task::spawn_blocking, time::timeout};

/// How many passages each of the two indexes puts forward.
const BY_WORDS: usize = 50;
const BY_SIGNS: usize = 200;
/// What each further passage of one page loses, so that a few results cover more ground.
const SAME_PAGE: f32 = 0.3;
/// Similarities that differ by less are all much the same.
const LEAST_RANGE: f32 = 0.02;
/// A reply is waiting.
const PATIENCE: Duration = Duration::from_secs(15);

pub struct Found {
    /// The best first.
    pub passages: Vec<Passage>,
    /// Why only words were searched, although there is an embedding model.
    pub trouble: Option<Error>,
}

/// Passes over a collection that is gone, or no longer shared.
pub async fn files_of(
    app: &App,
    user: &UserId,
    collections: &[CollectionId],
) -> Result<Vec<Searched>> {
    let mut files = Vec::new();
    for id in collections {
        let allowed = app.store.view(user).await?.may_search(id).await?;
        if allowed {
            files.extend(app.store.searched_files(id).await?);
        }
    }
    Ok(files)
}

pub async fn search(
    app: &App,
    user: &UserId,
    files: &[Searched],
    question: &str,
    by: SearchBy,
    count: usize,
) -> Result<Found> {
    let words = async {
        if by == SearchBy::Meaning {
            Ok(Scores::default())
        } else {
            by_words(app, files, question).await
        }
    };
    let meaning = async {
        if by == SearchBy::Words { Ok(None) } else { by_meaning(app, user, files, question).await }
    };
    let (words, meaning) = tokio::join!(words, meaning);
    let (words, trouble) = (words?, meaning.as_ref().err().cloned());
    let mut candidates = keys(&best(words.found().collect(), BY_WORDS));
    let mut similarities = HashMap::new();
    if let Ok(Some(Meaning { question, likely, embedded })) = meaning {
        candidates.extend(likely);
        candidates.sort_unstable();
        candidates.dedup();
        let comparable = Vec::from_iter(
            candidates.iter().copied().filter(|(file, _)| embedded.binary_search(file).is_ok()),
        );
        for (file, ordinal, vector) in app.store.vectors(&comparable).await? {
            similarities.extend(
                vectors::similarity(&question, &vector)
                    .map(|similarity| ((file, ordinal), similarity)),
            );
        }
    }
    let scored = best(joined(&candidates, &words, &similarities), 4 * count);
    let mut found = Vec::<(f32, PassageKey, [String; 3])>::new();
    for (key, texts) in app.store.passages(&keys(&scored)).await? {
        let is_of_page = |(_, (file, _), [_, place, _]): &&(_, PassageKey, [String; 3])| {
            *file == key.0 && *place == texts[1] && place.starts_with("page")
        };
        let score = scored.iter().find(|(_, other)| *other == key).map_or(0.0, |(score, _)| *score);
        found.push((
            score - SAME_PAGE * found.iter().filter(is_of_page).count() as f32,
            key,
            texts,
        ));
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let passages = found.into_iter().take(count).map(|(_, key, texts)| passage((key, texts)));
    Ok(Found { passages: passages.collect(), trouble })
}

/// Meaning leads. It is measured from the middle candidate to the nearest, since each model has its own
/// range. A few shared words only settle close cases, but all of them, as with a name or a number, count
/// as much as the nearest meaning. A passage that has no vector yet goes by its words alone.
fn joined(
    candidates: &[PassageKey],
    words: &Scores,
    similarities: &HashMap<PassageKey, f32>,
) -> Vec<(f32, PassageKey)> {
    let most_words = candidates.iter().map(|key| words.of(*key)).fold(f32::MIN_POSITIVE, f32::max);
    let mut sorted = Vec::from_iter(similarities.values().copied());
    sorted.sort_by(|a, b| b.total_cmp(a));
    let [nearest, middle] = [0, sorted.len() / 2].map(|at| sorted.get(at).copied().unwrap_or(0.0));
    let score = |key: &PassageKey| {
        let by_meaning = similarities.get(key).map_or(words.of(*key) / most_words, |similarity| {
            (similarity - middle) / (nearest - middle).max(LEAST_RANGE)
        });
        let share = words.of(*key).min(1.0);
        (by_meaning + 0.3 * share + 0.8 * share.powi(6), *key)
    };
    candidates.iter().map(score).collect()
}

fn keys(scored: &[(f32, PassageKey)]) -> Vec<PassageKey> {
    scored.iter().map(|(_, key)| *key).collect()
}

fn best(mut scored: Vec<(f32, PassageKey)>, count: usize) -> Vec<(f32, PassageKey)> {
    let order =
        |a: &(f32, PassageKey), b: &(f32, PassageKey)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    if scored.len() > count {
        scored.select_nth_unstable_by(count, order);
        scored.truncate(count);
    }
    scored.sort_by(order);
    scored
}

async fn by_words(app: &App, files: &[Searched], text: &str) -> Result<Scores> {
    let question = Question::new(text);
    let (numbers, passages): (Vec<_>, Vec<_>) =
        files.iter().map(|file| (file.number, file.passages)).unzip();
    // On two connections, since this is most of a search's work.
    let (buckets, (some, others)) = (question.buckets(), numbers.split_at(numbers.len() / 2));
    let (mut rows, more) = tokio::try_join!(
        app.store.word_rows(some, &buckets),
        app.store.word_rows(others, &buckets)
    )?;
    rows.extend(more);
    spawn_blocking(move || question.scores(&rows, numbers.into_iter().zip(passages)))
        .await
        .map_err(failure)
}

struct Meaning {
    question: Vec<f32>,
    likely: Vec<PassageKey>,
    /// The files whose vectors are the current model's, in order.
    embedded: Vec<i64>,
}

async fn by_meaning(
    app: &App,
    user: &UserId,
    files: &[Searched],
    text: &str,
) -> Result<Option<Meaning>> {
    let Some(model) = app.connections.embedding_model() else { return Ok(None) };
    let files = Vec::from_iter(files.iter().filter(|file| file.embedder == model));
    let mut embedded = Vec::from_iter(files.iter().map(|file| file.number));
    if embedded.is_empty() || text.trim().is_empty() {
        return Ok(None);
    }
    embedded.sort_unstable();
    let ask = async {
        let route = app.connections.route(Some(&model)).await?;
        Ok::<_, Error>(
            app.ledger.embed(user, &route, &[text], Embedding::Question).await?.0.concat(),
        )
    };
    let (question, rows) = tokio::join!(timeout(PATIENCE, ask), app.signs.of(&app.store, &files));
    let slow = |_| Error::new(ErrorKind::Timeout, "The embedding model did not answer in time.");
    let (question, rows) = (vectors::unit(&question.map_err(slow)??), rows?);
    let guess = move || {
        let likely = keys(&best(
            vectors::guesses(&question, rows.iter().flat_map(|rows| &**rows)),
            BY_SIGNS,
        ));
        Some(Meaning { question, likely, embedded })
    };
    spawn_blocking(guess).await.map_err(failure)
}

pub async fn passages(app: &App, keys: &[PassageKey]) -> Result<Vec<Passage>> {
    Ok(app.store.passages(keys).await?.into_iter().map(passage).collect())
}

fn passage((key, [name, place, text]): (PassageKey, [String; 3])) -> Passage {
    Passage { address: files::passage_address(key), title: format!("{name}, {place}"), text }
}
