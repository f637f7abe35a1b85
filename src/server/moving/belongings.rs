//! All of a user's that is not a chat, as `natter.json` in an export has it.

use super::formats::own::VERSION;
use crate::{
    model::{
        Assistant, AssistantId, CollectionId, FileId, Folder, FolderId, Memory, Money, Personal,
        Preferences, Result, SavedPrompt, UserId,
    },
    server::{
        assistants, calendar, files,
        objects::Object,
        store::{FileKey, Store, UsageKey, Used, now},
    },
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::HashMap;

/// The JSON of this type is a released format: add to it, and never rename.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Belongings {
    format: String,
    version: u64,
    exported_at: String,
    email: String,
    pub preferences: Preferences,
    pub personal: Personal,
    pub folders: Vec<OwnFolder>,
    pub saved_prompts: Vec<SavedPrompt>,
    pub memories: Vec<Memory>,
    pub assistants: Vec<OwnAssistant>,
    pub collections: Vec<OwnCollection>,
    pub files: Vec<OwnFile>,
    /// By day and model. It is not imported.
    usage: Vec<Value>,
}

#[derive(Serialize, Deserialize)]
pub struct OwnFolder {
    pub id: FolderId,
    pub name: String,
    pub instructions: String,
    pub collections: Vec<CollectionId>,
}

#[derive(Serialize, Deserialize)]
pub struct OwnAssistant {
    pub id: AssistantId,
    /// The oldest first.
    pub versions: Vec<Assistant>,
}

#[derive(Serialize, Deserialize)]
pub struct OwnCollection {
    pub id: CollectionId,
    pub name: String,
}

#[derive(Serialize, Deserialize)]
pub struct OwnFile {
    pub id: FileId,
    pub name: String,
    pub bytes: u64,
    /// In the archive.
    pub path: String,
    /// A video's stills: the millisecond of each, and its path.
    pub frames: Vec<(u32, String)>,
    /// What citations of it begin with.
    pub cited_as: String,
    pub collection: Option<CollectionId>,
}

/// Without what a file system would refuse.
pub fn safe_name(name: &str) -> String {
    let name = name.replace(|c: char| c.is_control() || "/\\:*?\"<>|".contains(c), "_");
    Some(name[name.ceil_char_boundary(name.len().saturating_sub(120))..].trim_matches([' ', '.']))
        .filter(|name| !name.is_empty())
        .unwrap_or("_")
        .into()
}

impl Belongings {
    /// With the files to put into the archive, each under its path.
    pub async fn of(
        store: &Store,
        user: &UserId,
    ) -> Result<(Self, Vec<(String, FileKey, Object)>)> {
        let (email, usage) =
            (store.person(user).await?.account.email, store.usage(Some(user), 0).await?);
        let mut view = store.view(user).await?;
        let profile = view.profile().await?;
        let day = |(key, used): (UsageKey, Used)| {
            let dollars = Money((used.cost + used.own_cost) as u64).dollars();
            json!({ "date": calendar::written(key.day, 0, "%Y-%m-%d"), "model": key.model, "input_tokens": used.input, "output_tokens": used.output, "dollars": dollars })
        };
        let mut all = Self {
            format: "natter".into(),
            version: VERSION,
            exported_at: calendar::iso(now()),
            email,
            preferences: profile.preferences,
            personal: view.personal().await?,
            saved_prompts: view.saved_prompts().await?,
            memories: view.memories().await?,
            usage: usage.into_iter().map(day).collect(),
            ..Self::default()
        };
        all.memories.sort_by(|a, b| a.id.cmp(&b.id));
        for Folder { id, name } in profile.folders {
            all.folders.push(OwnFolder {
                instructions: view.folder_instructions(&id).await?,
                collections: view.folder_collections(&id).await?,
                id,
                name,
            });
        }
        for card in assistants::cards(&mut view, None)
            .await?
            .into_iter()
            .filter(|card| card.owner.is_none() && !card.built_in)
        {
            let mut versions = Vec::new();
            for (number, _) in view.assistant_versions(&card.id).await?.into_iter().rev() {
                versions.extend(
                    view.find_assistant(&card.id, Some(number as u32))
                        .await?
                        .map(|(version, _)| version),
                );
            }
            all.assistants.push(OwnAssistant { id: card.id, versions });
        }
        let (mut homes, mut packed) = (HashMap::new(), Vec::new());
        for collection in view.collections().await?.into_iter().filter(|one| one.owner.is_none()) {
            homes.extend(
                view.documents(&collection)
                    .await?
                    .into_iter()
                    .map(|file| (file.id, collection.id.clone())),
            );
            all.collections.push(OwnCollection { id: collection.id, name: collection.name });
        }
        for file in view.files("", i32::MAX as usize).await? {
            let collection = homes.remove(&file.id);
            if collection.is_some()
                || view.is_in_lasting_chat(&file.key).await?
                || !view.is_in_chat(&file.key).await?
            {
                let (path, cited_as) = (
                    format!("files/{}/{}", file.id, safe_name(&file.info.name)),
                    files::document_address(file.key.number),
                );
                let frames = Vec::from_iter(
                    file.info.frames.iter().map(|at| (*at, format!("frames/{}/{at}.jpg", file.id))),
                );
                packed.push((path.clone(), file.key.clone(), Object::Content));
                packed.extend(
                    frames
                        .iter()
                        .map(|(at, path)| (path.clone(), file.key.clone(), Object::Frame(*at))),
                );
                all.files.push(OwnFile {
                    id: file.id.clone(),
                    name: file.info.name.clone(),
                    bytes: file.info.bytes,
                    path,
                    frames,
                    cited_as,
                    collection,
                });
            }
        }
        Ok((all, packed))
    }
}
