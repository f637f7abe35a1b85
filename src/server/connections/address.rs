//! Providers' addresses, as people paste them.

use crate::model::{Error, Result, limits};
use reqwest::Url;
use std::net::IpAddr;

/// Returns the address without a trailing slash, ready for a path to be appended.
pub fn parse_base_url(text: &str) -> Result<String> {
    let text = text.trim();
    let url = match text.contains("://") {
        true => Url::parse(text),
        // Servers of one's own have a port or no domain, and seldom a certificate.
        false => Url::parse(&format!("http://{text}")).and_then(|url| match is_local(&url) {
            true => Ok(url),
            false => Url::parse(&format!("https://{text}")),
        }),
    };
    let url = url.ok().filter(|url| {
        matches!(url.scheme(), "http" | "https") && text.len() <= limits::CONNECTION_FIELD_BYTES
    });
    let Some(url) = url else {
        return Err(Error::invalid("The base URL must be like https://api.example.com/v1."));
    };
    if !url.username().is_empty() || url.password().is_some() || url.query().is_some() {
        return Err(Error::invalid("The base URL cannot hold a user name, a password or a query."));
    }
    let path = url.path().trim_end_matches('/');
    let endpoint = ["/chat/completions", "/models"].iter().find_map(|end| path.strip_suffix(end));
    Ok(url.origin().ascii_serialization() + endpoint.unwrap_or(path))
}

fn is_local(url: &Url) -> bool {
    url.port().is_some_and(|port| port != 443) || second_level_name(url).is_none()
}

fn second_level_name(url: &Url) -> Option<&str> {
    let host = url.host_str().filter(|host| host.parse::<IpAddr>().is_err())?;
    host.rsplit('.').nth(1)
}

/// A short name for the provider at an address: the part before the slash in `openai/gpt-5`.
pub fn connection_name(base_url: &str) -> String {
    let Ok(url) = Url::parse(base_url) else { return "provider".into() };
    match (url.port(), second_level_name(&url)) {
        (Some(11434), _) => "ollama".into(),
        (Some(1234), _) => "lmstudio".into(),
        (_, Some("x")) => "xai".into(),
        (_, Some(name)) => name.into(),
        (_, None) => "local".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_taken_as_people_paste_them() {
        for (pasted, base_url, name) in [
            (" https://api.openai.com/v1/ ", "https://api.openai.com/v1", "openai"),
            ("openrouter.ai/api/v1/chat/completions", "https://openrouter.ai/api/v1", "openrouter"),
            ("localhost:11434", "http://localhost:11434", "ollama"),
            ("127.0.0.1:8080/v1/models", "http://127.0.0.1:8080/v1", "local"),
            ("HTTP://[::1]/v1#top", "http://[::1]/v1", "local"),
        ] {
            assert_eq!(parse_base_url(pasted).unwrap(), base_url);
            assert_eq!(connection_name(base_url), name);
        }
        for bad in ["", "file:///etc", "http://a:b@host/v1", "http://host/v1?key=1", "two words"] {
            assert!(parse_base_url(bad).is_err(), "{bad}");
        }
    }
}
