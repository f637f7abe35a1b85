//! A server without HTTP, models or timers, which a test moves a step at a time.

use super::{
    App,
    accounts::Login,
    bus::Bus,
    config::Config,
    errands,
    feed::Feed,
    reply::{by_hand::Replies, take_over},
    store::{Store, View, testing::id},
};
use crate::model::{Account, Delivery, Errand, ErrandId, Result, Revision};
use futures::FutureExt;
use std::{path::Path, sync::Arc};

pub struct Rig {
    pub app: Arc<App>,
    pub replies: Replies,
    pub account: Account,
    /// Breaks "commit, then publish".
    pub publishes_first: bool,
}

fn account(name: &str) -> Account {
    Account { id: id(name), email: format!("{name}@example.com"), admin: false }
}

impl Rig {
    pub async fn new(folder: &Path) -> Self {
        let (store, bus) =
            (Store::open_sqlite(&folder.join("db")).await.unwrap(), Arc::<Bus>::default());
        // The process crashes here, and never the machine.
        store.run_sql("PRAGMA synchronous = OFF").await;
        let replies = Replies::new(store.clone(), bus.clone()).await;
        // Nothing is ever sent there.
        let config = Config::of(&[
            ("OPENAI_BASE_URL", "http://127.0.0.1:1/v1"),
            ("NATTER_DEFAULT_MODEL", "m"),
            ("NATTER_AUTO_CONTINUE", "off"),
            ("NATTER_DATA_DIR", folder.to_str().unwrap()),
        ]);
        let app =
            App::new(config.unwrap(), "secret", store, bus, replies.writer.clone()).await.unwrap();
        Self { app, replies, account: account("nobody"), publishes_first: false }
    }

    pub async fn new_user(&mut self, name: &str) {
        self.account = account(name);
        self.app.store.add_user(&self.account, "hash").await.unwrap();
    }

    pub async fn view(&self) -> View {
        self.app.store.view(&self.account.id).await.unwrap()
    }

    pub fn feed(&self, since: Revision) -> Feed {
        Feed::new(
            self.app.clone(),
            Login { account: self.account.clone(), secret: String::new() },
            since,
        )
    }

    pub async fn deliver(&mut self, id: &ErrandId, errand: &Errand) -> Result<Delivery> {
        let (delivery, started) =
            errands::carry_out(&self.app, &self.account.id, id, errand).await?;
        self.replies.adopt(started);
        Ok(delivery)
    }

    pub async fn commit(&mut self, checkpoint: bool) {
        if self.publishes_first {
            self.replies.publish_uncommitted();
        }
        self.replies.commit(checkpoint).await;
    }

    /// Begins a commit that never reaches the database. A crash must follow.
    pub async fn hang_in_commit(&mut self) {
        let lock = self.app.store.edit(&self.account.id).await.unwrap();
        self.commit(false).now_or_never();
        drop(lock);
    }

    /// Loses all that is in memory, and starts again. Its feeds must have been dropped.
    pub async fn crash(&mut self) {
        let bus = Arc::<Bus>::default();
        self.replies = Replies::new(self.app.store.clone(), bus.clone()).await;
        let app = Arc::get_mut(&mut self.app).unwrap();
        (app.bus, app.writer) = (bus, self.replies.writer.clone());
        take_over(&self.app).await.unwrap();
    }
}
