//! Each second a node looks at who else is there, and at what it may have missed of them.

use super::notices::{self, reload_settings};
use crate::{
    model::{Event, Result, Revision, UserId},
    server::{App, link::End, store::Lease},
};
use std::{
    collections::HashMap,
    sync::{Arc, atomic::Ordering},
    time::Duration,
};
use tokio::time::{Instant, sleep, timeout};

const ROUND: Duration = Duration::from_secs(1);
/// For a notice that was never posted, since its node died first.
const RELOAD: Duration = Duration::from_secs(60);

struct Watch {
    own: Lease,
    others: Vec<Lease>,
    /// While events are being missed, the revision that each listener has been told of.
    told: Option<HashMap<UserId, Revision>>,
    reloaded: Instant,
}

impl End for App {
    fn lease(&self) -> Lease {
        self.writer.lease()
    }

    fn hear(&self, user: &UserId, event: &str) {
        if self.bus.has_listener(user) {
            // A node of another release may say what this one cannot read.
            self.bus.publish_here(user, serde_json::from_str(event).unwrap_or(Event::Missed));
        }
    }
}

/// Runs for as long as the server does.
pub async fn watch(app: Arc<App>) {
    if let Some(link) = app.bus.link().cloned() {
        let app = app.clone();
        tokio::spawn(async move { link.run(&*app).await });
    }
    let (own, reloaded) = (app.writer.lease(), Instant::now());
    let mut watch = Watch { own, others: Vec::new(), told: None, reloaded };
    while app.store.is_shared() && !app.bus.is_closed() {
        if watch.round(&app).await.is_err() {
            watch.told = Some(HashMap::new());
        }
        match app.bus.link() {
            Some(link) => drop(timeout(ROUND, link.bell.notified()).await),
            None => sleep(ROUND).await,
        }
    }
}

impl Watch {
    async fn round(&mut self, app: &Arc<App>) -> Result<()> {
        notices::read(app).await?;
        let (own, mut others) = (app.writer.lease(), app.store.leases().await?);
        // Without a lease it has had no notices.
        let was_away = own != self.own;
        if was_away || self.reloaded.elapsed() > RELOAD {
            reload_settings(app).await?;
            (self.own, self.reloaded) = (own, Instant::now());
        }
        let leads = others.first() == Some(&own);
        let led = app.nodes.leads.swap(leads, Ordering::Relaxed);
        others.retain(|lease| *lease != own);
        // Any node may have queued a file.
        if leads && (!led || !self.others.is_empty()) {
            app.indexer.wake();
        }
        let has_left = self.others.iter().any(|lease| !others.contains(lease));
        if has_left {
            app.nodes.departure.notify_one();
        }
        let hears = app.bus.link().map_or(others.is_empty(), |link| link.has_heard_all(&others));
        self.others = others;
        let misses = !hears || has_left || was_away;
        // Once more at the end, for what was written just before it.
        if misses || self.told.is_some() {
            let told = self.tell_listeners(app).await?;
            self.told = misses.then_some(told);
        }
        Ok(())
    }

    /// Has those read the database again for whom it has news.
    async fn tell_listeners(&self, app: &App) -> Result<HashMap<UserId, Revision>> {
        let mut told = HashMap::new();
        for (user, rev, runs_elsewhere) in
            app.store.pulses(self.own, &app.bus.listening_users()).await?
        {
            if runs_elsewhere || self.told.as_ref().and_then(|told| told.get(&user)) != Some(&rev) {
                app.bus.publish_here(&user, Event::Missed);
            }
            told.insert(user, rev);
        }
        Ok(told)
    }
}
