use super::{
    accounts::Accounts,
    bus::Bus,
    config::Config,
    connections::Connections,
    downloads::Downloads,
    reply::Writer,
    store::{Edit, Store},
};
use crate::model::{Changes, Event, Result};
use std::sync::Arc;

/// The parts of a running server.
pub struct App {
    pub config: Config,
    pub store: Store,
    pub bus: Arc<Bus>,
    pub writer: Arc<Writer>,
    pub accounts: Accounts,
    pub connections: Connections,
    pub downloads: Arc<Downloads>,
}

impl App {
    /// Commit, then publish.
    pub async fn commit(&self, edit: Edit) -> Result<Changes> {
        let user = edit.user().clone();
        let changes = edit.commit().await?;
        self.bus.publish(&user, Event::Changes(changes.clone()));
        Ok(changes)
    }
}
