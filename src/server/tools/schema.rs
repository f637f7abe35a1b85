//! The JSON Schema of a tool's arguments.

use serde_json::{Map, Value, json};

/// What is wrong with them, if anything is. A server whose schema is none has to check for itself.
pub fn faults(schema: &Value, input: &Value) -> Option<String> {
    let validator = jsonschema::validator_for(schema).ok()?;
    let faults = validator
        .iter_errors(input)
        .take(5)
        .map(|fault| format!("{} {}", fault.instance_path(), fault.masked()));
    faults.map(|fault| fault.trim().to_owned()).reduce(|all, fault| format!("{all}; {fault}"))
}

/// The same for a schema that anyone may have written. One whose check could take exponential time is left to its caller.
pub fn faults_if_cheap(schema: &Value, input: &Value) -> Option<String> {
    let json = schema.to_string();
    let is_dear = ["\"$ref\"", "\"$dynamicRef\"", "\"$recursiveRef\"", "\"unevaluated"]
        .iter()
        .any(|key| json.contains(key));
    if is_dear { None } else { faults(schema, input) }
}

/// A looser copy. Providers refuse a whole request over one schema that is no plain object at its top, or
/// that has a list without `items`.
pub fn for_providers(schema: &Map<String, Value>) -> Value {
    let mut schema = schema.clone();
    let mut properties =
        schema.get("properties").and_then(Value::as_object).cloned().unwrap_or_default();
    for choices in
        ["oneOf", "anyOf", "allOf", "not", "enum"].into_iter().filter_map(|key| schema.remove(key))
    {
        let fields = choices
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(|choice| choice["properties"].as_object());
        fields
            .flatten()
            .for_each(|(name, field)| _ = properties.entry(name).or_insert(field.clone()));
    }
    schema.extend([("type".into(), "object".into()), ("properties".into(), properties.into())]);
    let mut schema = schema.into();
    give_items(&mut schema);
    schema
}

fn give_items(schema: &mut Value) {
    let is_list = schema["type"] == "array"
        || schema["type"].as_array().is_some_and(|types| types.contains(&"array".into()));
    match schema {
        Value::Array(all) => all.iter_mut().for_each(give_items),
        Value::Object(fields) => {
            fields.values_mut().for_each(give_items);
            is_list.then(|| fields.entry("items").or_insert(json!({})));
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_callers_references_are_not_followed() {
        let schema = json!({"$ref": "#/$defs/a", "$defs": {"a": {"required": ["a"]}}});
        assert!(
            faults(&schema, &json!({})).is_some() && faults_if_cheap(&schema, &json!({})).is_none()
        );
    }

    #[test]
    fn providers_get_a_plain_object_and_arguments_are_held_to_the_whole_schema() {
        let schema = json!({"oneOf": [{"properties": {"ids": {"type": "array"}}, "required": ["ids"]}, {"required": ["all"]}]});
        let plain =
            json!({"type": "object", "properties": {"ids": {"type": "array", "items": {}}}});
        assert_eq!(for_providers(schema.as_object().unwrap()), plain);
        assert!(
            faults(&schema, &json!({})).is_some() && faults(&schema, &json!({"ids": []})).is_none()
        );
    }
}
