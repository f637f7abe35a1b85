use super::{catalog::Catalog, prices};
use crate::{
    model::{Connection, Facts, Money, Usage},
    server::providers::{Cure, PictureTokens, Provider, Quirks, Request},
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
    pub fn connection(&self) -> &Connection {
        &self.catalog.connection
    }

    /// An empty one for this model.
    pub fn request(&self) -> Request {
        let quirks = self.catalog.lesson(&self.model).quirks;
        Request { model: self.model.clone(), facts: self.facts, quirks, ..Request::default() }
    }

    /// `None` is unknown. A model that is free needs no count.
    pub fn cost(&self, usage: Option<Usage>) -> Option<Money> {
        let price = self.facts.price?;
        let is_free = price.rates.input.plus(price.rates.output) == Money(0);
        usage.map(|usage| price.of(usage)).or(is_free.then_some(Money(0)))
    }

    pub fn picture_cost(&self, tokens: PictureTokens) -> Option<Money> {
        prices::of_picture(&self.catalog.vendor, &self.model, tokens)
    }

    /// Of so much sound that is transcribed, or so much text that is spoken.
    pub fn speech_cost(&self, seconds: usize, chars: usize) -> Option<Money> {
        prices::of_speech(&self.catalog.vendor, &self.model, [seconds, chars])
    }

    /// Remembers what a refusal has shown, for this reply and for those of the next hour.
    pub fn learn(&mut self, facts: Facts) {
        self.facts = facts.or(self.facts);
        self.catalog.learn(&self.model, |lesson| lesson.facts = facts.or(lesson.facts));
    }

    /// Likewise. False if `cure` is about no quirk, or about one that `sent` already allowed for.
    pub fn learn_quirk(&self, cure: Cure, sent: Quirks) -> bool {
        let quirks = match cure {
            Cure::Plain => Quirks { plain: true, ..sent },
            Cure::OtherCapName => Quirks { other_cap_name: true, ..sent },
            _ => return false,
        };
        self.catalog.learn(&self.model, |lesson| lesson.quirks = quirks);
        quirks != sent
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
