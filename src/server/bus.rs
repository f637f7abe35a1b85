//! Tells listeners what has been committed. It is only a hint: one who misses something reads the
//! database.

use super::link::Link;
use crate::model::{ChatId, Event, UserId};
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc};
use tokio::sync::mpsc;

/// A listener that is this far behind is dropped, so that it never slows a reply.
const BACKLOG: usize = 1024;

/// All of a user's events, or those of one chat.
type Topic = Option<ChatId>;
type Listeners = Vec<mpsc::Sender<Arc<Event>>>;

#[derive(Default)]
pub struct Bus {
    state: Mutex<State>,
    /// For the listeners on other nodes.
    link: Option<Arc<Link>>,
}

#[derive(Default)]
struct State {
    listeners: HashMap<UserId, HashMap<Topic, Listeners>>,
    closed: bool,
}

pub struct Subscription {
    bus: Arc<Bus>,
    user: UserId,
    topic: Topic,
    events: mpsc::Receiver<Arc<Event>>,
}

impl Bus {
    pub fn new(link: Option<Arc<Link>>) -> Self {
        Self { link, ..Self::default() }
    }

    pub fn link(&self) -> Option<&Arc<Link>> {
        self.link.as_ref()
    }

    pub fn subscribe(self: &Arc<Self>, user: &UserId, chat: Option<&ChatId>) -> Subscription {
        let (sender, events) = mpsc::channel(BACKLOG);
        let (user, topic) = (user.clone(), chat.cloned());
        let mut state = self.state.lock();
        if !state.closed {
            let topics = state.listeners.entry(user.clone()).or_default();
            topics.entry(topic.clone()).or_default().push(sender);
        }
        Subscription { bus: self.clone(), user, topic, events }
    }

    pub fn publish(&self, user: &UserId, event: Event) {
        self.link.iter().for_each(|link| link.send(user, &event));
        self.publish_here(user, event);
    }

    pub fn publish_here(&self, user: &UserId, event: Event) {
        let mut state = self.state.lock();
        let Some(topics) = state.listeners.get_mut(user) else { return };
        let event = Arc::new(event);
        let tell = |listeners: &mut Listeners| {
            listeners.retain(|listener| listener.try_send(event.clone()).is_ok());
        };
        if *event == Event::Missed {
            return topics.values_mut().for_each(tell);
        }
        for topic in event.chats().into_iter().cloned().map(Some).chain([None]) {
            topics.get_mut(&topic).map(tell);
        }
    }

    pub fn has_listener(&self, user: &UserId) -> bool {
        self.state.lock().listeners.contains_key(user)
    }

    pub fn listening_users(&self) -> Vec<UserId> {
        self.state.lock().listeners.keys().cloned().collect()
    }

    /// Makes the user's tabs, or everyone's, connect again, and so prove that they are still signed in.
    pub fn disconnect_tabs(&self, user: Option<&UserId>) {
        let listeners = &mut self.state.lock().listeners;
        let disconnect = |topics: &mut HashMap<Topic, _>| drop(topics.remove(&None));
        match user {
            Some(user) => listeners.get_mut(user).into_iter().for_each(disconnect),
            None => listeners.values_mut().for_each(disconnect),
        }
    }

    /// Each listener gets what was published so far, and then the end.
    pub fn close(&self) {
        *self.state.lock() = State { closed: true, ..State::default() };
    }

    pub fn is_closed(&self) -> bool {
        self.state.lock().closed
    }
}

impl Subscription {
    /// Waits for events and takes all that are ready. None at all means that it was dropped.
    pub async fn next(&mut self) -> Vec<Arc<Event>> {
        let mut events = Vec::new();
        self.events.recv_many(&mut events, BACKLOG).await;
        events
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.events.close();
        let mut state = self.bus.state.lock();
        let Some(topics) = state.listeners.get_mut(&self.user) else { return };
        if let Some(listeners) = topics.get_mut(&self.topic) {
            listeners.retain(|listener| !listener.is_closed());
            if listeners.is_empty() {
                topics.remove(&self.topic);
            }
        }
        if topics.is_empty() {
            state.listeners.remove(&self.user);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn event(chat: &str) -> Event {
        Event::Deltas { chat: chat.parse().unwrap(), message: "m".parse().unwrap(), deltas: vec![] }
    }

    #[tokio::test]
    async fn a_listener_hears_only_its_user_and_its_chat() {
        let bus = Arc::new(Bus::default());
        let (ann, bob) = ("ann".parse().unwrap(), "bob".parse().unwrap());
        let mut tab = bus.subscribe(&ann, None);
        let mut one_chat = bus.subscribe(&ann, Some(&"a".parse().unwrap()));
        bus.publish(&bob, event("a"));
        bus.publish(&ann, event("a"));
        bus.publish(&ann, event("b"));
        assert_eq!(tab.next().await, [event("a").into(), event("b").into()]);
        assert_eq!(one_chat.next().await, [event("a").into()]);
        drop((tab, one_chat));
        assert!(bus.state.lock().listeners.is_empty());
    }

    #[tokio::test]
    async fn a_slow_listener_is_dropped() {
        let (bus, user) = (Arc::new(Bus::default()), "ann".parse().unwrap());
        let mut slow = bus.subscribe(&user, None);
        (0..BACKLOG + 5).for_each(|_| bus.publish(&user, event("a")));
        assert_eq!(slow.next().await.len(), BACKLOG);
        assert!(slow.next().await.is_empty());
    }
}
