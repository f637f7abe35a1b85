//! Reads the files that come inside a message as data URLs.

use crate::{
    model::{Error, Message, Part, Result},
    server::{documents, store::failure},
};
use base64::{Engine, engine::general_purpose::STANDARD};

/// Gives each file its true type, and a document its text.
pub async fn read_all(message: &mut Message) -> Result<()> {
    for part in &mut message.parts {
        let Part::File { media_type, name, url, text } = part else { continue };
        let name = name.as_deref().unwrap_or("A file");
        let refuse =
            |why| Error::invalid(format!("{} {why}.", name.chars().take(100).collect::<String>()));
        let data = url.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,"));
        let (in_url, data) = data.ok_or_else(|| refuse("must come as a Base64 data URL"))?;
        let (claimed, data) = (format!("{media_type};{in_url}"), data.to_owned());
        let decoding = tokio::task::spawn_blocking(|| (STANDARD.decode(&data), data));
        let (bytes, data) = decoding.await.map_err(failure)?;
        let contents =
            documents::read(name, &claimed, bytes.map_err(|_| refuse("is not valid Base64"))?)
                .await?;
        // Rebuilt, so that the page never shows a type other than the one that was found.
        *url = format!("data:{};base64,{data}", contents.media_type);
        (*media_type, *text) = (contents.media_type, contents.text);
    }
    Ok(())
}
