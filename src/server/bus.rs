//! Tells listeners what has been committed. It is only a hint: one who misses something reads the
//! database.

use crate::model::{ChatId, Event, UserId};
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc};
use tokio::sync::mpsc;

/// A listener that is this far behind is dropped, so that it never slows a reply.
const BACKLOG: usize = 1024;

/// All of a user's events, or those of one chat.
type Topic = (UserId, Option<ChatId>);

#[derive(Default)]
pub struct Bus {
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    listeners: HashMap<Topic, Vec<mpsc::Sender<Arc<Event>>>>,
    closed: bool,
}

pub struct Subscription {
    bus: Arc<Bus>,
    topic: Topic,
    events: mpsc::Receiver<Arc<Event>>,
}

impl Bus {
    pub fn subscribe(self: &Arc<Self>, user: &UserId, chat: Option<&ChatId>) -> Subscription {
        let (sender, events) = mpsc::channel(BACKLOG);
        let topic = (user.clone(), chat.cloned());
        let mut state = self.state.lock();
        if !state.closed {
            state.listeners.entry(topic.clone()).or_default().push(sender);
        }
        Subscription { bus: self.clone(), topic, events }
    }

    pub fn publish(&self, user: &UserId, event: Event) {
        let event = Arc::new(event);
        let mut state = self.state.lock();
        for chat in event.chats().into_iter().cloned().map(Some).chain([None]) {
            if let Some(listeners) = state.listeners.get_mut(&(user.clone(), chat)) {
                listeners.retain(|listener| listener.try_send(event.clone()).is_ok());
            }
        }
    }

    /// Makes the user's tabs connect again, and so prove that they are still signed in.
    pub fn disconnect_tabs(&self, user: &UserId) {
        self.state.lock().listeners.remove(&(user.clone(), None));
    }

    pub fn disconnect_all_tabs(&self) {
        self.state.lock().listeners.retain(|(_, chat), _| chat.is_some());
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
        if let Some(listeners) = state.listeners.get_mut(&self.topic) {
            listeners.retain(|listener| !listener.is_closed());
            if listeners.is_empty() {
                state.listeners.remove(&self.topic);
            }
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
