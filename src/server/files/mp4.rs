//! Looks into an MP4 or QuickTime file, whose first bytes say neither if it is whole nor what it holds.

use crate::{
    model::Result,
    server::{
        objects::{Object, Objects},
        store::FileKey,
    },
};

/// Only a file that was written as a stream has more, and that plays as far as it goes.
const MOST_BOXES: usize = 16;
/// The index of some hours of sound.
const INDEX_BYTES: u64 = 4_000_000;

#[derive(PartialEq)]
pub enum Found {
    /// No player opens one that lacks its index.
    CutOff,
    OnlySound,
    Other,
}

pub async fn inspect(objects: &Objects, file: &FileKey, bytes: u64) -> Result<Found> {
    let (mut at, mut found) = (0, Found::CutOff);
    for _ in 0..MOST_BOXES {
        if bytes.saturating_sub(at) < 8 {
            return Ok(found);
        }
        let head = objects.read(file, Object::Content, at..at + 16).await?;
        let name = head.get(4..8).unwrap_or_default();
        let length = match head.first_chunk().map_or(0, |length| u32::from_be_bytes(*length)) {
            0 => bytes - at,
            1 => head.last_chunk().map_or(u64::MAX, |length| u64::from_be_bytes(*length)),
            length => length.into(),
        };
        // Phones append data of their own, which need not be a box.
        if length > bytes - at {
            return Ok(if name == b"mdat" || name == b"moov" { Found::CutOff } else { found });
        } else if name == b"moov" && length > INDEX_BYTES {
            found = Found::Other;
        } else if name == b"moov" {
            found = tracks(&objects.read(file, Object::Content, at..at + length).await?);
        }
        at += length;
    }
    Ok(if found == Found::CutOff { Found::Other } else { found })
}

/// A track's kind stands 12 bytes after the name of its handler's box.
fn tracks(index: &[u8]) -> Found {
    let has =
        |kind: &[u8]| index.windows(16).any(|at| at.starts_with(b"hdlr") && at.ends_with(kind));
    if has(b"soun") && !has(b"vide") { Found::OnlySound } else { Found::Other }
}
