//! Which model a chat's next reply will come from.

use super::{Client, Store};
use crate::{
    api,
    model::{ChatId, Facts, Lineup, ModelList, model_name},
};
use leptos::{
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub struct Models {
    store: Store,
    pub lineup: RwSignal<Lineup>,
    /// `None` until it is first asked for.
    pub list: RwSignal<Option<ModelList>>,
    /// By chat, which the server learns of with the next message. `None` stands for new chats.
    picks: RwSignal<HashMap<Option<ChatId>, String>>,
    /// That of a new chat's assistant, until the user picks another.
    pub preset: RwSignal<Option<String>>,
    /// The further models that answer in one chat, or in a new one.
    rivals: RwSignal<(Option<ChatId>, Vec<String>)>,
}

#[wasm_split(panels, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<fn(Models), SplitLoaderError> {
    Ok(Models::refresh)
}

impl Models {
    pub(super) fn new(store: Store, lineup: Lineup, last_pick: Option<String>) -> Self {
        Self {
            store,
            lineup: RwSignal::new(lineup),
            list: RwSignal::new(None),
            rivals: RwSignal::default(),
            preset: RwSignal::new(None),
            picks: RwSignal::new(last_pick.map(|model| (None, model)).into_iter().collect()),
        }
    }

    /// The user's own choice, for as long as its connection exists.
    pub fn chosen(self, chat: Option<&ChatId>) -> Option<String> {
        let preset = self.preset.get().filter(|_| chat.is_none());
        let picked = preset.or_else(|| self.picks.read().get(&chat.cloned()).cloned());
        let model = picked.or_else(|| self.store.chat(chat?)?.model)?;
        let (connection, _) = model.split_once('/')?;
        let connected = self.lineup.read().connections.iter().any(|name| name == connection);
        connected.then_some(model)
    }

    /// What new chats prefer to the default.
    pub(super) fn last_pick(self) -> Option<String> {
        self.picks.read().get(&None).cloned()
    }

    pub fn in_use(self, chat: Option<&ChatId>) -> Option<String> {
        self.chosen(chat).or_else(|| self.lineup.read().default.clone())
    }

    /// What the user knows a model as.
    pub fn name(self, id: &str) -> String {
        let lineup = self.lineup.read();
        let renamed = lineup.names.iter().find(|(renamed, _)| renamed == id);
        renamed.map_or(model_name(id), |(_, name)| name).to_owned()
    }

    pub fn rivals(self, chat: Option<&ChatId>) -> Vec<String> {
        let (of, mut rivals) = self.rivals.get();
        rivals.retain(|rival| of.as_ref() == chat && Some(rival) != self.in_use(chat).as_ref());
        rivals
    }

    pub fn set_rivals(self, chat: Option<ChatId>, rivals: Vec<String>) {
        self.rivals.set((chat, rivals));
    }

    /// For this chat alone.
    pub fn prefer(self, chat: ChatId, model: String) {
        self.picks.write().insert(Some(chat), model);
    }

    /// Lets a chat follow the model that the server has for it again, or new chats the default.
    pub fn forget_picks(self, chat: Option<&ChatId>) {
        self.picks.write().remove(&chat.cloned());
        self.set_rivals(None, Vec::new());
    }

    /// Keeps the reading of the list out of the first load. Without it, the picker asks again.
    pub fn refresh_lazily(self) {
        spawn_local(async move { _ = load().await.map(|refresh| refresh(self)) });
    }

    /// What is known of the model in use, once the list is in.
    pub fn facts(self, chat: Option<&ChatId>) -> Option<Facts> {
        let id = self.in_use(chat)?;
        Some(
            self.list
                .read()
                .as_ref()?
                .models
                .iter()
                .find(|model| model.id == id)
                .map(|model| model.facts)
                .unwrap_or_default(),
        )
    }

    pub fn refresh(self) {
        spawn_local(async move {
            let list = match api::models::list_models().await {
                Ok(list) => {
                    self.lineup.set(list.lineup.clone());
                    list
                }
                Err(error) => ModelList {
                    errors: vec![error],
                    ..self.list.get_untracked().unwrap_or_default()
                },
            };
            self.list.set(Some(list));
        });
    }
}

impl Client {
    /// For this chat, and for new chats on every device.
    pub fn pick_model(self, chat: Option<ChatId>, model: String) {
        chat.iter().for_each(|chat| self.redirect_queue(chat, &model));
        self.models.preset.set(None);
        self.models.picks.write().extend([(chat, model.clone()), (None, model.clone())]);
        self.act(api::models::pick_model(model));
    }
}
