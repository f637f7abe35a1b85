//! Making, sharing and attaching collections.

use super::{files_of, indexing, search};
use crate::{
    model::{
        ChatId, Collection, CollectionId, Document, Documents, Error, FolderId, Knowledge, Passage,
        Result, SearchBy, UserId, clean_name, limits,
    },
    server::{App, files, secrets::random_bytes, store::View},
};

const PASSAGES_IN_A_TRY: usize = 10;

async fn own(view: &mut View, id: &CollectionId) -> Result<Collection> {
    let collection = view.collection(id).await?;
    match collection.owner {
        Some(_) => Err(Error::forbidden("Only its owner can change a collection.")),
        None => Ok(collection),
    }
}

/// With a chat, what it has and what its folder has. `folder` is for when there is none.
pub async fn knowledge(
    app: &App,
    user: &UserId,
    chat: Option<&ChatId>,
    folder: Option<FolderId>,
) -> Result<Knowledge> {
    let mut view = app.store.view(user).await?;
    let (of_chat, folder) = match chat {
        Some(id) => (view.chat_settings(id).await?.collections, view.chat(id).await?.folder),
        None => (Vec::new(), folder),
    };
    let of_folder = match folder {
        Some(folder) => view.folder_collections(&folder).await?,
        None => Vec::new(),
    };
    Ok(Knowledge { all: view.collections().await?, of_chat, of_folder })
}

/// Without an id, makes a new one.
pub async fn save(
    app: &App,
    user: &UserId,
    id: Option<CollectionId>,
    name: &str,
    shared: bool,
) -> Result<CollectionId> {
    let name = clean_name(name, "A collection")?;
    let mut edit = app.store.edit(user).await?;
    let id = match id {
        Some(id) => own(&mut edit, &id).await?.id,
        None => CollectionId::from_bytes(random_bytes()),
    };
    let mut others = edit.collections().await?;
    others.retain(|other| other.owner.is_none() && other.id != id);
    if others.iter().any(|other| other.name.to_lowercase() == name.to_lowercase()) {
        return Err(Error::conflict("You already have a collection of this name."));
    } else if others.len() >= limits::COLLECTIONS {
        return Err(Error::too_large(format!(
            "You can have {} collections at most.",
            limits::COLLECTIONS
        )));
    }
    edit.save_collection(&id, &name, shared).await?;
    app.commit(edit).await.map(|_| id)
}

pub async fn delete(app: &App, user: &UserId, id: &CollectionId) -> Result<()> {
    let mut edit = app.store.edit(user).await?;
    own(&mut edit, id).await?;
    edit.delete_collection(id).await?;
    app.commit(edit).await?;
    app.sweep.notify_one();
    Ok(())
}

pub async fn documents(app: &App, user: &UserId, id: &CollectionId) -> Result<Documents> {
    let mut view = app.store.view(user).await?;
    let (collection, embedding_model) =
        (view.collection(id).await?, app.connections.embedding_model());
    let documents = view.documents(&collection).await?.into_iter().map(|file| Document {
        indexing: indexing(&file, embedding_model.as_deref()),
        address: files::document_address(file.key.number),
        id: file.id,
        file: file.info,
    });
    Ok(Documents { collection, documents: documents.collect(), embedding_model })
}

/// Gives each file whose indexing has failed another go.
pub async fn retry(app: &App, user: &UserId, id: &CollectionId) -> Result<()> {
    own(&mut app.store.view(user).await?, id).await?;
    app.store.retry_indexing(user, id).await?;
    app.indexer.wake();
    Ok(())
}

pub async fn attach_to_folder(
    app: &App,
    user: &UserId,
    folder: &FolderId,
    collections: &[CollectionId],
) -> Result<()> {
    Knowledge::check_attached(collections)?;
    let mut edit = app.store.edit(user).await?;
    edit.save_folder_collections(folder, collections).await?;
    app.commit(edit).await.map(drop)
}

/// What a chat would find.
pub async fn try_search(
    app: &App,
    user: &UserId,
    id: &CollectionId,
    question: &str,
    by: SearchBy,
) -> Result<Vec<Passage>> {
    let most = limits::SEARCH_CHARS;
    if question.chars().count() > most {
        return Err(Error::invalid(format!("A search may have {most} characters at most.")));
    }
    let allowed = app.store.view(user).await?.may_search(id).await?;
    if !allowed {
        return Err(Error::not_found("collection"));
    }
    let files = files_of(app, user, std::slice::from_ref(id)).await?;
    let found = search(app, user, &files, question, by, PASSAGES_IN_A_TRY).await?;
    match found.trouble {
        Some(trouble) => Err(Error {
            message: format!("Only words can be searched just now. {trouble}"),
            ..trouble
        }),
        None => Ok(found.passages),
    }
}
