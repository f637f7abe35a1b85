//! Reads a list of models. OpenAI's says little, and each other server adds fields of its own.

use crate::{
    model::{Facts, Money, Price, Rates},
    server::providers::{
        Listed, names,
        protocol::{count, items},
    },
};
use serde_json::Value;

pub fn models(list: &Value) -> Option<Vec<Listed>> {
    let mut models: Vec<_> = match list.get("data").or(list.get("models")).unwrap_or(list) {
        Value::Array(models) => models.iter().collect(),
        // Ollama before its first download.
        Value::Null => Vec::new(),
        _ => return None,
    };
    models.sort_by_key(|model| std::cmp::Reverse(model["created"].as_i64()));
    Some(models.into_iter().filter_map(listed).collect())
}

fn listed(model: &Value) -> Option<Listed> {
    let id = model["id"].as_str().or(model["model"].as_str()).filter(|id| names::is_of_use(id))?;
    let abilities = &model["capabilities"];
    if abilities["completion_chat"] == false && !names::embeds(id) {
        return None;
    }
    // What is loaded counts, and not what the model could do.
    let loaded = ["/meta/n_ctx", "/max_model_len", "/loaded_context_length", "/context_length"];
    let hosted = ["/context_window", "/max_context_length"];
    let on_demand = model.get("state").is_some();
    let sizes = loaded.iter().chain(hosted.iter().filter(|_| !on_demand));
    let size = |path: &&str| count(model.pointer(path)?).filter(|size| *size > 0);
    let has = |list: &Value, word: &str| list.is_array().then(|| items(list).any(|w| w == word));
    let parameters = &model["supported_parameters"];
    let takes = |medium| has(&model["architecture"]["input_modalities"], medium);
    let facts = Facts {
        context: sizes.filter_map(size).next(),
        max_output: ["/top_provider/max_completion_tokens", "/max_completion_tokens"]
            .iter()
            .find_map(size),
        images: takes("image")
            .or(abilities["vision"].as_bool())
            .or(on_demand.then(|| model["type"] == "vlm")),
        video: takes("video"),
        sound: takes("audio").or(id.contains("-audio").then_some(true)),
        tools: has(parameters, "tools").or(abilities["function_calling"].as_bool()),
        reasoning: has(parameters, "reasoning"),
        price: price(&model["pricing"]),
    };
    Some(Listed { id: id.into(), facts, counts: model["owned_by"] == "llamacpp" })
}

/// OpenRouter's: dollars for one token, in strings. A router's own is -1.
fn price(pricing: &Value) -> Option<Price> {
    let rate = |name: &str| {
        let dollars = pricing[name].as_str()?.parse::<f64>().ok();
        dollars.filter(|d| (0.0..1.0).contains(d)).map(|d| Money((d * 1e15).round() as u64))
    };
    let rates = Rates {
        input: rate("prompt")?,
        output: rate("completion")?,
        cached: rate("input_cache_read"),
        cache_write: rate("input_cache_write"),
    };
    Some(Price { rates, long: None })
}
