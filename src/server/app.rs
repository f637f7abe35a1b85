use super::{
    accounts::Accounts,
    bus::Bus,
    config::Config,
    connections::Connections,
    downloads::Downloads,
    reply::Writer,
    search::Index,
    store::{Edit, Store},
};
use crate::model::{Changes, Event, Result};
use std::sync::Arc;
use tokio::sync::Notify;

/// The parts of a running server.
pub struct App {
    pub config: Config,
    pub store: Store,
    pub bus: Arc<Bus>,
    pub writer: Arc<Writer>,
    pub accounts: Accounts,
    pub connections: Connections,
    pub downloads: Arc<Downloads>,
    pub index: Index,
    /// Asks for the traces of a temporary chat to be erased.
    pub erase: Notify,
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
