//! Reads the content of a message: texts, pictures, documents and sound. Nothing of it is stored.

use crate::{
    model::{Error, FileKind, Part, Result, limits},
    server::{App, chunk, documents, outbound, pictures, store::failure},
};
use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use serde_json::Value;

pub struct Reader<'a> {
    app: &'a App,
    files: usize,
    /// Of the files so far, as the model gets them.
    bytes: usize,
}

impl<'a> Reader<'a> {
    pub fn new(app: &'a App) -> Self {
        Self { app, files: 0, bytes: 0 }
    }

    pub async fn parts(&mut self, content: Value, takes_files: bool) -> Result<Vec<Part>> {
        let pieces = match content {
            Value::Null => Vec::new(),
            Value::String(text) => return Ok(vec![Part::text(text)]),
            Value::Array(pieces) => pieces,
            _ => return Err(Error::invalid("A message’s `content` is a text or a list of parts.")),
        };
        let mut parts = Vec::new();
        for piece in &pieces {
            let kind = piece["type"].as_str().unwrap_or_default();
            let text = |at: &Value| {
                at.as_str().map(str::to_owned).ok_or_else(|| {
                    Error::invalid(format!("A part of the type `{kind}` is malformed."))
                })
            };
            parts.push(match kind {
                "text" | "refusal" => Part::text(text(&piece[kind])?),
                "image_url" if takes_files => {
                    self.file("A picture", text(piece[kind].get("url").unwrap_or(&piece[kind]))?)
                        .await?
                }
                "file" if takes_files => {
                    self.file(
                        piece[kind]["filename"].as_str().unwrap_or("A file"),
                        text(&piece[kind]["file_data"])?,
                    )
                    .await?
                }
                "input_audio" if takes_files => {
                    self.file("A recording", text(&piece[kind]["data"])?).await?
                }
                _ => {
                    return Err(Error::invalid(format!(
                        "This message cannot have a part of the type `{kind:.40}`."
                    )));
                }
            });
        }
        Ok(parts)
    }

    async fn file(&mut self, name: &str, source: String) -> Result<Part> {
        self.files += 1;
        if self.files > limits::FILES_IN_A_MESSAGE {
            return Err(Error::too_large(format!(
                "A request may have {} files at most.",
                limits::FILES_IN_A_MESSAGE
            )));
        }
        let part = self.read(name, source).await?;
        self.bytes += if let Part::File { url, .. } = &part {
            url.len()
        } else {
            part.prose().map_or(0, str::len)
        };
        if self.bytes > limits::API_REQUEST_BYTES {
            let most = limits::API_REQUEST_BYTES / limits::MB;
            return Err(Error::too_large(format!(
                "A request’s files may come to {most} MB at most."
            )));
        }
        Ok(part)
    }

    /// `source` is a web address, a data URL or bare Base64. As with any file, the type comes from the bytes.
    async fn read(&self, name: &str, source: String) -> Result<Part> {
        let name = crate::model::file_name(name);
        let bytes = match source.starts_with("http").then(|| source.parse()) {
            Some(Ok(url)) => {
                let download = async {
                    outbound::body(
                        outbound::fetch(&self.app.config, url).await?.1,
                        limits::PICTURE_BYTES,
                    )
                    .await
                };
                download
                    .await
                    .map_err(|error| Error::invalid(format!("{name} cannot be fetched. {error}")))?
            }
            _ => {
                let decode = move || BASE64.decode(source.rsplit(',').next().unwrap_or_default());
                let decoded = tokio::task::spawn_blocking(decode).await.map_err(failure)?;
                decoded.map_err(|_| Error::invalid(format!("{name} is not valid Base64.")))?
            }
        };
        let kind = FileKind::of(&bytes);
        kind.check(&name)?;
        let (media_type, bytes) = match kind {
            FileKind::Picture => {
                let prepared = pictures::prepare(&name, chunk(bytes.clone()), false).await?;
                (prepared.media_type, prepared.picture.map_or(bytes, Vec::from))
            }
            FileKind::Recording(media_type) => (media_type.into(), bytes),
            _ => {
                return Ok(Part::text(format!(
                    "Attached, {name}:\n\n{}",
                    documents::text_of(&name, "", bytes).await?
                )));
            }
        };
        let url = format!("data:{media_type};base64,");
        let url = tokio::task::spawn_blocking(move || url + &BASE64.encode(bytes))
            .await
            .map_err(failure)?;
        Ok(Part::File { media_type, name: Some(name), url })
    }
}
