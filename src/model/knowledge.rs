//! Collections of documents, which a chat searches for each message.

use super::{CollectionId, Error, FileId, FileInfo, Result, limits};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Collection {
    pub id: CollectionId,
    pub name: String,
    /// Everyone on the site may search and read it.
    pub shared: bool,
    /// The email address of its owner, if that is someone else.
    pub owner: Option<String>,
    pub files: u32,
}

/// The collections that a user may use, and which of them a chat does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Knowledge {
    pub all: Vec<Collection>,
    pub of_chat: Vec<CollectionId>,
    pub of_folder: Vec<CollectionId>,
}

/// What is in a collection.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Documents {
    pub collection: Collection,
    pub documents: Vec<Document>,
    /// `None` where only words are searched.
    pub embedding_model: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Document {
    pub id: FileId,
    pub address: String,
    pub file: FileInfo,
    pub indexing: Indexing,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Indexing {
    /// With what went wrong at the last try, if something did.
    Running {
        percent: u32,
        trouble: Option<String>,
    },
    Done,
    Failed(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Passage {
    pub address: String,
    /// Such as `report.pdf, page 12`.
    pub title: String,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SearchBy {
    Both,
    Words,
    Meaning,
}

impl Passage {
    /// How the address of a document begins, and so that of a passage.
    pub const ADDRESS: &str = "documents/";
}

impl Knowledge {
    pub fn check_attached(collections: &[CollectionId]) -> Result<()> {
        let most = limits::ATTACHED_COLLECTIONS;
        match collections.len() > most {
            true => Err(Error::too_large(format!("Choose {most} collections at most."))),
            false => Ok(()),
        }
    }
}
