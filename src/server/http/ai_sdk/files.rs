//! Checks a file that comes inside a message as a data URL.

use crate::model::{Error, Part, Result};
use base64::{Engine, engine::general_purpose::STANDARD};

const AS_THEY_ARE: [&str; 5] =
    ["image/png", "image/jpeg", "image/gif", "image/webp", "application/pdf"];

pub fn part(media_type: &str, name: Option<String>, url: String) -> Result<Part> {
    let shown: String = name.as_deref().unwrap_or("A file").chars().take(100).collect();
    let refuse = |why: &str| Error::invalid(format!("{shown} {why}."));
    let data = url.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,"));
    let (_, data) = data.ok_or_else(|| refuse("must come as a Base64 data URL"))?;
    let bytes = STANDARD.decode(data).map_err(|_| refuse("is not valid Base64"))?;
    let media_type = media_type.split(';').next().unwrap_or_default().trim().to_lowercase();
    if bytes.is_empty() {
        return Err(refuse("is empty"));
    } else if media_type.starts_with("text/") {
        if str::from_utf8(&bytes).is_err() || bytes.contains(&0) {
            return Err(refuse("is not UTF-8; save it as UTF-8 and send it again"));
        }
    } else if !AS_THEY_ARE.contains(&media_type.as_str()) {
        return Err(refuse("is not a PNG, JPEG, GIF, WebP, PDF or text file"));
    }
    // Rebuilt, so that the page never shows a type other than the one that was checked.
    Ok(Part::File { url: format!("data:{media_type};base64,{data}"), media_type, name })
}
