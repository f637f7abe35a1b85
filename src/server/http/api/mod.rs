//! The public API. One table gives its routes, their scopes and its description, whose types are those of
//! the handlers.

mod account;
mod assistants;
mod chats;
mod description;
mod files;
mod memory;
mod messages;
mod operation;

pub use description::DESCRIPTION;

use crate::{
    model::Error,
    server::{App, accounts::Scope, secrets::digest},
};
use axum::{
    Json, Router,
    routing::{any, get},
};
use operation::Operation;
use std::sync::Arc;

macro_rules! operations {
    ($($tag:literal { $($method:ident $path:literal $([$scope:ident])? $handler:path: $about:literal;)* })*) => {
        vec![$($(Operation::new($tag, axum::http::Method::$method, $path, None$(.or(Some(Scope::$scope)))?, $about, $handler),)*)*]
    };
}

/// The first sentence of each is its summary, and its handler's name is its id.
fn operations() -> Vec<Operation> {
    operations! {
        "Replies" {
            POST "/api/chat" [WRITE_CHATS] messages::send_message: "Send a message. The answer is the reply, as the AI SDK’s UI message stream. Hanging up does not stop it, and the same message id gets the same reply again. The same request edits, regenerates, continues, approves calls and returns the results of your tools.";
            GET "/api/chat/{id}/stream" [READ_CHATS] messages::resume_reply: "Resume a reply. It is the running one from its start, or with a cursor any reply from that event on.";
            POST "/api/chat/{id}/stop" [WRITE_CHATS] messages::stop_reply: "Stop a chat’s replies. It answers once the stop is stored.";
        }
        "Chats" {
            GET "/api/chats" [READ_CHATS] chats::list_chats: "List or search chats. The newest come first. Temporary ones are left out.";
            GET "/api/chat/{id}" [READ_CHATS] chats::get_chat: "Read a chat’s current branch.";
            DELETE "/api/chat/{id}" [WRITE_CHATS] chats::delete_chat: "Delete a chat. It succeeds also if the chat is gone.";
            GET "/api/chat/{id}/details" [READ_CHATS] chats::get_chat_details: "Read a chat’s title, place, model and settings.";
            PATCH "/api/chat/{id}/details" [WRITE_CHATS] chats::update_chat: "Change a chat. What you leave out stays.";
        }
        "Messages" {
            GET "/api/chat/{id}/messages" [READ_CHATS] messages::list_messages: "Read every version of a chat’s messages. Versions share a parent, and the oldest comes first.";
            DELETE "/api/chat/{id}/messages/{message}" [WRITE_CHATS] messages::delete_message: "Delete a message of the user’s, with the replies to it. Later turns stay.";
            PUT "/api/chat/{id}/messages/{message}/feedback" [WRITE_CHATS] messages::rate_reply: "Rate a reply.";
        }
        "Files" {
            GET "/api/files" [READ_FILES] files::list_files: "List files.";
            PUT "/api/files/{id}" [WRITE_FILES] files::upload_file: "Upload a file under an id of your own. The answer is a part for a message. Uploading under that id again adds nothing.";
            GET "/api/files/{id}" [READ_FILES] files::download_file: "Download a file. It takes `Range`.";
            DELETE "/api/files/{id}" [WRITE_FILES] files::delete_file: "Delete a file. One that a message has is a conflict: delete the message.";
            GET "/api/documents/{number}" [READ_FILES] files::download_document: "Download a cited document. It takes `Range`.";
            GET "/api/collections" [READ_FILES] files::list_collections: "List knowledge collections.";
        }
        "Assistants" {
            GET "/api/assistants" [READ_ASSISTANTS] assistants::list_assistants: "List the assistants that you can use.";
            POST "/api/assistants" [WRITE_ASSISTANTS] assistants::create_assistant: "Make an assistant. The same key gets the same assistant again.";
            GET "/api/assistants/{id}" [READ_ASSISTANTS] assistants::get_assistant: "Read an assistant of your own, or one of Natter’s.";
            PUT "/api/assistants/{id}" [WRITE_ASSISTANTS] assistants::update_assistant: "Save a new version of an assistant.";
            DELETE "/api/assistants/{id}" [WRITE_ASSISTANTS] assistants::delete_assistant: "Delete an assistant. It succeeds also if the assistant is gone.";
        }
        "Memory" {
            GET "/api/memories" [READ_MEMORY] memory::list_memories: "List memories. The newest come first.";
            PATCH "/api/memories" [WRITE_MEMORY] memory::switch_memory: "Turn memory on or off.";
            PUT "/api/memories/{id}" [WRITE_MEMORY] memory::save_memory: "Add or change a memory, under an id of your own.";
            DELETE "/api/memories/{id}" [WRITE_MEMORY] memory::delete_memory: "Delete a memory. It succeeds also if the memory is gone.";
        }
        "Account" {
            GET "/api/me" account::get_account: "Say whose token this is.";
            GET "/api/models" account::list_models: "List the models that you can use.";
            GET "/api/usage" [READ_USAGE] account::get_usage: "Read what you have used, and what is left.";
        }
    }
}

pub fn routes() -> Router<Arc<App>> {
    let routes = Router::new()
        .route("/api/openapi.json", get(description))
        .route("/api/{*rest}", any(async || Error::not_found("route")));
    operations()
        .into_iter()
        .fold(routes, |routes, operation| routes.route(operation.path, operation.handler))
}

async fn description(
    axum::extract::State(app): axum::extract::State<Arc<App>>,
) -> Json<serde_json::Value> {
    let mut description = DESCRIPTION.clone();
    description["servers"] = serde_json::json!([{ "url": if app.config.base().is_empty() { "/" } else { app.config.base() } }]);
    Json(description)
}

/// The same for the same content, so that an update which is repeated is not taken for a stale one.
fn version_of(content: &impl serde::Serialize) -> String {
    format!("{:.16}", digest(&serde_json::json!(content).to_string()))
}
