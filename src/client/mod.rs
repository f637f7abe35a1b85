//! The browser client without its views: what it knows, and how that stays current.

pub mod account;
pub mod attachments;
mod chat_settings;
mod chats;
pub mod copy;
mod courier;
mod drafts;
mod history;
mod idb;
pub mod json;
mod models;
pub mod notifications;
pub mod outbox;
mod outbox_storage;
mod queue;
mod rewording;
mod sending;
mod store;
mod sync;
#[cfg(test)]
mod tests;
mod thread;
pub mod voice;
pub mod worker;

pub use crate::api::{
    assistants::{
        compare_assistant, delete_assistant, list_assistants, load_assistant, restore_assistant,
        save_assistant,
    },
    chats::load_summary,
    connections::{
        add_connection, check_connection, find_ollama, list_connections, list_downloads,
        remove_connection, replace_key, run_download, test_connection,
    },
    devices::{list_devices, sign_out_device},
    files::{discard_file, read_file},
    knowledge::{
        attach_to_folder, delete_collection, list_documents, load_knowledge, retry_indexing,
        save_collection, search_collection,
    },
    models::{hide_models, list_settings, save_model, save_setting},
    personal::{
        ask_again_for, clear_memory, delete_memory, list_memories, load_folder_instructions,
        load_personal, save_instructions, save_memory, save_usual_tools, switch_memory,
    },
    profile::{list_saved_prompts, replace_saved_prompt},
    replies::{complete_draft, draw_diagram},
    sharing::{load_share, share_chat, unshare_chat},
    tools::{
        add_tool_server, answer_call, load_outfit, load_tool_admin, remove_tool_server,
        restart_tool_server, save_artifact, save_tool_settings, set_tool_server_everywhere,
        sign_in_to_tool_server,
    },
};
pub use crate::dom::browser;
pub use models::Models;
use outbox::Outbox;
use rewording::Rewording;
pub use store::Store;
pub use thread::{Load, Row, Rows};

use crate::model::{
    Account, Changes, ChatId, ChatSettings, Clock, Error, FolderId, MessageId, Result, Shelf,
    Snapshot,
};
use futures::future::LocalBoxFuture;
use leptos::{ev, prelude::*, task::spawn_local};
use std::sync::Arc;

/// Owned by the root of the page, so that work in progress outlives any one screen.
#[derive(Clone, Copy)]
pub struct Client {
    pub account: StoredValue<Account>,
    pub store: Store,
    pub models: Models,
    pub new_chat_settings: RwSignal<ChatSettings>,
    pub new_chat_is_temporary: RwSignal<bool>,
    pub new_chat_folder: RwSignal<Option<FolderId>>,
    pub attachments: attachments::Attachments,
    /// Each list of chats that has been asked for, and where it goes on if it does.
    pub shelves: RwSignal<Vec<(Shelf, Option<String>)>>,
    pub outbox: Outbox,
    courier: StoredValue<courier::Courier>,
    pub copy: copy::LocalCopy,
    pub rewordings: RwSignal<Vec<Rewording>>,
    /// The message that its chat should scroll to.
    pub revealed: RwSignal<Option<(ChatId, MessageId)>>,
    pub clock: RwSignal<Clock>,
    pub visible: RwSignal<bool>,
    /// Voice is in use, so replies are wanted also while the tab is hidden.
    pub aloud: RwSignal<bool>,
    /// False while the event stream is down.
    pub online: RwSignal<bool>,
    /// The last failure that has no place of its own in the page.
    pub failure: RwSignal<Option<Error>>,
    /// The last one shows. Those before it can still be undone.
    pub notices: RwSignal<Vec<Notice>>,
    /// The browser has refused to keep the outbox or the local copy.
    pub storage_failed: RwSignal<bool>,
    /// The user has read that.
    pub storage_noted: RwSignal<bool>,
    /// The server runs another release than this page.
    pub outdated: RwSignal<bool>,
    release: StoredValue<String>,
    /// The page is about to go, and must write nothing more.
    leaving: StoredValue<bool>,
}

/// Says what was done, and offers a next step.
#[derive(Clone)]
pub struct Notice {
    pub text: String,
    pub label: &'static str,
    pub action: Arc<dyn Fn() + Send + Sync>,
}

impl Notice {
    pub const UNDO: &str = "Undo";
}

impl Client {
    pub fn new(snapshot: Snapshot, release: String) -> Self {
        let Snapshot { account, rev, chats, profile, clock, open, lineup, picked_model } = snapshot;
        let store = Store::new(rev);
        store.merge(Changes { chats: chats.chats, profile: Some(profile), ..Changes::default() });
        if let Some((id, branch)) = open {
            store.finish_loading(&id, branch.ok_or_else(|| Error::not_found("chat")));
        }
        let storage_failed = RwSignal::new(false);
        let device = outbox_storage::Browser { user: account.id.clone(), storage_failed };
        Self {
            account: StoredValue::new(account),
            store,
            models: Models::new(store, lineup, picked_model),
            new_chat_settings: RwSignal::default(),
            new_chat_is_temporary: RwSignal::new(false),
            new_chat_folder: RwSignal::new(None),
            attachments: Default::default(),
            shelves: RwSignal::new(vec![(Shelf::Recent, chats.next)]),
            outbox: Outbox::new(store, Arc::new(device)),
            courier: StoredValue::default(),
            copy: Default::default(),
            rewordings: RwSignal::default(),
            revealed: RwSignal::new(None),
            clock: RwSignal::new(clock),
            visible: RwSignal::new(true),
            aloud: RwSignal::new(false),
            online: RwSignal::new(true),
            failure: RwSignal::new(None),
            notices: RwSignal::default(),
            storage_failed,
            storage_noted: RwSignal::new(false),
            outdated: RwSignal::new(false),
            release: StoredValue::new(release),
            leaving: StoredValue::new(false),
        }
    }

    /// Only for the browser, once the page is hydrated.
    pub fn start(self) {
        let zone = browser::clock().minutes_ahead_of_utc;
        if zone != self.clock.get_untracked().minutes_ahead_of_utc {
            self.change_quietly(Box::pin(crate::api::profile::save_time_zone(zone)));
        }
        let look_around = move || {
            self.visible.set(!document().hidden());
            self.clock.set(browser::clock());
        };
        look_around();
        window_event_listener(ev::Custom::new("visibilitychange"), move |_: web_sys::Event| {
            look_around()
        });
        self.keep_new_chat();
        self.keep_rewordings();
        self.restore_outbox();
        self.keep_attachments();
        self.start_courier();
        sync::start(self);
        self.copy.start(self);
        worker::install(false);
    }

    pub fn tell(
        self,
        text: String,
        label: &'static str,
        action: impl Fn() + Send + Sync + 'static,
    ) {
        self.keep_only_undos();
        self.notices.write().push(Notice { text, label, action: Arc::new(action) });
    }

    pub fn keep_only_undos(self) {
        self.notices.try_update(|notices| notices.retain(|notice| notice.label == Notice::UNDO));
    }

    /// Takes the step that the last notice offers.
    pub fn take_offer(self) -> Option<()> {
        let notice = self.notices.write().pop();
        notice.map(|notice| (notice.action)())
    }

    /// Runs a call to the server, and shows its failure.
    pub fn act(self, action: impl Future<Output = Result<()>> + 'static) {
        self.run(Box::pin(action));
    }

    /// Not generic, and nor are the two below, so that the client holds one copy of each.
    fn run(self, action: LocalBoxFuture<'static, Result<()>>) {
        let failure = self.failure;
        failure.set(None);
        spawn_local(async move {
            if let Err(error) = action.await {
                failure.set(Some(error));
            }
        });
    }

    fn change(self, call: LocalBoxFuture<'static, Result<Changes>>) {
        let store = self.store;
        self.act(async move { call.await.map(|changes| store.merge(changes)) });
    }

    /// For what the user did not ask for, and need not hear of.
    fn change_quietly(self, call: LocalBoxFuture<'static, Result<Changes>>) {
        let store = self.store;
        spawn_local(async move {
            match call.await {
                Ok(changes) => store.merge(changes),
                Err(error) => leptos::logging::warn!("{error}"),
            }
        });
    }
}
