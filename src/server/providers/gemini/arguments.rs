//! Vertex streams a call's arguments as values at JSON paths, such as `$.items[0].name`.

use serde_json::{Value, json};

const DEEPEST: usize = 64;

/// `None` if the path cannot be followed.
pub fn add(arguments: &mut Value, piece: &Value) -> Option<()> {
    let path = piece["jsonPath"].as_str()?.strip_prefix('$')?;
    let (mut place, mut rest) = (arguments, path);
    for _ in 0..DEEPEST {
        if rest.is_empty() {
            set(place, piece);
            return Some(());
        }
        let (key, after) = match (rest.strip_prefix('.'), rest.strip_prefix("['")) {
            (Some(rest), _) => rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len())),
            (_, Some(rest)) => rest.split_once("']")?,
            _ => {
                let (index, after) = rest.strip_prefix('[')?.split_once(']')?;
                (place, rest) = (item(place, index.parse().ok()?)?, after);
                continue;
            }
        };
        if place.is_null() {
            *place = json!({});
        }
        (place, rest) = (place.as_object_mut()?.entry(key).or_insert(Value::Null), after);
    }
    None
}

/// Items come in order, so a list grows by one at most.
fn item(list: &mut Value, index: usize) -> Option<&mut Value> {
    if list.is_null() {
        *list = json!([]);
    }
    let list = list.as_array_mut()?;
    if index == list.len() {
        list.push(Value::Null);
    }
    list.get_mut(index)
}

fn set(place: &mut Value, piece: &Value) {
    let value = ["stringValue", "numberValue", "boolValue"].iter().find_map(|key| piece.get(key));
    match (place, value) {
        (Value::String(text), Some(Value::String(more))) => *text += more,
        (place, value) => *place = value.cloned().unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_land_at_their_paths_and_a_wild_path_is_refused() {
        let mut arguments = json!({});
        let mut put =
            |path: &str| add(&mut arguments, &json!({"jsonPath": path, "stringValue": "x"}));
        for path in ["$.a[0].b", "$.a[0].b", "$.a[1]", "$['c.d']"] {
            assert_eq!(put(path), Some(()), "{path}");
        }
        for path in ["a", "$.a[4000000000]", "$.a.b", "$.a[x]"] {
            assert_eq!(put(path), None, "{path}");
        }
        assert_eq!(arguments, json!({"a": [{"b": "xx"}, "x"], "c.d": "x"}));
    }
}
