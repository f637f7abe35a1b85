use crate::model::{Error, Result, limits};
use reqwest::Url;

/// Reads a list of sites as people type or paste them, and gives each as a browser names it.
pub fn parse_origins(typed: &str) -> Result<Vec<String>> {
    let mut origins = Vec::new();
    for one in typed
        .split(|c: char| c.is_whitespace() || ",;\u{feff}".contains(c))
        .filter(|one| !one.is_empty())
    {
        let url =
            Url::parse(&if one.contains("://") { one.into() } else { format!("https://{one}") })
                .ok();
        // It goes into a header.
        let is_plain = |origin: &String| {
            origin.bytes().all(|b| b.is_ascii_alphanumeric() || b".-_:/[]".contains(&b))
        };
        let origin = url
            // A bare word is more likely part of a sentence than a host.
            .filter(|url| url.has_host() && (one.contains(['.', ':']) || one == "localhost"))
            .map(|url| format!("{}://{}", url.scheme(), url.authority()))
            .filter(is_plain);
        let odd = || {
            Error::invalid(format!(
                "“{one:.100}” is not a site’s address. Write each in full, such as https://www.example.com."
            ))
        };
        origins.push(origin.ok_or_else(odd)?);
        if origins.len() > limits::ORIGINS {
            return Err(Error::too_large(format!(
                "The list may have {} sites at most.",
                limits::ORIGINS
            )));
        }
    }
    origins.sort();
    origins.dedup();
    Ok(origins)
}

#[cfg(test)]
mod tests {
    use super::parse_origins;

    #[test]
    fn an_origin_is_as_a_browser_sends_it() {
        let typed = "Example.com, https://example.com:443/help?x\r\nhttp://localhost:5173/ bücher.example capacitor://localhost";
        let wanted = [
            "capacitor://localhost",
            "http://localhost:5173",
            "https://example.com",
            "https://xn--bcher-kva.example",
        ];
        assert_eq!(parse_origins(typed).unwrap(), wanted);
        for odd in [
            "not a site",
            "*",
            "*.example.com",
            "https://a'b",
            "file:///x",
            "https://me:secret@example.com",
        ] {
            assert!(parse_origins(odd).is_err(), "{odd}");
        }
    }
}
