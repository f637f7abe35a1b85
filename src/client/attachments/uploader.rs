//! Sees each attached file to the server, through lost connections and reloads.

use super::{
    Destination, PICKED, Stage, Upload,
    prepare::{Prepared, check, prepare},
    put, shelf,
};
use crate::{
    api::files::{describe_file, discard_file},
    client::{Client, browser, outbox::Item},
    model::{ChatId, Error, ErrorKind, FileId, FileInfo, Part, Refusal, Result},
};
use futures::{
    future::{AbortHandle, abortable},
    lock::Mutex,
};
use gloo_timers::future::TimeoutFuture;
use leptos::{logging, prelude::*, task::spawn_local};
use std::cell::RefCell;

/// While the server can be reached otherwise. They take about a minute.
const TRIES: u32 = 6;
const LARGE_BYTES: f64 = 10_000_000.0;

/// One file is decoded at a time. One large and one small are sent, which leaves connections free.
static DECODING: Mutex<()> = Mutex::new(());
static LANES: [Mutex<()>; 2] = [Mutex::new(()), Mutex::new(())];

thread_local! {
    static RUNNING: RefCell<Vec<(FileId, AbortHandle)>> = const { RefCell::new(Vec::new()) };
}

pub fn start_new(client: Client) {
    let all = client.attachments.uploads.get_untracked();
    for Upload { id, name, .. } in all.into_iter().filter(|upload| upload.stage == Stage::New) {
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
}

fn has(item: &Item, id: &FileId) -> bool {
    item.errand.prompt().is_some_and(|prompt| {
        prompt.attached.iter().any(|part| part.file_id().as_ref() == Some(id))
    })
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
    /// Takes a file out of a draft, and ends its upload.
    pub fn remove_file(self, chat: Option<&ChatId>, id: FileId) {
        self.detach(chat, &|part: &Part| part.file_id().as_ref() == Some(&id));
        if self.outbox.items().read_untracked().iter().any(|item| has(item, &id)) {
            return;
        }
        RUNNING.with_borrow(|running| {
            running.iter().filter(|(other, _)| *other == id).for_each(|(_, handle)| handle.abort())
        });
        self.attachments.uploads.write().retain(|upload| upload.id != id);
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
    let (mut prepared, mut is_first, mut tries) = (None, picked.is_some(), 0);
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
        while !client.online.get_untracked() {
            tries = 0;
            TimeoutFuture::new(250).await;
        }
        match send(client, id, name, prepared.as_ref(), std::mem::take(&mut is_first)).await {
            Err(error)
                if matches!(
                    error.refusal,
                    Some(Refusal::RetryAfterSeconds(_) | Refusal::SignedOut)
                ) =>
            {
                tries = 1
            }
            Err(error) if error == Error::unreachable() && tries < TRIES => tries += 1,
            Err(error) if error == Error::unreachable() => {
                return Err(Error::new(
                    ErrorKind::Network,
                    format!("{name} could not be uploaded. Check your connection."),
                ));
            }
            outcome => return outcome,
        }
        client.set_stage(id, Stage::Waiting);
        TimeoutFuture::new(500 << tries).await;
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
