//! Providers' addresses, as people paste them.

use crate::{
    model::{Error, GGUF, Result, limits},
    server::providers::vendor,
};
use reqwest::Url;
use std::{net::IpAddr, path::Path};

/// The base URL that this kind of provider wants, or the path of a GGUF file.
pub fn parse_address(kind: &str, text: &str) -> Result<String> {
    if kind == GGUF {
        // Windows copies a path with quotes around it.
        let path = text.trim().trim_matches('"');
        let fits = path.len() <= limits::CONNECTION_FIELD_BYTES && !path.contains(char::is_control);
        return match fits && Path::new(path).is_absolute() {
            true => Ok(path.into()),
            false => {
                Err(Error::invalid("Give the file's whole path, such as /srv/models/qwen3.gguf."))
            }
        };
    }
    // Azure's portal shows a deployment's address, with a query.
    let url = parse_base_url(if kind == "azure" {
        text.split('?').next().unwrap_or(text)
    } else {
        text
    })?;
    let without = |ends: &[&str]| ends.iter().find_map(|end| url.strip_suffix(end)).unwrap_or(&url);
    Ok(match kind {
        "anthropic" => without(&["/v1/messages", "/v1"]).into(),
        "gemini" => without(&["/v1beta", "/v1"]).into(),
        "azure" => {
            let cut = format!("{url}/").find("/openai/").filter(|at| *at > "https://".len());
            format!("{}/openai/v1", &url[..cut.unwrap_or(url.len())])
        }
        _ => url,
    })
}

pub fn lacks_version(kind: &str, address: &str) -> bool {
    ![GGUF, "anthropic", "gemini"].contains(&kind) && address.split('/').count() == 3
}

/// As Ollama reads it: the scheme, the host and the port may each be left out.
pub fn parse_ollama_host(text: &str) -> Result<String> {
    let bare = text.trim_matches(['"', '\'']).trim_end_matches('/');
    let url = match bare.parse::<IpAddr>() {
        Ok(IpAddr::V6(_)) => format!("http://[{bare}]:11434"),
        _ if bare.contains("://") => bare.into(),
        _ if bare.starts_with(':') => format!("http://127.0.0.1{bare}"),
        _ if bare.rsplit(']').next().is_some_and(|end| end.contains(':')) => {
            format!("http://{bare}")
        }
        _ => format!("http://{bare}:11434"),
    };
    // These say where it listens, and not where to find it.
    let url =
        parse_base_url(&url)?.replace("//0.0.0.0", "//127.0.0.1").replace("//[::]", "//[::1]");
    Ok(format!("{}/v1", url.trim_end_matches("/v1")))
}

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
    let endpoint = ["/chat/completions", "/responses", "/models"]
        .iter()
        .find_map(|end| path.strip_suffix(end));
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
pub fn connection_name(kind: &str, address: &str) -> String {
    let url = Url::parse(address).ok();
    match vendor(kind, address) {
        GGUF => "local",
        "chat" | "responses" => url.as_ref().and_then(second_level_name).unwrap_or("server"),
        vendor => vendor,
    }
    .into()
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
            ("127.0.0.1:8080/v1/models", "http://127.0.0.1:8080/v1", "server"),
            ("HTTP://[::1]/v1#top", "http://[::1]/v1", "server"),
        ] {
            assert_eq!(parse_base_url(pasted).unwrap(), base_url);
            assert_eq!(connection_name("chat", base_url), name);
        }
        for bad in ["", "file:///etc", "http://a:b@host/v1", "http://host/v1?key=1", "two words"] {
            assert!(parse_base_url(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn each_kind_gets_the_form_that_it_wants() {
        let deployment =
            "https://a.openai.azure.com/openai/deployments/x/chat/completions?api-version=1";
        for (kind, pasted, address) in [
            ("anthropic", "https://api.anthropic.com/v1/messages", "https://api.anthropic.com"),
            ("gemini", "http://box:1/v1beta/", "http://box:1"),
            ("azure", deployment, "https://a.openai.azure.com/openai/v1"),
            (
                "azure",
                "https://openai-eu.openai.azure.com/",
                "https://openai-eu.openai.azure.com/openai/v1",
            ),
            (GGUF, " \"/srv/a b.gguf\" ", "/srv/a b.gguf"),
        ] {
            assert_eq!(parse_address(kind, pasted).unwrap(), address);
        }
        assert!(parse_address(GGUF, "a.gguf").is_err());
    }

    #[test]
    fn ollamas_host_is_read_in_each_of_its_forms() {
        for (host, url) in [
            ("0.0.0.0", "http://127.0.0.1:11434/v1"),
            (":9000", "http://127.0.0.1:9000/v1"),
            ("box.lan", "http://box.lan:11434/v1"),
            ("::", "http://[::1]:11434/v1"),
            ("[::1]:9000", "http://[::1]:9000/v1"),
            ("https://ollama.example.com/", "https://ollama.example.com/v1"),
        ] {
            assert_eq!(parse_ollama_host(host).unwrap(), url);
        }
    }
}
