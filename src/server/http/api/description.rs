//! The API in OpenAPI 3.1.

use super::operation::{Operation, json_of};
use crate::server::{accounts::Scope, http::refusal::Refused};
use schemars::{SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value, json};
use std::sync::LazyLock;

const INTRODUCTION: &str = "Everything here reaches the data of the token’s owner only, within their limits. \
    A write that is repeated counts once, except that regenerating and continuing ask anew. An update that names the `version` that it began from is a 409 if that is stale.";

const REFUSALS: [(u16, &str); 11] = [
    (400, "The request is malformed, or is refused by the site’s rules"),
    (401, "The token is missing, wrong or expired"),
    (403, "The token’s scopes, or its owner’s tier, do not allow this"),
    (404, "It does not exist, or it is someone else’s"),
    (409, "The version is stale, or something else is in the way"),
    (413, "It is past a limit"),
    (429, "Too many messages, or a budget has run out. `Retry-After` has the seconds to wait"),
    (500, "Natter’s own fault"),
    (502, "The provider has refused"),
    (503, "Natter is shutting down, or a provider is overloaded"),
    (504, "The provider did not answer"),
];

pub static DESCRIPTION: LazyLock<Value> = LazyLock::new(|| {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let (mut types, mut paths, mut tags) = (settings.into_generator(), json!({}), Vec::new());
    for operation in super::operations() {
        paths[operation.path][operation.method.as_str().to_lowercase()] =
            describe(&operation, &mut types);
        tags.push(json!({ "name": operation.tag }));
    }
    tags.dedup();
    let refusal = |(status, about): (u16, &str)| {
        (
            status.to_string(),
            json!({ "description": about, "content": json_of::<Refused>(&mut types) }),
        )
    };
    let refusals = Map::from_iter(REFUSALS.map(refusal));
    let scopes =
        Vec::from_iter(Scope::ALL.iter().map(|scope| format!("`{}`", scope.name))).join(", ");
    let token = json!({ "type": "http", "scheme": "bearer", "description": format!("From Settings, or from `natter token add`. Its scopes are among {scopes}.") });
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Natter", "version": env!("CARGO_PKG_VERSION"), "description": INTRODUCTION },
        "tags": tags,
        "paths": paths,
        "components": { "schemas": types.take_definitions(true), "responses": refusals, "securitySchemes": { "token": token } },
    })
});

fn describe(operation: &Operation, types: &mut SchemaGenerator) -> Value {
    let params = (operation.params)(types).to_value();
    let param = |(name, schema): (&String, &Value)| {
        let in_path = operation.path.contains(&format!("{{{name}}}"));
        let mut param = json!({ "name": name, "in": if in_path { "path" } else { "query" }, "required": in_path, "schema": schema });
        schema
            .get("description")
            .into_iter()
            .for_each(|about| param["description"] = about.clone());
        // An address has no null: such a parameter is left out.
        if let Some([kind, _null]) = schema["type"].as_array().map(Vec::as_slice) {
            param["schema"]["type"] = kind.clone();
        }
        param
    };
    let mut responses = (operation.gives)(types);
    for (status, _) in REFUSALS {
        responses[status.to_string()] =
            json!({ "$ref": format!("#/components/responses/{status}") });
    }
    let (summary, rest) = operation.about.split_once(". ").unwrap_or((operation.about, ""));
    let mut described = json!({
        "operationId": operation.name,
        "tags": [operation.tag],
        "summary": summary.trim_end_matches('.'),
        "description": rest,
        "security": [{ "token": Vec::from_iter(operation.scope.map(|scope| scope.name)) }],
        "parameters": Vec::from_iter(params["properties"].as_object().into_iter().flatten().map(param)),
        "responses": responses,
    });
    if let Some(content) = (operation.takes)(types) {
        described["requestBody"] = json!({ "required": true, "content": content });
    }
    described
}
