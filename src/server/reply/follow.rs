//! Keeps a copy of one reply up to date, for a caller of the API.

use crate::{
    model::{ChatId, Error, Event, Message, MessageId, Result, Status, UserId},
    server::{App, bus::Subscription, feed::HEARTBEAT},
};
use std::{pin::Pin, sync::Arc, time::Duration};
use tokio::time::{Instant, Sleep, sleep};

const RETRY: Duration = Duration::from_secs(1);

pub struct Follower {
    app: Arc<App>,
    user: UserId,
    subscription: Subscription,
    next_check: Pin<Box<Sleep>>,
    /// Since the last check. A reply that grows needs none, since a gap would show.
    has_grown: bool,
    /// This server is stopping, and the reply has not ended.
    pub is_cut_off: bool,
    /// Only ever what has been committed.
    pub reply: Message,
}

impl Follower {
    pub async fn new(app: Arc<App>, user: UserId, chat: &ChatId, id: &MessageId) -> Result<Self> {
        // Subscribing before the read leaves no moment uncovered.
        let subscription = app.bus.subscribe(&user, Some(chat));
        let reply = match app.writer.saved(&user, chat, id) {
            Some(reply) => reply,
            None => app.store.view(&user).await?.message(chat, id).await?,
        };
        let next_check = Box::pin(sleep(HEARTBEAT));
        Ok(Self { app, user, subscription, next_check, has_grown: false, is_cut_off: false, reply })
    }

    /// Waits until the reply may have changed, and never longer than a heartbeat.
    pub async fn advance(&mut self) -> Result<()> {
        let events = tokio::select! {
            biased;
            events = self.subscription.next() => events,
            () = &mut self.next_check => return self.check().await,
        };
        if events.is_empty() {
            if self.app.bus.is_closed() {
                self.is_cut_off = true;
                return Ok(());
            }
            self.subscription = self.app.bus.subscribe(&self.user, Some(&self.reply.chat));
            return self.read_again().await;
        }
        if !events.iter().all(|event| self.apply(event)) {
            return self.read_again().await;
        }
        Ok(())
    }

    /// False if only the store can tell what the event means.
    fn apply(&mut self, event: &Event) -> bool {
        let reply = &mut self.reply;
        match event {
            Event::Deltas { message, deltas, .. } if *message == reply.id => {
                self.has_grown = true;
                return deltas.iter().all(|delta| delta.apply(&mut reply.parts).is_ok());
            }
            Event::Unsaved { message, error, .. } if *message == reply.id => {
                (reply.status, reply.error) = (Status::Failed, Some(error.clone()));
            }
            Event::Changes(changes) => {
                let mut news = changes.messages.iter().filter(|new| new.rev > reply.rev);
                if let Some(new) = news.find(|new| new.chat == reply.chat && new.id == reply.id) {
                    reply.clone_from(new);
                }
                return changes.deleted.is_empty();
            }
            Event::Missed => return false,
            _ => {}
        }
        true
    }

    async fn check(&mut self) -> Result<()> {
        self.next_check.as_mut().reset(Instant::now() + HEARTBEAT);
        if std::mem::take(&mut self.has_grown) { Ok(()) } else { self.read_again().await }
    }

    async fn read_again(&mut self) -> Result<()> {
        let Message { chat, id, .. } = &self.reply;
        match async { self.app.store.view(&self.user).await?.find_message(chat, id).await }.await {
            Ok(reply) => self.reply = reply.ok_or_else(|| Error::not_found("reply"))?,
            // The store has logged why. The reply may well outlive that.
            Err(_) => {
                self.has_grown = false;
                self.next_check.as_mut().reset(Instant::now() + RETRY);
            }
        }
        Ok(())
    }
}
