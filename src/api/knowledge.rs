use super::Line;
use crate::model::{
    ChatId, CollectionId, Documents, Error, FolderId, Knowledge, Passage, SearchBy,
};
#[cfg(feature = "ssr")]
use crate::server::{http::Call, knowledge};
use leptos::{prelude::*, server_fn::codec::Json};

#[server(prefix = "/fn", endpoint = "load_knowledge", input = Json, client = Line)]
pub async fn load_knowledge(
    chat: Option<ChatId>,
    folder: Option<FolderId>,
) -> Result<Knowledge, Error> {
    let (app, user) = Call::by_user()?;
    knowledge::knowledge(&app, &user, chat.as_ref(), folder).await
}

/// Without an id, makes a new one.
#[server(prefix = "/fn", endpoint = "save_collection", input = Json, client = Line)]
pub async fn save_collection(
    collection: Option<CollectionId>,
    name: String,
    shared: bool,
) -> Result<CollectionId, Error> {
    let (app, user) = Call::by_user()?;
    let (call, id) =
        (Call::current(), knowledge::save(&app, &user, collection, &name, shared).await?);
    if shared {
        call.audit_share("Saved a shared collection", id.as_str()).await?;
    }
    Ok(id)
}

#[server(prefix = "/fn", endpoint = "delete_collection", input = Json, client = Line)]
pub async fn delete_collection(collection: CollectionId) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    knowledge::delete(&app, &user, &collection).await
}

#[server(prefix = "/fn", endpoint = "list_documents", input = Json, client = Line)]
pub async fn list_documents(collection: CollectionId) -> Result<Documents, Error> {
    let (app, user) = Call::by_user()?;
    knowledge::documents(&app, &user, &collection).await
}

#[server(prefix = "/fn", endpoint = "retry_indexing", input = Json, client = Line)]
pub async fn retry_indexing(collection: CollectionId) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    knowledge::retry(&app, &user, &collection).await
}

#[server(prefix = "/fn", endpoint = "search_collection", input = Json, client = Line)]
pub async fn search_collection(
    collection: CollectionId,
    question: String,
    by: SearchBy,
) -> Result<Vec<Passage>, Error> {
    let (app, user) = Call::by_user()?;
    knowledge::try_search(&app, &user, &collection, &question, by).await
}

#[server(prefix = "/fn", endpoint = "attach_to_folder", input = Json, client = Line)]
pub async fn attach_to_folder(
    folder: FolderId,
    collections: Vec<CollectionId>,
) -> Result<(), Error> {
    let (app, user) = Call::by_user()?;
    knowledge::attach_to_folder(&app, &user, &folder, &collections).await
}
