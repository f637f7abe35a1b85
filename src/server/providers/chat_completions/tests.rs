use super::models;
use crate::model::{Facts, Money};
use serde_json::{Value, json};

fn facts(model: Value) -> Facts {
    models(&json!({ "data": [model] })).unwrap()[0].facts
}

#[test]
fn the_list_has_the_models_of_use_newest_first() {
    let list = json!({"data": [
        {"id": "old", "created": 1}, {"id": "omni-moderation", "created": 3},
        {"id": "new", "created": 2}, {"id": "ocr", "capabilities": {"completion_chat": false}},
    ]});
    assert_eq!(Vec::from_iter(models(&list).unwrap().into_iter().map(|m| m.id)), ["new", "old"]);
    assert_eq!(models(&json!({"data": null})), Some(Vec::new()));
    assert_eq!(models(&json!({"hello": 1})), None);
}

#[test]
fn each_servers_own_fields_give_its_facts() {
    let routed = facts(json!({
        "id": "m", "context_length": 200_000, "supported_parameters": ["tools"],
        "architecture": {"input_modalities": ["text", "image"]},
        "pricing": {"prompt": "0.0000011", "completion": "0.0000044"},
    }));
    let known = (routed.context, routed.images, routed.tools, routed.reasoning);
    assert_eq!(known, (Some(200_000), Some(true), Some(true), Some(false)));
    assert_eq!(routed.price.unwrap().rates.input, Money(1_100_000_000));
    assert_eq!(
        facts(json!({"id": "auto", "pricing": {"prompt": "-1", "completion": "-1"}})),
        Facts::default()
    );

    for (model, context) in [
        (json!({"id": "llama.cpp", "meta": {"n_ctx": 1024, "n_ctx_train": 8192}}), Some(1024)),
        (json!({"id": "vllm", "max_model_len": 4096}), Some(4096)),
        (json!({"model": "ollama", "context_length": 4096}), Some(4096)),
        (json!({"id": "lm studio", "state": "not-loaded", "max_context_length": 131_072}), None),
    ] {
        assert_eq!(facts(model).context, context);
    }
}
