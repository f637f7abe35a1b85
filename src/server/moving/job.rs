//! One import, from its file to its report. A thread reads the chats, and they are stored in small batches.

use super::{
    attachments::{Attachments, absent, cancelled},
    belongings::Belongings,
    formats, joining,
    json::{self, Piece},
    settling::Renames,
    source::{EXPECTED, MANIFEST, Source},
    tree::{Attachment, Incoming},
};
use crate::{
    model::{Chat, Error, Message, Part, Place, Result, Shelf, UserId, grouped, limits},
    server::{
        calendar::DAY_MS,
        files::Depot,
        store::{Edit, Report, failure, now},
    },
};
use parking_lot::Mutex;
use std::{path::Path, sync::Arc, time::Duration};
use tokio::sync::mpsc;

/// Of the file, for one transaction, which every reply has to wait for.
const BATCH_BYTES: usize = 500_000;
const BATCH_CHATS: usize = 50;
/// SQLite's lock is not fair between processes, so a command leaves a running server room.
const COURTESY: Duration = Duration::from_millis(25);
/// After more new chats than this, open tabs load anew instead of being sent each.
const MANY_CHATS: u64 = 200;
/// After so many entries in a row that are no chats, the file is not one of chats, and others' imports wait for it.
const PATIENCE: usize = 1_000;

#[derive(Default)]
struct Batch {
    /// An error is the note on a chat that is skipped.
    chats: Vec<std::result::Result<Incoming, String>>,
    bytes: usize,
    percent: u8,
}

pub struct Job<'a> {
    pub depot: Depot<'a>,
    pub user: &'a UserId,
    /// Its row, which a command's has none of.
    pub row: Option<i64>,
    /// As far as an earlier run has come.
    pub report: Report,
    pub on_progress: &'a (dyn Fn(&Report) + Sync),
}

fn read_chat(piece: Piece, number: u64) -> std::result::Result<Incoming, String> {
    let skip = |title: Option<&str>, why: String| match title {
        Some(title) => format!("“{title:.80}” was skipped, because {}.", why.trim_end_matches('.')),
        None => format!("Entry {number} was skipped, because {}.", why.trim_end_matches('.')),
    };
    let Piece::Whole(bytes) = piece else {
        return Err(skip(
            None,
            format!("it is larger than {} MB", limits::IMPORTED_CHAT_BYTES / limits::MB),
        ));
    };
    let chat = json::parse(&bytes).map_err(|why| skip(None, why))?;
    formats::read(&chat).map_err(|why| skip(formats::title_of(&chat), why))
}

/// Passes over the first pieces, which are `done`. It ends when nobody listens.
fn read_batches(mut source: Source, done: u64, sender: mpsc::Sender<Batch>) {
    let (mut batch, mut number) = (Batch::default(), 0);
    source.each_piece(|piece, percent| {
        number += 1;
        if number > done {
            batch.bytes += if let Ok(Piece::Whole(bytes)) = &piece { bytes.len() } else { 0 };
            batch.chats.push(piece.and_then(|piece| read_chat(piece, number)));
            batch.percent = percent;
        }
        (batch.bytes < BATCH_BYTES && batch.chats.len() < BATCH_CHATS)
            || sender.blocking_send(std::mem::take(&mut batch)).is_ok()
    });
    _ = sender.blocking_send(Batch { percent: 100, ..batch });
}

impl Job<'_> {
    pub async fn run(&mut self, path: &Path, name: &str) -> Result<()> {
        let (path, own_name) = (path.to_owned(), name.to_owned());
        let open = move || {
            let mut source = Source::open(&path, &own_name)?;
            let sides = (
                source.side_file(MANIFEST)?,
                source.side_file("conversation_asset_file_names.json"),
                source.missing_shards(),
            );
            Ok::<_, Error>((source.twin()?, source, sides))
        };
        let (twin, source, (manifest, names, missing)) =
            tokio::task::spawn_blocking(open).await.map_err(failure)??;
        let notes = missing.map_or_else(
            |error| vec![error.message],
            |all| {
                all.iter().map(|shard| absent(shard).message + " Its chats are missing.").collect()
            },
        );
        notes
            .into_iter()
            .chain(names.as_ref().err().map(Error::to_string))
            .for_each(|note| self.report.note(note));
        let files = Attachments {
            depot: self.depot,
            user: self.user,
            row: self.row,
            source: Arc::new(Mutex::new(twin)),
            names: names.unwrap_or_default(),
        };
        let (is_own, done) = (!manifest.is_null(), self.report.chats());
        let renames = match (is_own, done) {
            (false, _) => Renames::default(),
            (true, 0) => Belongings::bring_in(manifest, &files, &mut self.report).await?,
            // The earlier run has reported on them.
            (true, _) => Belongings::bring_in(manifest, &files, &mut Report::default()).await?,
        };

        let (sender, mut batches) = mpsc::channel(1);
        let reader = tokio::task::spawn_blocking(move || read_batches(source, done, sender));
        let mut misses = 0;
        while let Some(batch) = batches.recv().await {
            misses = batch
                .chats
                .iter()
                .fold(misses, |misses, chat| if chat.is_ok() { 0 } else { misses + 1 });
            self.store(batch, &files, &renames).await?;
            (self.on_progress)(&self.report);
            if misses >= PATIENCE {
                let count = grouped(PATIENCE as u64);
                return Err(Error::invalid(format!(
                    "{count} entries of {name} in a row are no chats, so the rest was not read. {EXPECTED}"
                )));
            }
            if self.row.is_none() {
                tokio::time::sleep(COURTESY).await;
            }
        }
        reader.await.map_err(failure)?;
        if self.report.added > MANY_CHATS {
            self.depot.store.start_devices_over(Some(self.user)).await?;
        }
        match (self.report.chats() - self.report.skipped, self.report.skipped) {
            (0, 0) if !is_own => Err(Error::invalid(format!("{name} has no chats in it."))),
            (0, 1..) => Err(Error::invalid(format!("No chat in {name} could be read. {EXPECTED}"))),
            _ => Ok(()),
        }
    }

    /// The report changes only if the batch is committed.
    async fn store(
        &mut self,
        batch: Batch,
        files: &Attachments<'_>,
        renames: &Renames,
    ) -> Result<()> {
        let (mut report, mut ready) =
            (Report { percent: batch.percent, ..self.report.clone() }, Vec::new());
        for chat in batch.chats {
            match chat {
                Ok(incoming) => {
                    ready.push(self.prepare(incoming, files, renames, &mut report).await?)
                }
                Err(note) => {
                    report.skipped += 1;
                    report.note(note);
                }
            }
        }
        let mut edit = self.depot.store.edit(self.user).await?;
        for incoming in ready {
            save(&mut edit, incoming, &mut report).await?;
        }
        if let Some(row) = self.row
            && !edit.save_report(row, &report).await?
        {
            return Err(cancelled());
        }
        // Not published: tabs catch up at their next heartbeat, without the messages.
        edit.commit().await?;
        self.report = report;
        Ok(())
    }

    /// Leaves it the messages that are new, and stores their files. That takes long, so it is outside the transaction.
    async fn prepare(
        &self,
        mut incoming: Incoming,
        files: &Attachments<'_>,
        renames: &Renames,
        report: &mut Report,
    ) -> Result<Incoming> {
        let (store, chat) = (self.depot.store, &mut incoming.chat);
        report
            .apps
            .extend(report.apps.iter().all(|app| app != incoming.app).then(|| incoming.app.into()));
        if let Some(days) = self
            .depot
            .site
            .rules()
            .chat_days
            .filter(|days| chat.active_at < now() - i64::from(*days) * DAY_MS)
        {
            report.note(format!("This site deletes a chat {days} days after its last message, so older ones will be gone in a minute."));
        }
        chat.folder = chat.folder.as_ref().and_then(|id| renames.folders.get(id)).cloned();
        renames.in_settings(&mut incoming.settings);
        let mut view = store.view(self.user).await?;
        joining::keep_what_is_new(&mut view, &mut incoming).await?;
        drop(view);
        for (message, attached) in &mut incoming.messages {
            renames.in_message(message);
            attach(message, std::mem::take(attached), files, renames, report).await?;
        }
        Ok(incoming)
    }
}

/// A file that cannot be had leaves a line in its place.
async fn attach(
    message: &mut Message,
    attached: Vec<Attachment>,
    files: &Attachments<'_>,
    renames: &Renames,
    report: &mut Report,
) -> Result<()> {
    let line = |error: &Error| Part::text(format!("[{error}]"));
    for part in message.parts.iter_mut().filter(|part| matches!(part, Part::File { .. })) {
        let stored = match part.file_id() {
            Some(id) => {
                files
                    .depot
                    .store
                    .view(files.user)
                    .await?
                    .find_file(renames.files.get(&id).unwrap_or(&id))
                    .await?
            }
            None => None,
        };
        let lost = absent(part.file_name().unwrap_or_default());
        if stored.is_none() && !report.notes.contains(&lost.message) {
            report.lose_file(lost.message.clone());
        }
        *part = stored.map_or_else(|| line(&lost), |file| file.part());
    }
    let mut parts = Vec::new();
    for (count, attachment) in attached.into_iter().enumerate() {
        let surplus = || {
            Error::too_large(format!(
                "A message may have {} files at most.",
                limits::FILES_IN_A_MESSAGE
            ))
        };
        match if count < limits::FILES_IN_A_MESSAGE {
            files.store(attachment).await?
        } else {
            Err(surplus())
        } {
            Ok(file) => {
                report.files += 1;
                parts.push(file.part());
            }
            Err(error) => {
                parts.extend((count <= limits::FILES_IN_A_MESSAGE).then(|| line(&error)));
                report.lose_file(error.message);
            }
        }
    }
    message.parts.splice(..0, parts);
    Ok(())
}

async fn save(
    edit: &mut Edit,
    Incoming { mut chat, settings, messages, .. }: Incoming,
    report: &mut Report,
) -> Result<()> {
    let is_new = |id| messages.iter().any(|(message, _)| Some(&message.id) == id);
    match edit.find_chat(&chat.id).await? {
        // It has nothing new, or the file has it twice in this batch.
        Some(_) if messages.first().is_none_or(|(first, _)| first.created_rev < 0) => {
            report.known += 1;
            return Ok(());
        }
        Some(stored) => {
            // Unless the user has gone on with it here.
            let leaf = if is_new(chat.leaf.as_ref()) && chat.active_at >= stored.active_at {
                chat.leaf
            } else {
                stored.leaf.clone()
            };
            edit.save_chat(Chat {
                leaf,
                active_at: chat.active_at.max(stored.active_at),
                ..stored
            })
            .await?;
            report.updated += 1;
        }
        // It was deleted a moment ago, and these are only some of its messages.
        None if messages
            .first()
            .map_or(chat.leaf.is_some(), |(first, _)| first.created_rev == 0) =>
        {
            report.known += 1;
            return Ok(());
        }
        None => {
            if chat.place == Place::Pinned
                && edit.chats(&Shelf::Pinned, None, limits::PINNED_CHATS - 1).await?.next.is_some()
            {
                chat.place = Place::Listed;
            }
            let chat = edit.save_chat_settings(chat, &settings).await?;
            edit.mark_imported(&chat.id).await?;
            report.added += 1;
        }
    }
    for (message, _) in messages {
        edit.save_message(message, None).await?;
    }
    Ok(())
}
