//! Notices an MP4 or QuickTime file that is cut off. No player opens one that lacks its index.

use crate::{
    model::Result,
    server::{
        objects::{Object, Objects},
        store::FileKey,
    },
};

/// Only a file that was written as a stream has more, and that plays as far as it goes.
const MOST_BOXES: usize = 16;

pub async fn is_cut_off(objects: &Objects, file: &FileKey, bytes: u64) -> Result<bool> {
    let (mut at, mut has_index) = (0, false);
    for _ in 0..MOST_BOXES {
        if bytes.saturating_sub(at) < 8 {
            return Ok(!has_index);
        }
        let head = objects.read(file, Object::Content, at..at + 16).await?;
        let name = head.get(4..8).unwrap_or_default();
        has_index |= name == b"moov";
        let length = match head.first_chunk().map_or(0, |length| u32::from_be_bytes(*length)) {
            // It runs to the end.
            0 => return Ok(!has_index),
            1 => head.last_chunk().map_or(u64::MAX, |length| u64::from_be_bytes(*length)),
            length => length.into(),
        };
        at = at.saturating_add(length);
        // Phones append data of their own, which need not be a box.
        if at > bytes {
            return Ok(!has_index || name == b"mdat" || name == b"moov");
        }
    }
    Ok(false)
}
