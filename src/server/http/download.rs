//! Answers with a file's bytes, and never as anything that a browser would run.

use crate::{
    model::{Error, Medium, Result},
    server::{App, objects::Object, store::StoredFile},
};
use axum::{
    body::Body,
    http::{HeaderMap, StatusCode, header},
    response::{AppendHeaders, IntoResponse, Response},
};
use std::ops::Range;

/// With `save`, a picture or a recording is downloaded too, and not shown.
pub async fn file(
    app: &App,
    file: &StoredFile,
    object: Object,
    save: bool,
    asked: &HeaderMap,
) -> Result<Response> {
    let (info, medium) = (&file.info, file.info.medium());
    let (media_type, name, shown) = match object {
        Object::Thumbnail if medium == Medium::Picture => {
            ("image/jpeg", with_ending(&info.name, "image/jpeg"), true)
        }
        Object::Text if info.text_bytes > 0 => {
            ("text/plain; charset=utf-8", format!("{}.txt", info.name), false)
        }
        Object::Content if medium == Medium::Document => {
            ("application/octet-stream", info.name.clone(), false)
        }
        Object::Content => {
            (info.media_type.as_str(), with_ending(&info.name, &info.media_type), !save)
        }
        _ => return Err(Error::not_found("file")),
    };
    let wanted = super::caller::text(asked, "range")
        .filter(|_| object == Object::Content)
        .and_then(|text| range(text, info.bytes));
    if wanted.as_ref().is_some_and(Range::is_empty) {
        return Ok((
            StatusCode::RANGE_NOT_SATISFIABLE,
            [(header::CONTENT_RANGE, format!("bytes */{}", info.bytes))],
        )
            .into_response());
    }
    let (whole, chunks) = app.objects.get(&file.key, object, wanted.clone()).await?;
    let status = if wanted.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK };
    let headers = [
        ("content-type", media_type.to_owned()),
        ("content-length", wanted.as_ref().map_or(whole, |part| part.end - part.start).to_string()),
        ("content-disposition", disposition(if shown { "inline" } else { "attachment" }, &name)),
        (
            "content-security-policy",
            "default-src 'none'; img-src 'self'; media-src 'self'; sandbox".into(),
        ),
        ("cross-origin-resource-policy", "same-origin".into()),
        ("accept-ranges", "bytes".into()),
    ];
    let part = wanted.map(|part| {
        (header::CONTENT_RANGE, format!("bytes {}-{}/{whole}", part.start, part.end - 1))
    });
    Ok((status, headers, AppendHeaders(part), Body::from_stream(chunks)).into_response())
}

/// A picture may have changed its format since it was named.
fn with_ending(name: &str, media_type: &str) -> String {
    let Some(format) = media_type.strip_prefix("image/") else { return name.into() };
    match name.to_lowercase().rsplit_once('.') {
        Some((_, ending)) if ending == format || (ending, format) == ("jpg", "jpeg") => name.into(),
        _ => format!("{name}.{}", format.replace("jpeg", "jpg")),
    }
}

pub fn disposition(kind: &str, name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !"._- ".contains(c), "_");
    let encoded: String = name.bytes().map(|byte| format!("%{byte:02X}")).collect();
    format!("{kind}; filename=\"{plain}\"; filename*=UTF-8''{encoded}")
}

/// `None` for several ranges, or a malformed one, which get the whole.
fn range(header: &str, bytes: u64) -> Option<Range<u64>> {
    match header.strip_prefix("bytes=")?.split_once('-')? {
        ("", last) => Some(bytes.saturating_sub(last.parse().ok()?)..bytes),
        (from, "") => Some(from.parse().ok()?..bytes),
        (from, to) => {
            Some(from.parse().ok()?..bytes.min(to.parse::<u64>().ok()?.saturating_add(1)))
        }
    }
}
