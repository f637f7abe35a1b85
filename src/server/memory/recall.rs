//! Picks the memories that bear on a text.

use crate::{
    model::{Memory, Result, UserId},
    server::{
        App, knowledge,
        providers::Embedding,
        store::{StoredMemory, failure},
    },
};
use std::time::Duration;

/// A reply is waiting.
const PATIENCE: Duration = Duration::from_secs(5);
const EMBEDDED_AT_ONCE: usize = 96;

/// As many as fit in `bytes`, the oldest first. While all fit, all go: any may matter, and a request
/// that begins as the last one did is cheaper.
pub async fn recall(app: &App, user: &UserId, text: &str, bytes: usize) -> Result<Vec<Memory>> {
    let mut all = app.store.view(user).await?.memories_with_vectors().await?;
    let size = |one: &StoredMemory| one.memory.text.len() + 3;
    let mut scores = vec![0.0; all.len()];
    if all.iter().map(size).sum::<usize>() > bytes && !text.trim().is_empty() {
        let (texts, question) =
            (Vec::from_iter(all.iter().map(|one| one.memory.text.clone())), text.to_owned());
        scores = tokio::task::spawn_blocking(move || knowledge::shared_words(&texts, &question))
            .await
            .map_err(failure)?;
        match tokio::time::timeout(PATIENCE, similarities(app, user, text, &mut all)).await {
            Ok(Ok(similar)) => scores
                .iter_mut()
                .zip(similar)
                .for_each(|(score, similar)| *score = similar + 0.3 * score.min(1.0)),
            _ => tracing::warn!("memories were recalled by their words alone"),
        }
    }
    // The sort is stable, so of equals the newer comes first.
    let mut order = Vec::from_iter(0..all.len());
    order.sort_by(|a, b| scores[*b].total_cmp(&scores[*a]));
    let mut left = bytes;
    order.retain(|at| left.checked_sub(size(&all[*at])).inspect(|rest| left = *rest).is_some());
    order.sort_unstable();
    Ok(order.into_iter().rev().map(|at| all[at].memory.clone()).collect())
}

/// Empty without an embedding model. A memory gets its vector when that is first needed.
async fn similarities(
    app: &App,
    user: &UserId,
    text: &str,
    all: &mut [StoredMemory],
) -> Result<Vec<f32>> {
    let Some(model) = app.connections.embedding_model() else { return Ok(Vec::new()) };
    let route = app.connections.route(Some(&model)).await?;
    for batch in Vec::from_iter(all.iter_mut().filter(|one| one.embedder != model))
        .chunks_mut(EMBEDDED_AT_ONCE)
    {
        let texts = Vec::from_iter(batch.iter().map(|one| one.memory.text.as_str()));
        let vectors = app.ledger.embed(user, &route, &texts, Embedding::Passages).await?.0;
        for (one, vector) in batch.iter_mut().zip(vectors) {
            (one.embedder, one.vector) = (model.clone(), knowledge::lone_vector(&vector));
        }
        app.store
            .save_memory_vectors(user, &Vec::from_iter(batch.iter().map(|one| &**one)))
            .await?;
    }
    let question = knowledge::unit(
        &app.ledger.embed(user, &route, &[text], Embedding::Question).await?.0.concat(),
    );
    Ok(all.iter().map(|one| knowledge::similarity(&question, &one.vector).unwrap_or(0.0)).collect())
}
