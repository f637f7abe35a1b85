use super::{Answer, read, request::Texts, route_named};
use crate::{
    model::{Error, limits},
    server::{App, providers::Embedding, site::Tier, store::failure},
};
use axum::{Json, body::Body, extract::State, http::HeaderMap};
use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::Arc;

/// The most that Google takes in a request.
const TEXTS_IN_A_CALL: usize = 100;

#[derive(Deserialize)]
struct Request {
    /// Without it, the site's.
    model: Option<String>,
    input: Texts,
    dimensions: Option<u32>,
    encoding_format: Option<Encoding>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Encoding {
    Float,
    Base64,
}

/// A tier lists only chat models, and any user's documents go to the site's embedding model anyway.
pub fn is_allowed(app: &App, tier: &Tier, model: &str) -> bool {
    let own = app.connections.embedding_model();
    tier.has_model(model)
        || own.is_some_and(|own| own == model || own == crate::model::model_name(model))
}

pub(super) async fn embed(
    State(app): State<Arc<App>>,
    headers: HeaderMap,
    sent: Body,
) -> Answer<Json<Value>> {
    let (user, Request { model, input, dimensions, encoding_format }) =
        read(&app, &headers, sent).await?;
    let (texts, most) = (Vec::from(input), limits::TEXTS_TO_EMBED);
    if !(1..=most).contains(&texts.len()) || texts.iter().any(String::is_empty) {
        return Err(
            Error::invalid(format!("`input` is 1 to {most} texts, none of them empty.")).into()
        );
    }
    let model = model
        .or(app.connections.embedding_model())
        .ok_or_else(|| Error::invalid("Name a `model`."))?;
    let (route, tier) = (route_named(&app, &model).await?, &app.site.standing(&user).await?.tier);
    if !is_allowed(&app, tier, &route.full_name) {
        tier.check_model(&route.full_name)?;
    }
    let (mut vectors, mut tokens) = (Vec::new(), 0_u32);
    for texts in texts.chunks(TEXTS_IN_A_CALL) {
        let texts = Vec::from_iter(texts.iter().map(String::as_str));
        let (more, counted) = app
            .ledger
            .embed(&user, &route, &texts, Embedding::Other(dimensions))
            .await
            .map_err(Error::from)?;
        vectors.extend(more);
        tokens = tokens.saturating_add(counted);
    }
    let entry = move |(index, vector): (usize, Vec<f32>)| {
        let embedding = match encoding_format {
            Some(Encoding::Base64) => BASE64
                .encode(Vec::from_iter(vector.iter().flat_map(|number| number.to_le_bytes())))
                .into(),
            _ => json!(vector),
        };
        json!({ "object": "embedding", "index": index, "embedding": embedding })
    };
    let data = tokio::task::spawn_blocking(move || {
        Value::from_iter(vectors.into_iter().enumerate().map(entry))
    })
    .await
    .map_err(failure)?;
    let mut answer = json!({ "object": "list", "model": route.full_name, "usage": { "prompt_tokens": tokens, "total_tokens": tokens } });
    answer["data"] = data;
    Ok(Json(answer))
}
