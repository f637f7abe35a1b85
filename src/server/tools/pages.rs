//! Reads a page of the web. Each address on the way to it must be a public one.

use super::{Bench, Fruit};
use crate::{
    model::{Error, Passage, Result, limits},
    server::{documents, outbound},
};
use reqwest::{Url, header};

const BYTES_AT_ONCE: usize = 20_000;

pub async fn read(bench: &Bench<'_>, address: &str, from: u64) -> Result<Fruit> {
    let url = Url::parse(address.trim())
        .map_err(|_| Error::invalid("Give the whole address, such as https://example.com/page."))?;
    let (url, response) = outbound::fetch(&bench.app.config, url).await?;
    let claimed =
        response.headers().get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let claimed = claimed.unwrap_or_default().to_owned();
    let bytes = outbound::body(response, limits::WEB_PAGE_BYTES).await?;
    let title = title_in(&bytes)
        .unwrap_or_else(|| format!("{}{}", url.host_str().unwrap_or_default(), url.path()));
    let text = documents::text_of("The page", &claimed, bytes).await?;
    let from = text.ceil_char_boundary(from.min(text.len() as u64) as usize);
    let end = text.floor_char_boundary(from + BYTES_AT_ONCE.min(bench.room * 3 / 4));
    let note = match end < text.len() {
        true => format!(
            "This is bytes {from} to {end} of {}. To read on, call again with from = {end}.",
            text.len()
        ),
        false if from == end => "There is no text here.".into(),
        false => String::new(),
    };
    Ok(Fruit {
        cited: vec![Passage { address: url.into(), title, text: text[from..end].into() }],
        ..Fruit::text(note)
    })
}

/// Whether a text has this very address, with or without its scheme.
pub fn mentions(text: &str, address: &str) -> bool {
    let bare =
        ["https://", "http://"].iter().find_map(|scheme| address.trim().strip_prefix(scheme));
    let Some(bare) = bare.map(|bare| bare.trim_end_matches('/')).filter(|bare| !bare.is_empty())
    else {
        return false;
    };
    let is_word = |c: char| c.is_alphanumeric() || c == '-';
    text.match_indices(bare).any(|(at, _)| {
        let after = text[at + bare.len()..].trim_start_matches('.');
        !text[..at].ends_with(|c| is_word(c) || c == '.' || c == '@') && !after.starts_with(is_word)
    })
}

/// `None` too where it is not UTF-8.
fn title_in(page: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&page[..page.len().min(100_000)]);
    let start = head.to_ascii_lowercase().find("<title")?;
    let title = head[start..].split_once('>')?.1.split('<').next()?;
    Some(plain(title, 200)).filter(|title| !title.is_empty() && !title.contains('\u{fffd}'))
}

/// A short piece of HTML as a line of text.
pub fn plain(html: &str, bytes: usize) -> String {
    let html = &html[..html.floor_char_boundary(bytes)];
    let reader = html2text::config::with_decorator(html2text::render::TrivialDecorator::new());
    let text = reader.string_from_read(html.as_bytes(), 2 * bytes).unwrap_or_else(|_| html.into());
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_address_is_known_only_as_it_was_written() {
        let is_known = |address| {
            super::mentions("See docs.example.com/a. Or write to me@mail.example.", address)
        };
        assert!(
            ["https://docs.example.com/a", "http://docs.example.com/"].into_iter().all(is_known)
        );
        for made_up in [
            "https://docs.example.com/a?q=words",
            "https://example.com/a",
            "https://docs.example",
            "https://mail.example",
            "https:other.example/words?://docs.example.com",
            "https://",
        ] {
            assert!(!is_known(made_up), "{made_up}");
        }
    }
}
