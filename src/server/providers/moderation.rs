//! Asks OpenAI's moderation route, or one like it, what is wrong with some texts.

use super::{Outcome, Provider, failure, protocol::items};
use crate::model::Error;
use serde_json::json;
use std::collections::BTreeSet;

impl Provider {
    /// The categories that any of them is flagged for.
    pub async fn moderate(&self, model: &str, texts: &[&str]) -> Outcome<BTreeSet<String>> {
        let Self::Remote(remote) = self else {
            return Err(Error::invalid("This kind of connection has no moderation.").into());
        };
        let request = remote.post("/moderations").json(&json!({ "model": model, "input": texts }));
        let answer = remote.json(request).await?.unwrap_or_default();
        let results = Vec::from_iter(items(&answer["results"]));
        if results.is_empty()
            || results
                .iter()
                .any(|one| !one["categories"].is_object() && !one["flagged"].is_boolean())
        {
            return Err(failure::unreadable("something other than a moderation result"));
        }
        let mut found = BTreeSet::new();
        // Mistral's has categories and no verdict.
        for result in results.into_iter().filter(|result| result["flagged"] != false) {
            let categories = result["categories"].as_object().into_iter().flatten();
            found.extend(categories.filter(|(_, is)| **is == true).map(|(name, _)| name.clone()));
            found.extend((found.is_empty() && result["flagged"] == true).then(|| "unnamed".into()));
        }
        Ok(found)
    }
}
