//! A tab's event stream: first what the tab has missed, then what happens.

use super::{App, accounts::Login, bus::Subscription};
use crate::model::{Event, HEARTBEAT_SECONDS, Result, Revision};
use futures::Stream;
use std::{sync::Arc, time::Duration};
use tokio::time::{Instant, timeout_at};

pub const HEARTBEAT: Duration = Duration::from_secs(HEARTBEAT_SECONDS as u64);
/// Bounds the size of one event for a tab that is far behind.
const REVISIONS_IN_AN_EVENT: Revision = 100;

/// Server-sent events, one write for all that is ready.
pub fn events(app: Arc<App>, login: Login, since: Revision) -> impl Stream<Item = String> + Send {
    futures::stream::unfold(Feed::new(app, login, since), |mut feed| async move {
        // The store has logged any error. The tab connects again, and learns of it then.
        let frames = feed.next().await.ok()??;
        Some((frames, feed))
    })
}

pub struct Feed {
    app: Arc<App>,
    login: Login,
    subscription: Subscription,
    /// The tab has been sent everything up to here.
    rev: Revision,
    behind: bool,
    next_check: Instant,
}

impl Feed {
    pub fn new(app: Arc<App>, login: Login, since: Revision) -> Self {
        // Subscribing before the first read leaves no moment uncovered.
        let subscription = app.bus.subscribe(&login.account.id, None);
        let next_check = Instant::now() + HEARTBEAT;
        Self { app, login, subscription, rev: since.max(0), behind: true, next_check }
    }

    /// What `next` would give without waiting for anything to happen.
    #[cfg(test)]
    pub async fn ready(&mut self) -> Result<String> {
        let mut frames = String::new();
        if self.behind {
            frame(&self.catch_up().await?, &mut frames);
        } else {
            let events = tokio::task::unconstrained(self.subscription.next());
            let events = futures::FutureExt::now_or_never(events).unwrap_or_default();
            self.forward(&events, &mut frames);
        }
        Ok(frames)
    }

    async fn next(&mut self) -> Result<Option<String>> {
        let mut frames = String::new();
        while frames.is_empty() {
            if self.behind {
                frame(&self.catch_up().await?, &mut frames);
            } else if Instant::now() >= self.next_check {
                if !self.check().await? {
                    return Ok(None);
                }
                frames += ": heartbeat\n\n";
            } else if let Ok(events) = timeout_at(self.next_check, self.subscription.next()).await {
                if events.is_empty() {
                    return Ok(None);
                }
                self.forward(&events, &mut frames);
            }
        }
        Ok(Some(frames))
    }

    fn forward(&mut self, events: &[Arc<Event>], frames: &mut String) {
        for event in events {
            match &**event {
                Event::Changes(changes) if changes.rev <= self.rev => continue,
                // Two commits were published out of order. The database has both, and the rest.
                Event::Changes(changes) if changes.since > self.rev => {
                    self.behind = true;
                    return;
                }
                Event::Changes(changes) => self.rev = changes.rev,
                Event::Missed => {
                    self.behind = true;
                    return;
                }
                _ => {}
            }
            frame(event, frames);
        }
    }

    async fn catch_up(&mut self) -> Result<Event> {
        let mut view = self.app.store.view(&self.login.account.id).await?;
        let (restored, current) = view.revisions().await?;
        let since = self.rev;
        self.rev = current.min(since.saturating_add(REVISIONS_IN_AN_EVENT));
        self.behind = self.rev < current;
        match !(restored..=current).contains(&since) {
            true => {
                (self.rev, self.behind) = (current, false);
                Ok(Event::Reset)
            }
            false => Ok(Event::Changes(view.changes(since, self.rev).await?)),
        }
    }

    /// Notices what another process has done. False if the login has ended.
    async fn check(&mut self) -> Result<bool> {
        self.next_check = Instant::now() + HEARTBEAT;
        let current = self.app.store.view(&self.login.account.id).await?.revision().await?;
        self.behind = current != self.rev;
        Ok(self.app.accounts.login(&self.login.secret).await?.is_some())
    }
}

/// Appends one server-sent event.
pub fn frame(value: &impl serde::Serialize, frames: &mut String) {
    let json = serde_json::to_string(value).expect("events have only string keys");
    frames.extend(["data: ", &json, "\n\n"]);
}
