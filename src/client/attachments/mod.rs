//! What is attached to drafts and to unsent messages, and how far each file has come. A message
//! waits in the outbox for its files. The code that uploads them is fetched when there is one.

mod prepare;
mod shelf;
mod transfer;
mod uploader;

pub use prepare::portrait;

pub use prepare::check;
pub use transfer::{Destination, Patience, put};

use super::{Client, browser, drafts, idb, json};
use crate::model::{ChatId, Error, FileId, FileInfo, Part, Result};
use leptos::{
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};
use std::cell::RefCell;
use web_sys::File;

const SAVED: &str = "attached";

#[derive(Clone, PartialEq)]
pub enum Stage {
    /// Nothing has been done about it yet.
    New,
    Preparing,
    /// For a connection, or for its turn.
    Waiting,
    Sending {
        percent: u32,
    },
    /// The server has it all, and is reading it.
    Reading,
    Stored(FileInfo),
    Failed(Error),
    /// Its temporary chat has been left.
    Unwanted,
}

#[derive(Clone, PartialEq)]
pub struct Upload {
    pub id: FileId,
    pub name: String,
    pub stage: Stage,
    /// A small data URL.
    pub preview: Option<String>,
    /// What the browser can tell of a picture or a recording, before the server has it.
    pub expected: Option<FileInfo>,
}

#[derive(Clone, Copy, Default)]
pub struct Attachments {
    /// Each with its chat, or with none for a new chat.
    pub(super) drafts: RwSignal<Vec<(Option<ChatId>, Part)>>,
    uploads: RwSignal<Vec<Upload>>,
}

thread_local! {
    /// The files that were picked in this tab and are not uploaded yet, with whether for a temporary chat.
    static PICKED: RefCell<Vec<(FileId, File, bool)>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Copy)]
struct Kit {
    tend: fn(Client),
    collect_shared: fn(Client),
}

#[wasm_split(panels, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> std::result::Result<Kit, SplitLoaderError> {
    Ok(Kit { tend: uploader::tend, collect_shared: shelf::collect_shared })
}

impl Client {
    pub(super) fn keep_attachments(self) {
        let Attachments { drafts, uploads } = self.attachments;
        drafts.set(
            drafts::read(self, SAVED).and_then(|json| json::parse(&json).ok()).unwrap_or_default(),
        );
        Effect::new(move || {
            let attached = drafts.read();
            let json = serde_json::to_string(&*attached).ok().filter(|_| !attached.is_empty());
            drafts::write(self, SAVED, &json.unwrap_or_default());
            attached.iter().for_each(|(_, part)| self.follow(part, false));
            for item in self.outbox.items().read().iter().filter(|item| item.refusal.is_none()) {
                item.errand
                    .prompt()
                    .iter()
                    .flat_map(|prompt| &prompt.attached)
                    .for_each(|part| self.follow(part, true));
            }
        });
        Effect::new(move || {
            // Again when the server is back, in case the code could not be fetched.
            self.online.track();
            let is_open = |upload: &Upload| !matches!(upload.stage, Stage::Stored(_));
            if uploads.read().iter().any(is_open) {
                // A message that is dropped takes its uploads along.
                self.outbox.items().track();
                self.with_kit(|kit| kit.tend);
            }
        });
    }

    /// The composer's tray is in the same chunk, and says so if that cannot be fetched.
    fn with_kit(self, work: fn(Kit) -> fn(Client)) {
        spawn_local(async move { _ = load().await.map(|kit| work(kit)(self)) });
    }

    /// Has a file uploaded, unless that is under way or done. One that has failed is tried `again`.
    pub fn follow(self, part: &Part, again: bool) {
        let Some(id) = part.file_id() else { return };
        match untrack(|| self.upload(&id)).map(|upload| upload.stage) {
            None => {
                let name = part.file_name().unwrap_or_default().into();
                self.attachments.uploads.write().push(Upload {
                    id,
                    name,
                    stage: Stage::New,
                    preview: None,
                    expected: None,
                });
            }
            Some(Stage::Failed(_)) if again => self.set_stage(&id, Stage::New),
            Some(_) => {}
        }
    }

    fn set_stage(self, id: &FileId, stage: Stage) {
        if let Some(upload) =
            self.attachments.uploads.write().iter_mut().find(|upload| upload.id == *id)
        {
            upload.stage = stage;
        }
    }

    pub fn upload(self, id: &FileId) -> Option<Upload> {
        self.attachments.uploads.read().iter().find(|upload| upload.id == *id).cloned()
    }

    pub fn are_uploaded(self, parts: &[Part]) -> bool {
        let is_stored =
            |id| matches!(self.upload(&id), Some(Upload { stage: Stage::Stored(_), .. }));
        parts.iter().filter_map(Part::file_id).all(is_stored)
    }

    pub(super) fn check_uploads(self, parts: &[Part]) -> Result<()> {
        for upload in parts.iter().filter_map(|part| self.upload(&part.file_id()?)) {
            if let Stage::Failed(_) = upload.stage {
                return Err(Error::invalid(format!(
                    "Remove {}, or try it again, before you send.",
                    upload.name
                )));
            }
        }
        Ok(())
    }

    pub fn attached(self, chat: Option<&ChatId>) -> Vec<Part> {
        let drafts = self.attachments.drafts.read();
        drafts.iter().filter(|(of, _)| of.as_ref() == chat).map(|(_, part)| part.clone()).collect()
    }

    pub fn attach(self, chat: Option<ChatId>, parts: Vec<Part>) {
        let mut drafts = self.attachments.drafts.write();
        for entry in parts.into_iter().map(|part| (chat.clone(), part)) {
            if !drafts.contains(&entry) {
                drafts.push(entry);
            }
        }
    }

    pub fn detach(self, chat: Option<&ChatId>, which: &dyn Fn(&Part) -> bool) {
        if self.attachments.drafts.read_untracked().iter().any(|(of, _)| of.as_ref() == chat) {
            self.attachments
                .drafts
                .write()
                .retain(|(of, part)| of.as_ref() != chat || !which(part));
        }
    }

    /// Has these files freed, here and on the server.
    pub(super) fn abandon(self, parts: &[Part]) {
        parts.iter().filter_map(Part::file_id).for_each(|id| self.set_stage(&id, Stage::Unwanted));
    }

    pub fn attach_file(self, chat: Option<ChatId>, file: File) {
        let most = crate::model::limits::FILES_IN_A_MESSAGE;
        if untrack(|| self.attached(chat.as_ref())).len() >= most {
            return self
                .failure
                .set(Some(Error::too_large(format!("A message may have {most} files at most."))));
        }
        let temporary = match &chat {
            Some(chat) => self.store.thread(chat).read_untracked().temporary,
            None => self.new_chat_is_temporary.get_untracked(),
        };
        let id = FileId::from_bytes(browser::random_bytes());
        let part = Part::file(&id, file.name(), file.type_());
        PICKED.with_borrow_mut(|picked| picked.push((id, file, temporary)));
        self.attach(chat, vec![part]);
    }

    /// Attaches to a new chat what another app has shared.
    pub fn collect_shared(self) {
        self.with_kit(|kit| kit.collect_shared);
    }

    /// Deletes the files that wait in the browser.
    pub(super) fn wipe_files(self) {
        idb::delete(&self.shelf_name());
        if let Some(caches) = window().caches().ok().filter(|caches| !caches.is_undefined()) {
            drop(caches.delete(&shelf::shared_name()));
        }
    }

    /// Where this user's files wait in the browser.
    fn shelf_name(self) -> String {
        format!("natter-files:{}", self.account.read_value().id)
    }
}
