use super::catalog::Catalog;
use crate::{
    model::{Facts, Money, Usage},
    server::providers::{Provider, Request},
};
use std::{sync::Arc, time::Duration};

/// Less than the 90 seconds for which an unused connection is kept open.
const COLD: Duration = Duration::from_secs(60);

/// Where a request for a model goes.
#[derive(Clone)]
pub struct Route {
    pub provider: Provider,
    /// As the provider calls it.
    pub model: String,
    /// `connection/model`.
    pub full_name: String,
    /// As the user knows it.
    pub shown_name: String,
    pub facts: Facts,
    /// Whether `Provider::count` works.
    pub counts: bool,
    pub(super) catalog: Arc<Catalog>,
}

impl Route {
    /// An empty one for this model.
    pub fn request(&self) -> Request {
        Request { model: self.model.clone(), facts: self.facts, ..Request::default() }
    }

    /// `None` is unknown. A model that is free needs no count.
    pub fn cost(&self, usage: Option<Usage>) -> Option<Money> {
        let price = self.facts.price?;
        let is_free = price.rates.input.plus(price.rates.output) == Money(0);
        usage.map(|usage| price.of(usage)).or(is_free.then_some(Money(0)))
    }

    /// Remembers what a refusal has shown, for this reply and for those of the next hour.
    pub fn learn(&mut self, facts: Facts) {
        self.facts = facts.or(self.facts);
        self.catalog.learn(&self.model, facts);
    }

    /// Opens a connection ahead of a message, by asking for the list of models.
    pub fn warm(&self) {
        if self.catalog.is_older_than(COLD) {
            let catalog = self.catalog.clone();
            // A failure is kept in the catalog, and the message will meet it for itself.
            tokio::spawn(async move { catalog.refresh(COLD).await });
        }
    }
}
