//! The API's reference, drawn from its description.

use super::visit::Visit;
use crate::{
    model::{
        Result,
        plain::{Block, Cell, Link, Page, Table},
    },
    server::http::api::DESCRIPTION,
};
use serde_json::Value;

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Without the marks of Markdown.
fn words(text: &Value) -> String {
    text.as_str().unwrap_or_default().replace('`', "").replace('\n', " ")
}

fn type_of(schema: &Value) -> String {
    let either =
        |all: Vec<String>| Vec::from_iter(all.into_iter().filter(|one| one != "null")).join(" | ");
    if let Some(name) = schema["$ref"].as_str() {
        name.rsplit('/').next().unwrap_or_default().into()
    } else if let Some(choices) = schema.get("anyOf").or(schema.get("oneOf")) {
        either(items(choices).map(type_of).collect())
    } else if let Some(values) = schema.get("enum") {
        either(items(values).map(Value::to_string).collect())
    } else if let Some(value) = schema.get("const") {
        value.to_string()
    } else if let Some(item) = schema.get("items") {
        format!("list of {}", type_of(item))
    } else if let Some(value) = schema.get("additionalProperties").filter(|value| value.is_object())
    {
        format!("map of {}", type_of(value))
    } else {
        match &schema["type"] {
            Value::String(name) => name.clone(),
            Value::Array(names) => either(names.iter().map(words).collect()),
            _ => "any".into(),
        }
    }
}

fn fields<'a>(all: impl Iterator<Item = (String, &'a Value, bool)>) -> Option<Block> {
    let row = |(name, schema, is_required): (String, &Value, bool)| {
        let kind = type_of(schema) + if is_required { "" } else { ", optional" };
        vec![Cell::Figure(name), Cell::Noted(kind, words(&schema["description"]))]
    };
    let rows = Vec::from_iter(all.map(row));
    (!rows.is_empty()).then(|| {
        Block::Table(Table { name: "Fields", head: vec!["Name", "Type"], rows, empty: "" })
    })
}

fn operation(method: &str, path: &str, described: &Value) -> impl Iterator<Item = Block> {
    let body =
        entries(&described["requestBody"]["content"]).map(
            |(kind, content)| match content["schema"].get("$ref") {
                Some(_) => type_of(&content["schema"]),
                None => kind.clone(),
            },
        );
    let answers = entries(&described["responses"]).filter(|(status, _)| status.starts_with('2'));
    let answers = Vec::from_iter(
        answers.map(|(status, answer)| format!("{status}: {}", words(&answer["description"]))),
    );
    let scope = items(&described["security"][0]["token"]).next().map_or("Any".into(), words);
    let facts = [("Scope".into(), scope)].into_iter().chain(body.map(|body| ("Body".into(), body)));
    let params = items(&described["parameters"]).filter(|param| param["in"] == "query");
    let blocks = [
        Some(Block::Secret(
            words(&described["summary"]),
            format!("{} {path}", method.to_uppercase()),
        )),
        Some(words(&described["description"])).filter(|about| !about.is_empty()).map(Block::Text),
        Some(Block::Facts(facts.chain([("Answer".into(), answers.join("; "))]).collect())),
        fields(
            params.map(|param| (format!("?{}", words(&param["name"])), &param["schema"], false)),
        ),
    ];
    blocks.into_iter().flatten()
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let all = &*DESCRIPTION;
    let mut blocks = vec![
        Block::Text(words(&all["info"]["description"])),
        Block::Secret(
            "A first call".into(),
            format!("curl {} -H \"Authorization: Bearer $TOKEN\"", visit.whole_url("/api/chats")),
        ),
        Block::Text(format!(
            "OpenAI’s clients work too, with {} as their base URL and a token as their key.",
            visit.whole_url("/v1")
        )),
        Block::Buttons(vec![
            Link::new("API tokens", "/account/tokens"),
            Link::new("OpenAPI description", "/api/openapi.json"),
        ]),
    ];
    for tag in items(&all["tags"]).map(|tag| &tag["name"]) {
        blocks.push(Block::Heading(words(tag)));
        for (path, methods) in entries(&all["paths"]) {
            let own = entries(methods).filter(|(_, described)| described["tags"][0] == *tag);
            blocks.extend(own.flat_map(|(method, described)| operation(method, path, described)));
        }
    }
    let refusal = |(status, answer): (&String, &Value)| {
        vec![Cell::Figure(status.clone()), Cell::Text(words(&answer["description"]))]
    };
    let rows = entries(&all["components"]["responses"]).map(refusal).collect();
    blocks.extend([
        Block::Heading("Refusals".into()),
        Block::Text("Each has the body Refused, and the header X-Request-Id.".into()),
        Block::Table(Table { name: "Refusals", head: vec!["Status", "Cause"], rows, empty: "" }),
    ]);
    for (name, schema) in entries(&all["components"]["schemas"]) {
        let field = |(name, field): (&String, &'static Value)| {
            (name.clone(), field, items(&schema["required"]).any(|one| one == name))
        };
        blocks.push(Block::Heading(name.clone()));
        blocks.extend(schema.get("description").map(|about| Block::Text(words(about))));
        blocks.push(
            fields(entries(&schema["properties"]).map(field))
                .unwrap_or_else(|| Block::Hint(type_of(schema))),
        );
    }
    Ok(Page { back: Some(Link::new("Back to chats", "/")), ..Page::new("API reference", blocks) })
}
