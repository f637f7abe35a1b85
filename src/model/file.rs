//! The files that users attach and models make. A message names each by its address in the site.

use super::{Error, FileId, Result, limits};
use serde::{Deserialize, Serialize};

const ADDRESS: &str = "files/";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    Picture,
    Video,
    Sound,
    Document,
}

/// A file that the server has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileInfo {
    pub name: String,
    pub media_type: String,
    pub bytes: u64,
    /// Zero for all but documents, and for a PDF that has no text layer.
    pub text_bytes: u64,
    /// Where in a video each of its frames was taken, in milliseconds.
    pub frames: Vec<u32>,
    /// What could not be read of it, in words for the user.
    pub caveat: Option<String>,
}

/// A file, with a stretch of the text that a model gets for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub file: FileInfo,
    /// Of the file's own bytes.
    pub address: String,
    /// Where a passage stands, such as `page 12`.
    pub place: Option<String>,
    pub text: String,
    /// The byte at which the text goes on.
    pub next: Option<u64>,
}

impl FileId {
    pub fn address(&self) -> String {
        format!("{ADDRESS}{self}")
    }

    pub fn at(address: &str) -> Option<Self> {
        address.strip_prefix(ADDRESS)?.parse().ok()
    }
}

impl Medium {
    pub fn of(media_type: &str) -> Self {
        match media_type.split('/').next() {
            Some("image") => Self::Picture,
            Some("video") => Self::Video,
            Some("audio") => Self::Sound,
            _ => Self::Document,
        }
    }

    pub fn check_size(self, name: &str, bytes: u64) -> Result<()> {
        let (what, most) = match self {
            Self::Picture => ("a picture", limits::PICTURE_BYTES),
            Self::Video | Self::Sound => ("video and sound", limits::RECORDING_BYTES),
            Self::Document => ("a document", limits::DOCUMENT_BYTES),
        };
        if bytes <= most as u64 {
            return Ok(());
        }
        let most = most / limits::MB;
        Err(Error::too_large(format!("{name} is larger than the limit of {most} MB for {what}.")))
    }
}

impl FileInfo {
    pub const BYTES_IN_A_TOKEN: u64 = 3;

    pub fn medium(&self) -> Medium {
        Medium::of(&self.media_type)
    }

    /// The bytes of text that one message's documents may put into a prompt: about half of the model's
    /// context, and 40,000 tokens at most.
    pub fn room(context: Option<u32>) -> u64 {
        Self::BYTES_IN_A_TOKEN * context.map_or(8_000, |tokens| u64::from(tokens / 2).min(40_000))
    }

    /// Of documents with these lengths of text, those up to the result go whole, and the others are searched.
    pub fn longest_whole(lengths: impl Iterator<Item = u64>, room: u64) -> u64 {
        let lengths = Vec::from_iter(lengths);
        let fits =
            |longest: &u64| lengths.iter().filter(|length| *length <= longest).sum::<u64>() <= room;
        lengths.iter().copied().filter(fits).max().unwrap_or(0)
    }
}

/// As it is kept: on one line, without folders, and without marks that turn its letters round.
pub fn file_name(given: &str) -> String {
    let name = given.rsplit(['/', '\\']).next().unwrap_or_default();
    let odd =
        |c: &char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let name: String = name.chars().filter(|c| !odd(c)).take(limits::FILE_NAME_CHARS).collect();
    if name.trim().is_empty() { "file".into() } else { name.trim().into() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_shortest_documents_go_whole_while_there_is_room() {
        let longest = |lengths: &[u64]| {
            super::FileInfo::longest_whole(
                lengths.iter().copied(),
                super::FileInfo::room(Some(200)),
            )
        };
        assert_eq!([&[300][..], &[301], &[250, 10, 45], &[200, 200]].map(longest), [300, 0, 45, 0]);
    }

    #[test]
    fn a_name_is_one_plain_line() {
        let given = ["C:\\Users\\a\\Käse.csv", "../../x\r\n.txt", "a\u{202e}fdp.exe", " ", "a/"];
        assert_eq!(given.map(super::file_name), ["Käse.csv", "x.txt", "afdp.exe", "file", "file"]);
    }
}
