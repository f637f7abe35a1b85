//! Indexes files in the background, a step at a time. The queue is in the database.
//!
//! Cutting and embedding run apart, so that a slow provider never keeps a file's words waiting.

use super::{
    cutting::{Bookmark, pieces},
    vectors, words,
};
use crate::{
    model::{ErrorKind, Indexing, Refusal, Result},
    server::{
        App, files,
        providers::{Embedding, Failure, Outcome},
        store::{Stage, StoredFile, Stretch, failure, now},
    },
};
use std::{sync::Arc, time::Duration};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

/// The text that goes into one transaction, which replies have to wait for.
const STRETCH_BYTES: u64 = 250_000;
const PASSAGES_IN_A_BATCH: i64 = 32;
/// Some servers take no more.
const TEXTS_IN_A_CALL: usize = 32;
/// The first is after two seconds, and each later one after four times as long.
const RETRIES: i64 = 5;
const LONGEST_REST: Duration = Duration::from_secs(30);
/// After a failure that may be every file's.
const PAUSE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Indexer(watch::Sender<()>);

impl Indexer {
    /// For when there is a new job, or another embedding model.
    pub fn wake(&self) {
        self.0.send_replace(());
    }
}

/// `model` is the embedding model.
pub fn indexing(file: &StoredFile, model: Option<&str>) -> Indexing {
    let progress = &file.progress;
    let cut = (progress.cut_bytes * 100 / file.info.text_bytes.max(1)) as u32;
    let percent = match model {
        None => cut,
        Some(model) if cut < 100 || progress.embedder != model => cut / 10,
        Some(_) => {
            10 + (progress.embedded * 90).checked_div(progress.passages).unwrap_or(90) as u32
        }
    };
    match progress.error.clone() {
        _ if percent == 100 => Indexing::Done,
        Some(error) if !progress.is_due => Indexing::Failed(error),
        trouble => Indexing::Running { percent, trouble },
    }
}

/// Runs for as long as the server does.
pub async fn index(app: Arc<App>) {
    tokio::join!(work(&app, Stage::Cutting), work(&app, Stage::Embedding));
}

async fn work(app: &App, stage: Stage) {
    let (mut news, mut model) = (app.indexer.0.subscribe(), None);
    while !app.bus.is_closed() {
        news.mark_unchanged();
        let rest = step(app, stage, &mut model).await.unwrap_or_else(|error| {
            tracing::warn!("indexing waits for the database: {:?}", error.kind);
            5 * PAUSE
        });
        if !rest.is_zero() {
            _ = timeout(rest, news.changed()).await;
        }
    }
}

/// Returns how long there is nothing to do. `known` is the model that files have been queued for.
async fn step(app: &App, stage: Stage, known: &mut Option<String>) -> Result<Duration> {
    // Two nodes would pay for the same vectors twice.
    if !app.nodes.leads() {
        return Ok(LONGEST_REST);
    }
    if stage == Stage::Embedding {
        let model = app.connections.embedding_model();
        if let Some(model) = model.as_ref().filter(|_| model != *known) {
            app.store.embed_anew(model).await?;
        }
        *known = model;
        if known.is_none() {
            return Ok(LONGEST_REST);
        }
    }
    // Asked first, or one that falls due between the two would be missed.
    let retry = app.store.next_retry().await?;
    let Some(file) = app.store.due_file(stage).await? else {
        return Ok(retry.map_or(LONGEST_REST, |at| {
            LONGEST_REST.min(Duration::from_millis((at - now()).max(0) as u64))
        }));
    };
    let outcome = match known {
        Some(model) => embed(app, &file, model).await,
        None => cut(app, &file).await.map_err(Failure::from),
    };
    if let Err(Failure { error, wait, .. }) = outcome {
        use ErrorKind::*;
        let may_pass = matches!(error.kind, RateLimit | Overloaded | Network | Timeout | Internal);
        let own = Duration::from_secs(2 << (2 * file.progress.failures.min(RETRIES)));
        let wait = wait.unwrap_or_default().clamp(own, Duration::from_secs(3_600));
        let again =
            (may_pass && file.progress.failures < RETRIES).then(|| now() + wait.as_millis() as i64);
        let again = match (error.kind, error.refusal) {
            // Sooner than it resets, since an admin may raise it.
            (Budget, Some(Refusal::RetryAfterSeconds(seconds))) => {
                Some(now() + 1_000 * i64::from(seconds.min(3_600)))
            }
            _ => again,
        };
        app.store.fail_indexing(&file.key, &error.message, again).await?;
        if may_pass {
            sleep(PAUSE).await;
        }
    }
    Ok(Duration::ZERO)
}

async fn cut(app: &App, file: &StoredFile) -> Result<()> {
    let mut text = files::text(app, file, file.progress.cut_bytes, STRETCH_BYTES).await?;
    let is_last = file.progress.cut_bytes + text.len() as u64 >= file.info.text_bytes;
    if let Some(end) = text.rfind('\n').filter(|_| !is_last) {
        text.truncate(end + 1);
    } else if text.is_empty() {
        return Err(failure("a file's text is shorter than its row says"));
    }
    let (bookmark, media_type) = (file.progress.bookmark.clone(), file.info.media_type.clone());
    let first = file.progress.passages as u32;
    let stretch = tokio::task::spawn_blocking(move || {
        let mut bookmark =
            bookmark.map_or_else(|| Ok(Bookmark::default()), |json| serde_json::from_str(&json))?;
        let passages = bookmark.cut(&text, &media_type);
        let words = words::index(first, passages.iter().map(|(_, text)| text.as_str()));
        serde_json::to_string(&bookmark).map(|bookmark| Stretch {
            bytes: text.len() as u64,
            bookmark,
            passages,
            words,
        })
    });
    app.store.add_passages(file, stretch.await.map_err(failure)?.map_err(failure)?).await?;
    if is_last && app.connections.embedding_model().is_none() {
        app.store.rest_unless_collected(&file.key).await?;
    } else if is_last {
        app.indexer.wake();
    }
    Ok(())
}

async fn embed(app: &App, file: &StoredFile, model: &str) -> Outcome<()> {
    if file.progress.embedder != model {
        return Ok(app.store.change_embedder(file, model).await?);
    }
    let texts =
        app.store.passage_texts(&file.key, file.progress.embedded, PASSAGES_IN_A_BATCH).await?;
    if texts.is_empty() {
        return Ok(app.store.finish_indexing(file).await?);
    }
    let route = app.connections.route(Some(model)).await?;
    let passages = Vec::from_iter(texts.iter().map(|text| pieces(text)));
    let (mut all, mut outcome) = (Vec::new(), Ok(()));
    for texts in passages.concat().chunks(TEXTS_IN_A_CALL) {
        let answer = app
            .ledger
            .embed(&file.key.owner, &route, texts, Embedding::Passages)
            .await
            .map(|(vectors, _)| vectors);
        outcome = answer.map(|vectors| all.extend(vectors));
        if outcome.is_err() {
            break;
        }
    }
    // What has come before a failure is kept, or a quota that is less than a batch would stop all.
    let mut all = all.into_iter();
    let batch = Vec::from_iter(passages.iter().map_while(|pieces| {
        (all.len() >= pieces.len()).then(|| all.by_ref().take(pieces.len()).collect())
    }));
    if !batch.is_empty() {
        let embedded = tokio::task::spawn_blocking(move || vectors::index(&batch));
        app.store.add_vectors(file, embedded.await.map_err(failure)?).await?;
    }
    outcome
}
