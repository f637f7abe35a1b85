//! Brings in the belongings of an export of Natter's.

use super::{
    attachments::Attachments,
    belongings::{Belongings, OwnAssistant, OwnCollection, OwnFile, OwnFolder},
    formats::own::VERSION,
};
use crate::{
    model::{
        AssistantId, ChatSettings, CollectionId, Error, ErrorKind, FileId, Folder, FolderId,
        Knowledge, Memory, Message, Part, Personal, Preferences, Result, SavedPrompt, Shelf,
        Toolset, check_instructions, clean_name, limits,
    },
    server::{
        assistants,
        files::{self, Origin},
        memory,
        secrets::digest,
        store::{Edit, Report},
    },
};
use serde::Deserialize;
use serde_json::Value;
use std::collections::HashMap;

impl Belongings {
    /// Adds what the user lacks, and changes nothing that they have. Nothing comes in shared, or allowed to run unasked.
    pub async fn bring_in(
        manifest: Value,
        files: &Attachments<'_>,
        report: &mut Report,
    ) -> Result<Renames> {
        if manifest["version"] != VERSION {
            return Err(Error::invalid("This was exported by a newer Natter. Upgrade this one."));
        }
        let all = Self::deserialize(manifest)
            .map_err(|why| Error::invalid(format!("natter.json is malformed: {why:.200}.")))?;
        let (store, user, mut renames) = (files.depot.store, files.user, Renames::default());
        let mut items =
            vec![("The personal settings", Item::Settings(&all.personal, all.preferences))];
        items.extend(all.collections.iter().map(|one| ("A collection", Item::Collection(one))));
        items.extend(all.assistants.iter().map(|one| ("An assistant", Item::Assistant(one))));
        items.extend(all.folders.iter().map(|one| ("A folder", Item::Folder(one))));
        items.extend(all.saved_prompts.iter().map(|one| ("A saved prompt", Item::Prompt(one))));
        items.extend(all.memories.iter().map(|one| ("A memory", Item::Memory(one))));
        // One at a time, since every reply waits for the writer.
        for (what, item) in items {
            files.check_wanted().await?;
            let mut edit = store.edit(user).await?;
            match item.add(&mut edit, &mut renames).await {
                Ok(()) => drop(edit.commit().await?),
                Err(error) if error.kind == ErrorKind::Internal => return Err(error),
                Err(error) => report.note(format!("{what} could not be imported. {error}")),
            }
        }
        for OwnFile { id: old, name, bytes, path, frames, cited_as, collection } in all.files {
            files.check_wanted().await?;
            let home = collection.and_then(|id| renames.collections.get(&id).cloned());
            // Programs make up ids such as `f1`, so the file that is here may be another one.
            let id = match store.view(user).await?.find_file(&old).await? {
                Some(here) if (&here.info.name, here.info.bytes) != (&name, bytes) => {
                    digest(&format!("{old} {name} {bytes}")).parse()?
                }
                _ => old.clone(),
            };
            let is_new = store.view(user).await?.find_file(&id).await?.is_none();
            renames.files.insert(old, id.clone());
            match files
                .unpack(&path, id, name, home.map_or(Origin::Exported, Origin::Collected))
                .await?
            {
                Ok(file) => {
                    report.files += u64::from(is_new);
                    if file.info.frames.is_empty() {
                        files.unpack_frames(&file.id, frames).await?;
                    }
                    renames.documents.insert(cited_as, files::document_address(file.key.number));
                }
                Err(error) => report.lose_file(error.message),
            }
        }
        Ok(renames)
    }
}

enum Item<'a> {
    Settings(&'a Personal, Preferences),
    Collection(&'a OwnCollection),
    Assistant(&'a OwnAssistant),
    Folder(&'a OwnFolder),
    Prompt(&'a SavedPrompt),
    Memory(&'a Memory),
}

fn check_room(count: usize, most: usize) -> Result<()> {
    if count < most {
        Ok(())
    } else {
        Err(Error::too_large(format!("You can have {most} at most.")))
    }
}

impl Item<'_> {
    async fn add(self, edit: &mut Edit, renames: &mut Renames) -> Result<()> {
        let user = edit.user().clone();
        match self {
            Self::Settings(personal, preferences) => {
                check_instructions(&personal.instructions)?;
                Toolset::check_ids(&personal.tools)?;
                if edit.personal().await? == Personal::default() {
                    // Someone who has chatted here may have turned memory off.
                    let remembers = personal.remembers
                        && edit.chats(&Shelf::All, None, 1).await?.chats.is_empty();
                    edit.save_personal(&Personal {
                        remembers,
                        allowed: Vec::new(),
                        ..personal.clone()
                    })
                    .await?;
                }
                if edit.profile().await?.preferences == Preferences::default() {
                    edit.save_preferences(preferences).await?;
                }
            }
            Self::Collection(OwnCollection { id: old, name }) => {
                let (name, new) = (
                    clean_name(name, "A collection")?,
                    digest(&format!("collection {user} {old}")).parse()?,
                );
                let own = Vec::from_iter(
                    edit.collections().await?.into_iter().filter(|one| one.owner.is_none()),
                );
                let id = match own.iter().find(|one| {
                    [old, &new].contains(&&one.id) || one.name.to_lowercase() == name.to_lowercase()
                }) {
                    Some(known) => known.id.clone(),
                    None => {
                        check_room(own.len(), limits::COLLECTIONS)?;
                        edit.save_collection(&new, &name, false).await.map(|()| new)?
                    }
                };
                renames.collections.insert(old.clone(), id);
            }
            Self::Assistant(OwnAssistant { id: old, versions }) => {
                let is_own = edit
                    .assistant_cards(Some(old))
                    .await?
                    .pop()
                    .is_some_and(|card| card.owner.is_none());
                let id =
                    if is_own { old.clone() } else { assistants::id_for(&user, old.as_str())? };
                if edit.find_assistant(&id, None).await?.is_none() {
                    assistants::check_room(edit).await?;
                    for (version, number) in versions.iter().zip(1..=limits::ASSISTANT_VERSIONS) {
                        let mut version = version.clone().checked()?;
                        renames.in_settings(&mut version.settings);
                        edit.save_assistant(&id, &version, number, false).await?;
                    }
                }
                renames.assistants.insert(old.clone(), id);
            }
            Self::Folder(OwnFolder { id, name, instructions, collections }) => {
                let (name, own) = (clean_name(name, "A folder")?, edit.profile().await?.folders);
                let known = own
                    .iter()
                    .find(|one| one.id == *id || one.name.to_lowercase() == name.to_lowercase());
                if known.is_none() {
                    check_room(own.len(), limits::FOLDERS)
                        .and(check_instructions(instructions))
                        .and(Knowledge::check_attached(collections))?;
                    edit.save_folder(&Folder { id: id.clone(), name }).await?;
                    edit.save_folder_instructions(id, instructions).await?;
                    edit.save_folder_collections(id, &renames.of_collections(collections)).await?;
                }
                renames.folders.insert(id.clone(), known.map_or(id, |known| &known.id).clone());
            }
            Self::Prompt(prompt) => {
                let (prompt, own) = (prompt.clone().checked()?, edit.saved_prompts().await?);
                if own.iter().all(|known| known.name != prompt.name) {
                    check_room(own.len(), limits::SAVED_PROMPTS)?;
                    edit.add_saved_prompt(&prompt).await?;
                }
            }
            Self::Memory(Memory { id, text }) => {
                if edit.memories().await?.iter().all(|known| known.id != *id && known.text != *text)
                {
                    memory::put(edit, id.clone(), text).await?;
                }
            }
        }
        Ok(())
    }
}

/// What has come in under another id, since that is the whole site's or was in use.
#[derive(Default)]
pub struct Renames {
    collections: HashMap<CollectionId, CollectionId>,
    assistants: HashMap<AssistantId, AssistantId>,
    pub folders: HashMap<FolderId, FolderId>,
    pub files: HashMap<FileId, FileId>,
    documents: HashMap<String, String>,
}

impl Renames {
    fn of_collections(&self, ids: &[CollectionId]) -> Vec<CollectionId> {
        ids.iter().map(|id| self.collections.get(id).unwrap_or(id).clone()).collect()
    }

    fn of_assistant(&self, id: Option<AssistantId>) -> Option<AssistantId> {
        id.map(|id| self.assistants.get(&id).cloned().unwrap_or(id))
    }

    pub fn in_settings(&self, settings: &mut ChatSettings) {
        (settings.collections, settings.assistant) = (
            self.of_collections(&settings.collections),
            self.of_assistant(settings.assistant.take()),
        );
    }

    pub fn in_message(&self, message: &mut Message) {
        message.details.assistant_id = self.of_assistant(message.details.assistant_id.take());
        for part in &mut message.parts {
            if let Part::Source { url, .. } = part
                && let Some((document, passage)) = url.split_once('#')
                && let Some(new) = self.documents.get(document)
            {
                *url = format!("{new}#{passage}");
            }
        }
    }
}
