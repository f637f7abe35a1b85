//! Which model a chat's next reply will come from.

use super::{Client, Store};
use crate::{
    api,
    model::{ChatId, ModelList},
};
use leptos::{prelude::*, task::spawn_local};
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Models {
    store: Store,
    /// The names of the site's connections.
    pub connections: RwSignal<Vec<String>>,
    default: RwSignal<Option<String>>,
    /// `None` until it is first asked for.
    pub list: RwSignal<Option<ModelList>>,
    /// By chat, which the server learns of with the next message. `None` stands for new chats.
    picks: RwSignal<HashMap<Option<ChatId>, String>>,
}

impl Models {
    pub(super) fn new(
        store: Store,
        connections: Vec<String>,
        default: Option<String>,
        last_pick: Option<String>,
    ) -> Self {
        Self {
            store,
            connections: RwSignal::new(connections),
            default: RwSignal::new(default),
            list: RwSignal::new(None),
            picks: RwSignal::new(last_pick.map(|model| (None, model)).into_iter().collect()),
        }
    }

    /// The user's own choice, for as long as its connection exists.
    pub fn chosen(self, chat: Option<&ChatId>) -> Option<String> {
        let picked = self.picks.read().get(&chat.cloned()).cloned();
        let model = picked.or_else(|| self.store.chat(chat?)?.model)?;
        let (connection, _) = model.split_once('/')?;
        let connected = self.connections.read().iter().any(|name| name == connection);
        connected.then_some(model)
    }

    pub fn in_use(self, chat: Option<&ChatId>) -> Option<String> {
        self.chosen(chat).or_else(|| self.default.get())
    }

    /// Lets new chats follow the site's default again.
    pub fn forget_last_pick(self) {
        self.picks.write().remove(&None);
    }

    pub fn refresh(self) {
        spawn_local(async move {
            let list = match api::models::list_models().await {
                Ok(list) => {
                    self.default.set(list.default.clone());
                    list
                }
                Err(error) => ModelList {
                    errors: vec![error],
                    ..self.list.get_untracked().unwrap_or_default()
                },
            };
            // An admin may have added a connection since the page was loaded.
            for (name, _) in list.models.iter().filter_map(|model| model.split_once('/')) {
                if !self.connections.read_untracked().iter().any(|known| known == name) {
                    self.connections.write().push(name.to_owned());
                }
            }
            self.list.set(Some(list));
        });
    }
}

impl Client {
    /// For this chat, and for new chats on every device.
    pub fn pick_model(self, chat: Option<ChatId>, model: String) {
        self.models.picks.write().extend([(chat, model.clone()), (None, model.clone())]);
        self.act(api::models::pick_model(model));
    }
}
