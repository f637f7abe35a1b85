//! One seed's run: a storm, a calm in which everything gets through, and the checks.

use super::{
    device::{Disk, Tab},
    ledger::{Ledger, Truth, Verdict},
    user::User,
};
use crate::{
    client::{Load, copy::head::Head},
    model::{Branch, Changes, ChatId, Clock, Delivery, Errand, ErrandId, Error, Result, Shelf},
    server::{
        chats::{self, copies},
        rig::Rig,
    },
    sse,
};
use fastrand::Rng;
use leptos::prelude::*;
use parking_lot::Mutex;
use std::sync::Arc;

const STEPS_IN_THE_STORM: usize = 300;
/// Which device each tab is on.
const TABS: [usize; 4] = [0, 0, 1, 2];

#[derive(Clone)]
enum Packet {
    Errand(ErrandId, Errand),
    Delivery(ErrandId, Result<Delivery>),
    Branch(ChatId, Result<Branch>),
    CopyList(Changes),
    CopyUpdate(Changes),
    CopyFilling(Changes),
}

pub struct World<'a> {
    rig: &'a mut Rig,
    random: Rng,
    user: User,
    tabs: Vec<Tab>,
    /// In flight, each from or to a tab's life. They arrive in any order.
    packets: Vec<(u32, Packet)>,
    lives: u32,
}

impl<'a> World<'a> {
    pub async fn new(rig: &'a mut Rig, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let user = User { random: random.fork(), ledger: Ledger::default(), last_deletion: None };
        let mut this = Self { rig, random, user, tabs: Vec::new(), packets: Vec::new(), lives: 0 };
        let disks = [(); 3].map(|()| Arc::default());
        for device in TABS {
            let tab = this.open_tab(Arc::clone(&disks[device])).await;
            this.tabs.push(tab);
        }
        this
    }

    pub async fn run(mut self) -> Verdict {
        for _ in 0..STEPS_IN_THE_STORM {
            self.storm().await;
        }
        self.calm().await?;
        let mut view = self.rig.view().await;
        let chats = view.chats(&Shelf::All, None, 1_000).await.unwrap().chats;
        let mut messages = Vec::new();
        for chat in &chats {
            messages.extend(view.all_messages(&chat.id).await.unwrap());
        }
        let chats = chats.into_iter().map(|chat| (chat.id.clone(), chat)).collect();
        let messages = messages.into_iter().map(|message| (message.id.clone(), message)).collect();
        self.user.ledger.check(&Truth { chats, messages }, &self.tabs)
    }

    async fn storm(&mut self) {
        let (at, running) = (self.random.usize(..TABS.len()), self.rig.replies.running());
        match self.random.u8(..100) {
            0..6 => {
                self.tabs[at].hear_other_tabs();
                self.user.act(&self.tabs[at]);
                self.post(at);
            }
            6..14 => self.post(at),
            14..36 if !self.packets.is_empty() => {
                let packet = self.packets.remove(self.random.usize(..self.packets.len()));
                match self.random.u8(..10) {
                    0 => self.lose(packet),
                    1 => {
                        self.packets.push(packet.clone());
                        self.arrive(packet).await;
                    }
                    _ => self.arrive(packet).await,
                }
            }
            36..46 if running > 0 => self
                .rig
                .replies
                .say(self.random.usize(..running), format!("w{} ", self.random.u8(..))),
            46..49 if running > 0 => self.rig.replies.end(self.random.usize(..running)),
            49..56 => self.rig.commit(self.random.u8(..4) == 0).await,
            56..80 => self.listen(at, true).await,
            80..82 => self.tabs[at].hang_up(),
            82..85 => self.tabs[at].hear_other_tabs(),
            85..90 => self.keep_copy(at).await,
            90..96 => {
                if let Some(chat) = self.random.choice(self.tabs[at].chats()) {
                    self.open_chat(at, chat).await;
                }
            }
            96..98 => self.tabs[at] = self.open_tab(self.tabs[at].disk.clone()).await,
            98 => self.crash_server().await,
            99 => {
                if let Some(chat) = self.random.choice(self.tabs[at].chats()) {
                    self.rig.app.writer.stop(&self.rig.account.id, &chat, |_| true);
                }
            }
            _ => {}
        }
    }

    async fn calm(&mut self) -> Verdict {
        // The storm may have swallowed a stream's last event, which only a new connection mends.
        self.tabs.iter_mut().for_each(Tab::hang_up);
        for _ in 0..200 {
            let before = self.rig.view().await.revision().await.unwrap();
            let mut busy = !self.packets.is_empty();
            for packet in std::mem::take(&mut self.packets) {
                self.arrive(packet).await;
            }
            (0..self.rig.replies.running()).for_each(|_| self.rig.replies.end(0));
            self.rig.commit(false).await;
            for at in 0..TABS.len() {
                self.listen(at, false).await;
                busy |= self.tabs[at].feed.is_none() || self.tabs[at].store.revision() != before;
                self.tabs[at].hear_other_tabs();
                self.user.see_to_outbox(&self.tabs[at]);
                self.post(at);
            }
            if busy || !self.packets.is_empty() {
                continue;
            }
            for at in 0..TABS.len() {
                self.keep_copy(at).await;
                for chat in self.tabs[at].chats() {
                    self.open_chat(at, chat).await;
                }
            }
            if self.packets.is_empty() {
                return Ok(());
            }
        }
        Err("the devices never come to rest".into())
    }

    async fn open_tab(&mut self, disk: Arc<Mutex<Disk>>) -> Tab {
        let copy = disk.lock().head.clone().filter(|_| self.random.bool());
        let list = match copy.map(|head| head.snapshot(Clock::new(0, 0))) {
            Some(copy) => Changes { rev: copy.rev, chats: copy.chats.chats, ..Changes::default() },
            None => copies::list(&mut self.rig.view().await).await.unwrap(),
        };
        self.lives += 1;
        Tab::open(self.lives, disk, list, self.random.fork())
    }

    /// Sometimes in the middle of a commit, and after the tabs have heard all that was published.
    async fn crash_server(&mut self) {
        if self.random.bool() {
            self.rig.hang_in_commit().await;
            for at in 0..TABS.len() {
                self.listen(at, false).await;
            }
        }
        self.tabs.iter_mut().for_each(|tab| tab.feed = None);
        self.rig.crash().await;
    }

    /// Even while a try is under way, as after a timeout.
    fn post(&mut self, at: usize) {
        let Tab { life, outbox, .. } = self.tabs[at];
        if let Some(item) = outbox.next(|_| false).and_then(|id| outbox.item(&id)) {
            self.packets.push((life, Packet::Errand(item.id, item.errand)));
        }
    }

    async fn listen(&mut self, at: usize, stormy: bool) {
        let tab = &mut self.tabs[at];
        if tab.feed.is_none() {
            tab.hang_up();
        }
        let feed = tab.feed.get_or_insert_with(|| self.rig.feed(tab.store.revision()));
        let frames = sse::Reader::default().read(feed.ready().await.unwrap().as_bytes());
        tab.line.extend(frames.iter().map(|json| serde_json::from_str(json).unwrap()));
        while let Some(event) = tab.line.pop_front() {
            match self.random.u8(..30) {
                0 if stormy => {}
                1 if stormy => tab.line.extend([event.clone(), event]),
                2..6 if stormy => return tab.line.push_front(event),
                _ => tab.take(event),
            }
            self.user.ledger.look_at(tab);
        }
    }

    async fn open_chat(&mut self, at: usize, chat: ChatId) {
        let tab = &mut self.tabs[at];
        let thread = tab.store.thread(&chat);
        // As the transcript does, when the chat has moved to a branch that the tab does not hold.
        let load = thread.read_untracked().load.clone();
        let from = tab.store.rows(&chat).earlier.filter(|_| load == Load::Loaded);
        if load == Load::Loading
            || (load == Load::Loaded && (from.is_none() || tab.store.is_busy(&chat)))
        {
            return;
        }
        thread.write().load = Load::Loading;
        tab.write_news();
        let current =
            tab.disk.lock().head.as_ref().is_some_and(|head| head.rev >= tab.store.revision());
        let copied = tab.disk.lock().chat(&chat).filter(|copy| {
            current && from.iter().all(|id| copy.messages.iter().any(|m| m.id == *id))
        });
        let branch = match copied {
            Some(branch) => Ok(branch),
            None => {
                let mut view = self.rig.view().await;
                async {
                    let chat = view.chat(&chat).await?;
                    chats::branch(&mut view, chat, from.as_ref()).await
                }
                .await
            }
        };
        self.packets.push((tab.life, Packet::Branch(chat, branch)));
    }

    async fn keep_copy(&mut self, at: usize) {
        let tab = &mut self.tabs[at];
        tab.write_news();
        let state = tab.disk.lock().head.as_ref().map(|head| (head.rev, head.wanted()));
        let packet = match state {
            None => Packet::CopyList(copies::list(&mut self.rig.view().await).await.unwrap()),
            Some((since, _)) if since < tab.store.revision() => Packet::CopyUpdate(
                copies::missed(&mut self.rig.view().await, since).await.unwrap().unwrap(),
            ),
            Some((_, wanted)) if wanted.is_empty() => return,
            Some((_, wanted)) => Packet::CopyFilling(
                copies::fill(&mut self.rig.view().await, &wanted).await.unwrap(),
            ),
        };
        self.packets.push((tab.life, packet));
    }

    /// The tab's call fails.
    fn lose(&mut self, (life, packet): (u32, Packet)) {
        self.packets.extend(match packet {
            Packet::Errand(id, _) | Packet::Delivery(id, _) => {
                Some((life, Packet::Delivery(id, Err(Error::unreachable()))))
            }
            Packet::Branch(chat, _) => {
                Some((life, Packet::Branch(chat, Err(Error::unreachable()))))
            }
            _ => None,
        });
    }

    async fn arrive(&mut self, (life, packet): (u32, Packet)) {
        if let Packet::Errand(id, errand) = packet {
            let answer = self.rig.deliver(&id, &errand).await;
            return self.packets.push((life, Packet::Delivery(id, answer)));
        }
        let Some(tab) = self.tabs.iter().find(|tab| tab.life == life) else { return };
        match packet {
            Packet::Errand(..) => {}
            Packet::Delivery(id, answer) => tab.outbox.settle(&id, answer),
            Packet::Branch(chat, branch) => tab.store.finish_loading(&chat, branch),
            Packet::CopyList(list) => {
                let (mut disk, mut steps) = (tab.disk.lock(), Vec::new());
                disk.head = Some(Head::new(self.rig.account.clone(), &list, &mut steps));
                disk.write(steps);
            }
            Packet::CopyUpdate(missed) => {
                tab.disk.lock().change(|head, steps| _ = head.apply(&missed, steps))
            }
            Packet::CopyFilling(filling) => {
                tab.disk.lock().change(|head, steps| _ = head.fill(filling, steps))
            }
        }
        self.user.ledger.look_at(tab);
    }
}
