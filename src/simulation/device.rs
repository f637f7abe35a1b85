//! A browser's storage, and a tab of it. They stand for the code that needs a real browser.

use crate::{
    client::{
        Store,
        copy::head::{Head, Step},
        outbox::{Device, Item, Outbox},
    },
    model::{Branch, Changes, ChatId, ErrandId, Event, Message, MessageId},
    server::feed::Feed,
};
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

/// What outlives a tab.
#[derive(Default)]
pub struct Disk {
    items: BTreeMap<ErrandId, String>,
    /// Each write of an item, by which tab. The others hear of it later.
    writes: Vec<(u32, ErrandId)>,
    pub head: Option<Head>,
    pub messages: BTreeMap<(ChatId, MessageId), Message>,
}

impl Disk {
    pub fn write(&mut self, steps: Vec<Step>) {
        for step in steps {
            match step {
                Step::Put(m) => drop(self.messages.insert((m.chat.clone(), m.id.clone()), *m)),
                Step::Remove(chat, id) => self
                    .messages
                    .retain(|key, _| key.0 != chat || id.as_ref().is_some_and(|id| *id != key.1)),
                Step::RemoveAll => self.messages.clear(),
            }
        }
    }

    pub fn change(&mut self, change: impl FnOnce(&mut Head, &mut Vec<Step>)) {
        let mut steps = Vec::new();
        if let Some(head) = &mut self.head {
            change(head, &mut steps);
        }
        self.write(steps);
    }

    pub fn chat(&self, id: &ChatId) -> Option<Branch> {
        let chat = self.head.as_ref()?.filled(id)?.clone();
        Some(Branch {
            chat,
            messages: self.messages.values().filter(|m| m.chat == *id).cloned().collect(),
        })
    }
}

struct Storage {
    tab: u32,
    disk: Arc<Mutex<Disk>>,
    random: Mutex<fastrand::Rng>,
}

impl Device for Storage {
    fn keep(&self, item: &Item) {
        let (mut disk, json) = (self.disk.lock(), serde_json::to_string(item).unwrap());
        disk.items.insert(item.id.clone(), json);
        disk.writes.push((self.tab, item.id.clone()));
    }

    fn forget(&self, item: &Item) {
        let mut disk = self.disk.lock();
        if disk.items.remove(&item.id).is_some() {
            disk.writes.push((self.tab, item.id.clone()));
        }
    }

    fn random_bytes(&self) -> [u8; 16] {
        self.random.lock().u128(..).to_be_bytes()
    }

    /// A clock that stands still.
    fn now(&self) -> i64 {
        0
    }
}

pub struct Tab {
    /// Differs after each crash, so that no answer reaches the next page.
    pub life: u32,
    pub disk: Arc<Mutex<Disk>>,
    pub store: Store,
    pub outbox: Outbox,
    pub feed: Option<Feed>,
    /// Events on their way to it.
    pub line: VecDeque<Event>,
    news: Vec<Changes>,
    heard_writes: usize,
}

impl Tab {
    /// From the server's list of chats, or the copy's.
    pub fn open(life: u32, disk: Arc<Mutex<Disk>>, list: Changes, random: fastrand::Rng) -> Self {
        let store = Store::new(list.rev);
        store.merge(list);
        let outbox = Outbox::new(
            store,
            Arc::new(Storage { tab: life, disk: disk.clone(), random: random.into() }),
        );
        let heard_writes = disk.lock().writes.len();
        for (id, json) in &disk.lock().items {
            outbox.learn(id, serde_json::from_str(json).unwrap());
        }
        Self {
            life,
            disk,
            store,
            outbox,
            feed: None,
            line: VecDeque::new(),
            news: Vec::new(),
            heard_writes,
        }
    }

    pub fn hear_other_tabs(&mut self) {
        let writes = self.disk.lock().writes[self.heard_writes..].to_vec();
        self.heard_writes += writes.len();
        for (_, id) in writes.into_iter().filter(|(tab, ..)| *tab != self.life) {
            let json = self.disk.lock().items.get(&id).cloned();
            self.outbox.learn(&id, json.map(|json| serde_json::from_str(&json).unwrap()));
        }
    }

    pub fn hang_up(&mut self) {
        (self.feed, self.line) = (None, VecDeque::new());
    }

    pub fn take(&mut self, event: Event) {
        if let Event::Changes(changes) = &event {
            self.news.push(changes.clone());
        }
        if self.store.apply(event).is_err() {
            self.hang_up();
        }
    }

    pub fn write_news(&mut self) {
        let (news, store) = (std::mem::take(&mut self.news), self.store);
        self.disk.lock().change(|head, steps| {
            _ = news.iter().try_for_each(|changes| head.apply(changes, steps));
            head.keep_running(store.revision(), store.running_replies(), steps);
        });
    }

    pub fn chats(&self) -> Vec<ChatId> {
        let mut chats = Vec::from_iter(self.store.shelved().into_iter().map(|(_, id, _)| id));
        chats.sort();
        chats
    }
}
