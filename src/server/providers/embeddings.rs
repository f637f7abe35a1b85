//! Turns texts into vectors, by OpenAI's route or by Google's.

use super::{
    Outcome, Provider, failure, gemini,
    protocol::{Family, count, items, without_nulls},
};
use crate::model::Error;
use serde_json::{Value, json};

const MOST_DIMENSIONS: usize = 16_384;

/// What the texts are. Google embeds the two differently.
#[derive(Clone, Copy)]
pub enum Embedding {
    Passages,
    Question,
    /// A program's, which may want fewer dimensions.
    Other(Option<u32>),
}

impl Provider {
    /// One vector for each text, all of one length, and the tokens that the provider has counted.
    pub async fn embed(
        &self,
        model: &str,
        texts: &[&str],
        what: Embedding,
    ) -> Outcome<(Vec<Vec<f32>>, Option<u32>)> {
        let remote = match self {
            Self::Remote(remote) if remote.protocol.family() != Family::Anthropic => remote,
            _ => return Err(Error::invalid("This kind of connection has no embeddings.").into()),
        };
        let dimensions = if let Embedding::Other(count) = what { count } else { None };
        let (path, body, list, field) = if remote.protocol.family() == Family::Google {
            let task = match what {
                Embedding::Passages => Some("RETRIEVAL_DOCUMENT"),
                Embedding::Question => Some("RETRIEVAL_QUERY"),
                Embedding::Other(_) => None,
            };
            let named = format!("models/{}", model.trim_start_matches("models/"));
            let one = |text| {
                without_nulls(
                    json!({ "model": named, "content": { "parts": [{ "text": text }] }, "taskType": task, "outputDimensionality": dimensions }),
                )
            };
            let body = json!({ "requests": Vec::from_iter(texts.iter().map(one)) });
            (gemini::path(model, "batchEmbedContents"), body, "embeddings", "values")
        } else {
            let body = json!({ "model": model, "input": texts, "encoding_format": "float", "dimensions": dimensions });
            ("/embeddings".into(), without_nulls(body), "data", "embedding")
        };
        let answer = remote.json(remote.post(&path).json(&body)).await?.unwrap_or_default();
        let vectors = vectors(&answer[list], field).filter(|vectors| vectors.len() == texts.len());
        let vectors =
            vectors.ok_or_else(|| failure::unreadable("something other than embeddings"))?;
        Ok((vectors, count(&answer["usage"]["prompt_tokens"])))
    }
}

fn vectors(list: &Value, field: &str) -> Option<Vec<Vec<f32>>> {
    let mut list = Vec::from_iter(items(list));
    list.sort_by_key(|item| item["index"].as_u64());
    let number = |value: &Value| Some(value.as_f64()? as f32).filter(|number| number.is_finite());
    let vectors: Vec<Vec<f32>> =
        list.iter().map(|item| items(&item[field]).map(number).collect()).collect::<Option<_>>()?;
    let length = vectors.first()?.len();
    ((1..=MOST_DIMENSIONS).contains(&length) && vectors.iter().all(|one| one.len() == length))
        .then_some(vectors)
}
