//! Sees each attached file to the server, through lost connections and reloads.

use super::{
    Destination, PICKED, Patience, Stage, Upload,
    prepare::{Prepared, check, prepare},
    put, shelf,
};
use crate::{
    api::files::{describe_file, discard_file},
    client::{Client, browser, outbox::Item},
    model::{ChatId, Errand, Error, FileId, FileInfo, FileKind, Medium, Part, Refusal, Result},
};
use futures::{
    future::{AbortHandle, abortable},
    lock::Mutex,
};
use leptos::{logging, prelude::*, task::spawn_local};
use std::cell::RefCell;

const LARGE_BYTES: f64 = 10_000_000.0;

/// One file is decoded at a time. One large and one small are sent, which leaves connections free.
static DECODING: Mutex<()> = Mutex::new(());
static LANES: [Mutex<()>; 2] = [Mutex::new(()), Mutex::new(())];

thread_local! {
    static RUNNING: RefCell<Vec<(FileId, AbortHandle)>> = const { RefCell::new(Vec::new()) };
}

/// Starts the uploads that are new, and ends those that nothing waits for.
pub fn tend(client: Client) {
    for Upload { id, name, stage, .. } in client.attachments.uploads.get_untracked() {
        match stage {
            Stage::Stored(_) => {}
            Stage::Unwanted => client.remove_file(None, id),
            // The file stays on the shelf, since Undo may bring its message back.
            _ if !is_wanted(client, &id) => stop(client, &id),
            Stage::New => start(client, id, name),
            _ => {}
        }
    }
}

fn is_wanted(client: Client, id: &FileId) -> bool {
    client.attachments.drafts.read_untracked().iter().any(|(_, part)| is(part, id))
        || client.outbox.items().read_untracked().iter().any(|item| has(item, id))
}

fn stop(client: Client, id: &FileId) {
    RUNNING.with_borrow(|running| {
        running.iter().filter(|(other, _)| other == id).for_each(|(_, handle)| handle.abort())
    });
    client.attachments.uploads.write().retain(|upload| upload.id != *id);
}

fn start(client: Client, id: FileId, name: String) {
    client.set_stage(&id, Stage::Preparing);
    spawn_local(async move {
        let (work, handle) = abortable(upload(client, &id, &name));
        RUNNING.with_borrow_mut(|running| running.push((id.clone(), handle)));
        let outcome = work.await;
        RUNNING.with_borrow_mut(|running| running.retain(|(other, _)| *other != id));
        match outcome {
            Ok(Ok(info)) => {
                client.set_stage(&id, Stage::Stored(info));
                let_go(client, &id).await;
            }
            Ok(Err(error)) => fail(client, &id, error),
            // It was taken out of the draft.
            Err(_) => {}
        }
    });
}

fn is(part: &Part, id: &FileId) -> bool {
    part.file_id().as_ref() == Some(id)
}

fn has(item: &Item, id: &FileId) -> bool {
    item.errand.prompt().is_some_and(|prompt| prompt.attached.iter().any(|part| is(part, id)))
}

fn fail(client: Client, id: &FileId, error: Error) {
    for item in client.outbox.items().get_untracked().iter().filter(|item| has(item, id)) {
        // As a plain refusal: "not found" would mean the chat.
        client.outbox.change(&item.id, |item| item.refusal = Some(Error::invalid(&error.message)));
    }
    client.set_stage(id, Stage::Failed(error));
}

async fn let_go(client: Client, id: &FileId) {
    PICKED.with_borrow_mut(|picked| picked.retain(|(other, ..)| other != id));
    browser::report(shelf::forget(client, id).await);
}

impl Client {
    /// Lets a message go on that this file has held up.
    pub fn send_without(self, id: &FileId) {
        for held in self.outbox.items().get_untracked().iter().filter(|item| has(item, id)) {
            self.outbox.change(&held.id, |item| {
                if let Errand::Send(prompt) = &mut item.errand {
                    prompt.attached.retain(|part| !is(part, id));
                }
            });
            self.retry(&held.id);
        }
        self.remove_file(None, id.clone());
    }

    /// Takes a file out of a draft, and ends its upload.
    pub fn remove_file(self, chat: Option<&ChatId>, id: FileId) {
        self.detach(chat, &|part: &Part| is(part, &id));
        if is_wanted(self, &id) {
            return;
        }
        stop(self, &id);
        spawn_local(async move {
            let_go(self, &id).await;
            if self.online.get_untracked()
                && let Err(error) = discard_file(id).await
            {
                logging::warn!("the server frees this file in a week: {error}");
            }
        });
    }
}

async fn upload(client: Client, id: &FileId, name: &str) -> Result<FileInfo> {
    let picked =
        PICKED.with_borrow(|picked| picked.iter().find(|(other, ..)| other == id).cloned());
    let (mut prepared, mut is_first, mut patience) = (None, picked.is_some(), Patience::default());
    loop {
        if prepared.is_none() {
            prepared = fetch_and_prepare(
                client,
                id,
                picked.as_ref().map(|(_, file, temporary)| (file, *temporary)),
            )
            .await?;
        }
        client.set_stage(id, Stage::Waiting);
        patience.until_online(client).await;
        match send(client, id, name, prepared.as_ref(), std::mem::take(&mut is_first)).await {
            Err(error) => {
                client.set_stage(id, Stage::Waiting);
                patience.wait_out(error, name).await?;
            }
            stored => return stored,
        }
    }
}

/// `None` if this browser does not have the file, as when it is uploaded already.
async fn fetch_and_prepare(
    client: Client,
    id: &FileId,
    picked: Option<(&web_sys::File, bool)>,
) -> Result<Option<Prepared>> {
    let file = match picked {
        Some((file, _)) => Some(file.clone()),
        None => shelf::kept(client, id)
            .await
            .inspect_err(|why| logging::warn!("the browser's files cannot be read: {why:?}"))
            .ok()
            .flatten(),
    };
    let Some(file) = file else { return Ok(None) };
    let kind = check(&file).await?;
    if picked.is_some_and(|(_, temporary)| !temporary)
        && shelf::keep(client, id, &file).await.is_err()
    {
        client.storage_failed.set(true);
    }
    let _turn = DECODING.lock().await;
    let prepared = prepare(&file, kind).await?;
    if let Some(upload) =
        client.attachments.uploads.write().iter_mut().find(|upload| upload.id == *id)
    {
        upload.preview.clone_from(&prepared.preview);
        let media_type = match kind {
            FileKind::Recording(media_type) => Some(media_type),
            _ => (kind.medium() == Medium::Picture).then_some("image/*"),
        };
        upload.expected = media_type.map(|media_type| FileInfo {
            name: upload.name.clone(),
            media_type: media_type.into(),
            bytes: file.size() as u64,
            text_bytes: 0,
            frames: prepared.frames.iter().map(|(at, _)| *at).collect(),
            caveat: None,
        });
    }
    Ok(Some(prepared))
}

async fn send(
    client: Client,
    id: &FileId,
    name: &str,
    prepared: Option<&Prepared>,
    is_first: bool,
) -> Result<FileInfo> {
    let stored = if is_first { None } else { describe_file(id.clone()).await? };
    let Some(Prepared { content, frames, .. }) = prepared else {
        let is_anothers =
            client.outbox.items().read_untracked().iter().any(|item| item.foreign && has(item, id));
        let gone = Error::invalid(format!("{name} is no longer on this device. Attach it again."));
        // The tab that has attached it may be busy with it yet.
        return stored.ok_or(if is_anothers {
            gone.because(Refusal::RetryAfterSeconds(1))
        } else {
            gone
        });
    };
    let _turn = LANES[usize::from(content.size() > LARGE_BYTES)].lock().await;
    let mut info = match stored {
        Some(info) => info,
        None => {
            let own = id.clone();
            let progress = move |percent| {
                client.set_stage(
                    &own,
                    if percent < 100 { Stage::Sending { percent } } else { Stage::Reading },
                )
            };
            progress(0);
            put(client, id, name, Destination::Draft, content, Box::new(progress)).await?
        }
    };
    for (at, frame) in frames {
        if !info.frames.contains(at) {
            info = put(client, id, name, Destination::Frame(*at), frame, Box::new(drop)).await?;
        }
    }
    Ok(info)
}
