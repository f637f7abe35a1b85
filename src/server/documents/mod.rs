//! Finds out what a user's file is, and reads the text of a document.
//!
//! A refusal's words follow the file's name, as in "report.pdf is protected by a password".

mod kind;
mod office;
mod pdf;
mod sheets;
mod text;

use super::{
    child::{Job, Outcome},
    store::failure,
};
use crate::model::{Error, Result, limits};
use anyhow::ensure;
use kind::Kind;
use serde::{Deserialize, Serialize};
use std::{io, time::Duration};
use tokio::sync::Semaphore;

static JOB: Job = Job {
    command: "read-document",
    time_limit: Duration::from_secs(60),
    turns: Semaphore::const_new(2),
};

const HTML_COLUMNS: usize = 200;

#[derive(Serialize, Deserialize)]
pub struct Contents {
    pub media_type: String,
    /// `None` for a picture, and for a PDF that has no text layer.
    pub text: Option<String>,
}

impl Contents {
    fn new(media_type: &str, text: String) -> anyhow::Result<Self> {
        let most = limits::DOCUMENT_TEXT_BYTES;
        ensure!(text.len() <= most, "has more than {} MB of text", most / limits::MB);
        ensure!(!text.trim().is_empty(), "has no text in it");
        Ok(Self { media_type: media_type.into(), text: Some(text) })
    }

    fn without_text(media_type: &str) -> Self {
        Self { media_type: media_type.into(), text: None }
    }
}

/// The type comes from the bytes. `claimed` only tells kinds of text apart, and may name a charset.
pub async fn read(name: &str, claimed: &str, bytes: Vec<u8>) -> Result<Contents> {
    let name: String = name.chars().take(100).collect();
    let refuse = |why: &dyn std::fmt::Display| Error::invalid(format!("{name} {why}."));
    let for_child = match kind::of(&bytes).map_err(|why| refuse(&why))? {
        Kind::Picture(media_type) => return Ok(Contents::without_text(media_type)),
        Kind::Pdf | Kind::Zip | Kind::OldOffice => bytes,
        Kind::Other => {
            let claim = claimed.to_lowercase();
            let (media_type, text) =
                (text::media_type(&claim), move || text::decode(&bytes, &claim));
            let text = tokio::task::spawn_blocking(text)
                .await
                .map_err(failure)?
                .map_err(|why| refuse(&why))?;
            if media_type != "text/html" && !text::is_html(&text) {
                return Contents::new(media_type, text).map_err(|why| refuse(&why));
            }
            // The mark keeps it from being taken for another kind.
            format!("\u{feff}{text}").into_bytes()
        }
    };
    match JOB.run(for_child).await? {
        Outcome::Done(json) => serde_json::from_slice(&json).map_err(failure),
        Outcome::Refused(why) => Err(refuse(&why)),
        Outcome::OutOfTime => Err(refuse(&"takes more than a minute to read")),
        Outcome::Died => Err(refuse(&"is damaged, or takes more than 1 GB of memory to read")),
    }
}

/// The child's part.
pub fn read_here() -> io::Result<()> {
    JOB.serve(|bytes| {
        let contents = match kind::of(bytes)? {
            Kind::Picture(media_type) => Contents::without_text(media_type),
            Kind::Pdf => pdf::read(bytes)?,
            Kind::Zip => office::read(bytes)?,
            Kind::OldOffice => office::read_old(bytes)?,
            Kind::Other => {
                let page = html2text::config::plain().allow_width_overflow().no_link_wrapping();
                let text = page.string_from_read(bytes, HTML_COLUMNS);
                Contents::new(
                    "text/html",
                    text.map_err(|_| anyhow::anyhow!("cannot be read as HTML"))?,
                )?
            }
        };
        Ok(serde_json::to_vec(&contents)?)
    })
}
