//! One connection, and what is remembered of its models.

use crate::{
    model::{Connection, Result},
    server::providers::Provider,
};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

pub type Models = Arc<[String]>;

pub struct Catalog {
    pub connection: Connection,
    /// An error if the stored connection cannot be used.
    pub provider: Result<Provider>,
    last: parking_lot::Mutex<Option<(Instant, Result<Models>)>>,
    /// Lets callers who ask together share one request.
    asking: tokio::sync::Mutex<()>,
}

impl Catalog {
    pub fn new(connection: Connection, provider: Result<Provider>) -> Self {
        Self { connection, provider, last: None.into(), asking: ().into() }
    }

    pub fn full_name(&self, model: &str) -> String {
        format!("{}/{model}", self.connection.name)
    }

    /// The last list, however old, without a request.
    pub fn known_models(&self) -> Option<Models> {
        self.last.lock().as_ref().and_then(|(_, models)| models.clone().ok())
    }

    pub fn is_known_to_have(&self, model: &str) -> bool {
        self.known_models().is_some_and(|models| models.iter().any(|known| known == model))
    }

    /// Asks the provider, unless it gave its list less than `max_age` ago.
    pub async fn models(&self, max_age: Duration) -> Result<Models> {
        let asked = Instant::now();
        let _turn = self.asking.lock().await;
        if let Some((at, models)) = &*self.last.lock()
            && (*at > asked || (models.is_ok() && at.elapsed() < max_age))
        {
            return models.clone();
        }
        let models = self.provider.clone()?.models().await.map(Models::from);
        *self.last.lock() = Some((Instant::now(), models.clone()));
        models
    }
}
