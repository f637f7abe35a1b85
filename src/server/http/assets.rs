//! The browser client's files, which the build script has compressed and listed.

use super::caller::text;
use crate::model::{Error, Result};
use axum::{
    http::{HeaderMap, HeaderValue, Uri, header},
    response::{IntoResponse, Response},
};

struct File {
    name: &'static str,
    plain: &'static [u8],
    /// By content encoding, the smallest first.
    packed: &'static [(&'static str, &'static [u8])],
}

include!(concat!(env!("OUT_DIR"), "/client.rs"));

pub async fn serve(uri: Uri, headers: HeaderMap) -> Result<Response> {
    let name = uri.path()[1..].strip_prefix(PKG_DIR).and_then(|rest| rest.strip_prefix('/'));
    let file = FILES.iter().find(|file| Some(file.name) == name);
    let file = file.ok_or_else(|| Error::not_found("file"))?;
    let wasm = file.name.ends_with(".wasm");
    let headers_out = [
        (header::CONTENT_TYPE, if wasm { "application/wasm" } else { "text/javascript" }),
        // The folder's name is a hash of its content.
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::VARY, "accept-encoding"),
    ];
    let accepted = text(&headers, "accept-encoding").unwrap_or_default().split(',');
    let accepts = |encoding| accepted.clone().any(|item| item.trim() == encoding);
    Ok(match file.packed.iter().find(|(encoding, _)| accepts(*encoding)) {
        Some((encoding, bytes)) => {
            let encoding = [(header::CONTENT_ENCODING, HeaderValue::from_static(encoding))];
            (headers_out, encoding, *bytes).into_response()
        }
        None => (headers_out, file.plain).into_response(),
    })
}

/// Those that the app needs offline.
pub fn file_names() -> impl Iterator<Item = &'static str> {
    FILES
        .iter()
        .map(|file| file.name)
        .filter(|name| !name.starts_with("widget") && !name.contains("voice"))
}
