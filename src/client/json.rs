/// Server functions read bytes. `from_str` would put a second reader of each type into the client.
pub fn parse<T: serde::de::DeserializeOwned>(json: &str) -> serde_json::Result<T> {
    serde_json::from_slice(json.as_bytes())
}
