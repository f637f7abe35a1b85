//! Reads the text of a document, in a child process.
//!
//! A refusal's words follow the file's name, as in "report.pdf is protected by a password".

mod office;
mod pdf;
mod sheets;
mod text;

use super::{
    Chunks,
    child::{Job, Outcome},
    chunk,
    objects::Writer,
    store::failure,
};
use crate::model::{Error, FileKind, Result, limits};
use anyhow::{Context, ensure};
use futures::StreamExt;
use serde::{Deserialize, Serialize};
use std::{io, time::Duration};
use tokio::sync::Semaphore;

static JOB: Job = Job {
    command: "read-document",
    time_limit: Duration::from_secs(120),
    turns: Semaphore::const_new(2),
};

const HTML_COLUMNS: usize = 200;

/// The child answers with this on one line, and then with the text.
#[derive(Serialize, Deserialize)]
pub struct Contents {
    pub media_type: String,
    /// What could not be read, in words for the user.
    pub caveat: Option<String>,
    /// Empty for a PDF that has no text layer.
    #[serde(skip)]
    text: String,
}

impl Contents {
    fn new(media_type: &str, text: String) -> anyhow::Result<Self> {
        let most = limits::DOCUMENT_BYTES;
        ensure!(text.len() <= most, "has more than {} MB of text", most / limits::MB);
        ensure!(!text.trim().is_empty(), "has no text in it");
        // PostgreSQL's text cannot hold it.
        let text = if text.contains('\0') { text.replace('\0', "") } else { text };
        Ok(Self { media_type: media_type.into(), caveat: None, text })
    }
}

/// The type comes from the bytes. The name and the `claimed` type only tell kinds of text apart, and
/// the latter may name a charset.
pub async fn read(name: &str, claimed: &str, bytes: Chunks, text: &mut Writer) -> Result<Contents> {
    let mut child =
        JOB.start(chunk(text::claim(name, claimed) + "\n").chain(bytes).boxed()).await?;
    let first = child.next().await.unwrap_or_default();
    let (header, start) = first_line(&first);
    text.write(first.slice_ref(start)).await?;
    while let Some(more) = child.next().await {
        text.write(more).await?;
    }
    check(name, child.outcome().await?.0)?;
    serde_json::from_slice(header).map_err(failure)
}

/// For one that is small, and is not to be stored.
pub async fn text_of(name: &str, claimed: &str, bytes: Vec<u8>) -> Result<String> {
    let child =
        JOB.start(chunk(text::claim("", claimed) + "\n").chain(chunk(bytes)).boxed()).await?;
    let (outcome, answer) = child.outcome().await?;
    check(name, outcome).map(|()| String::from_utf8_lossy(first_line(&answer).1).into())
}

/// For a file of settings, in whatever encoding it was saved.
pub fn decode(bytes: &[u8]) -> anyhow::Result<String> {
    text::decode(bytes, "").ok().context("is not text")
}

fn check(name: &str, outcome: Outcome) -> Result<()> {
    let why = match outcome {
        Outcome::Done => return Ok(()),
        Outcome::Refused(why) => why,
        Outcome::OutOfTime => "takes more than two minutes to read".into(),
        Outcome::Died => "is damaged, or takes more than 1 GB of memory to read".into(),
    };
    Err(Error::invalid(format!("{name} {why}.")))
}

fn first_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    let end = bytes.iter().position(|byte| *byte == b'\n').map_or(bytes.len(), |at| at + 1);
    bytes.split_at(end)
}

/// The child's part.
pub fn read_here() -> io::Result<()> {
    JOB.serve(|input| {
        let (claim, bytes) = first_line(input);
        let contents = match FileKind::of(bytes) {
            FileKind::Pdf => pdf::read(bytes)?,
            FileKind::Zip => office::read(bytes)?,
            FileKind::OldOffice => office::read_old(bytes)?,
            _ => plain(bytes, str::from_utf8(claim)?.trim_end())?,
        };
        let header = serde_json::to_string(&contents)? + "\n";
        let mut answer = contents.text;
        answer.insert_str(0, &header);
        Ok(answer.into_bytes())
    })
}

fn plain(bytes: &[u8], claim: &str) -> anyhow::Result<Contents> {
    let (media_type, source) = (text::media_type(claim), text::decode(bytes, claim)?);
    if media_type != "text/html" && !text::is_html(&source) {
        return Contents::new(media_type, source);
    }
    let page = html2text::config::plain().allow_width_overflow().no_link_wrapping();
    let text = page
        .string_from_read(source.as_bytes(), HTML_COLUMNS)
        .ok()
        .context("cannot be read as HTML")?;
    // A page that only its scripts fill is of interest as code.
    Contents::new("text/html", if text.trim().is_empty() { source } else { text })
}
