//! Writes all of a user's data as a ZIP archive, one chat at a time.

use super::{
    belongings::{Belongings, safe_name},
    formats::own,
    source::{CHATS, MANIFEST},
};
use crate::{
    model::{Sheet, Shelf, UserId},
    server::{calendar, objects::Objects, sharing, store::Store},
};
use anyhow::Result;
use futures::TryStreamExt;
use std::io::Write;
use tokio::runtime::Handle;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// It blocks, and uses the `runtime` for the database. No transaction stays open while it waits for `out`.
/// Returns how many chats and files it has written.
pub fn export(
    runtime: &Handle,
    store: &Store,
    objects: &Objects,
    user: &UserId,
    out: impl Write,
) -> Result<(usize, usize)> {
    // Always deflated, since some programs cannot find the end of a stored entry in an archive that was streamed.
    let packed = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .compression_level(Some(2));
    let mut zip = ZipWriter::new_stream(out);
    let (belongings, files) = runtime.block_on(Belongings::of(store, user))?;
    zip.start_file(MANIFEST, packed)?;
    zip.write_all(&serde_json::to_vec_pretty(&belongings)?)?;

    let listed = runtime
        .block_on(async {
            store.view(user).await?.chats(&Shelf::All, None, i32::MAX as usize).await
        })?
        .chats;
    let mut chats = Vec::new();
    zip.start_file(CHATS, packed.large_file(true))?;
    zip.write_all(b"[")?;
    for id in listed.into_iter().map(|chat| chat.id) {
        let read = async {
            let mut view = store.view(user).await?;
            let Some(chat) = view.find_chat(&id).await? else { return Ok(None) };
            anyhow::Ok(Some(own::write(
                &chat,
                &view.chat_settings(&id).await?,
                view.all_messages(&id).await?,
            )))
        };
        let Some(chat) = runtime.block_on(read)? else { continue };
        zip.write_all(format!("{}\n{chat}", if chats.is_empty() { "" } else { "," }).as_bytes())?;
        chats.push(id);
    }
    zip.write_all(b"\n]\n")?;

    for (number, id) in (1..).zip(&chats) {
        let read = async {
            let mut view = store.view(user).await?;
            let Some(chat) = view.find_chat(id).await? else { return Ok(None) };
            anyhow::Ok(Some((
                Sheet::new(chat.title.clone(), view.current_branch(&chat).await?),
                chat.active_at,
            )))
        };
        let Some((sheet, time)) = runtime.block_on(read)? else { continue };
        let title = safe_name(&String::from_iter(sheet.title.chars().take(40)));
        zip.start_file(
            format!("markdown/{} {title} ({number}).md", calendar::written(time, 0, "%Y-%m-%d")),
            packed,
        )?;
        zip.write_all(sharing::markdown(&sheet).as_bytes())?;
    }

    for (path, key, object) in files {
        // It may have been deleted meanwhile.
        let Some(mut chunks) = runtime.block_on(objects.find(&key, object))? else {
            continue;
        };
        zip.start_file(path, packed)?;
        while let Some(chunk) = runtime.block_on(chunks.try_next())? {
            zip.write_all(&chunk)?;
        }
    }
    zip.finish()?.flush()?;
    Ok((chats.len(), belongings.files.len()))
}
