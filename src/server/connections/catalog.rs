//! One connection, and what is remembered of its models.

use super::prices;
use crate::{
    model::{Connection, Facts, Result},
    server::providers::{Listed, Provider, vendor},
};
use parking_lot::Mutex;
use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

pub type Models = Arc<[Listed]>;

/// After this, a server that was restarted with more room gets to show it.
const LESSON_LIFETIME: Duration = Duration::from_secs(3_600);

pub struct Catalog {
    pub connection: Connection,
    /// Tells whether a stored connection is still this one.
    pub sealed_key: Option<String>,
    /// An error if the stored connection cannot be used.
    pub provider: Result<Provider>,
    vendor: String,
    memory: Mutex<Memory>,
    /// Lets callers who ask together share one request.
    asking: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct Memory {
    /// The last list that came. It outlives an outage, so that the fallback gets its turn.
    models: Option<Models>,
    asked: Option<(Instant, Result<()>)>,
    /// What the provider's refusals have taught, by model.
    lessons: HashMap<String, (Instant, Facts)>,
}

impl Catalog {
    pub fn new(
        connection: Connection,
        sealed_key: Option<String>,
        provider: Result<Provider>,
    ) -> Self {
        let vendor = vendor(&connection.kind, &connection.address).to_owned();
        Self {
            connection,
            sealed_key,
            provider,
            vendor,
            memory: Mutex::default(),
            asking: ().into(),
        }
    }

    pub fn full_name(&self, model: &str) -> String {
        format!("{}/{model}", self.connection.name)
    }

    /// However old, and without a request.
    pub fn known_models(&self) -> Models {
        self.memory.lock().models.clone().unwrap_or_default()
    }

    pub fn is_known_to_have(&self, model: &str) -> bool {
        self.known_models().iter().any(|known| known.id == model)
    }

    /// What the provider has said of a model, over what the data set says.
    pub fn about(&self, model: &str) -> Listed {
        let listed = self.known_models().iter().find(|known| known.id == model).cloned();
        self.enrich(listed.unwrap_or_else(|| Listed { id: model.into(), ..Listed::default() }))
    }

    pub fn enrich(&self, listed: Listed) -> Listed {
        let lesson = self.memory.lock().lessons.get(&listed.id).copied();
        let lesson = lesson.filter(|(at, _)| at.elapsed() < LESSON_LIFETIME);
        let facts = lesson.map_or(listed.facts, |(_, learned)| learned.or(listed.facts));
        Listed { facts: facts.or(prices::facts(&self.vendor, &listed.id)), ..listed }
    }

    pub fn learn(&self, model: &str, facts: Facts) {
        let lessons = &mut self.memory.lock().lessons;
        lessons.retain(|_, (at, _)| at.elapsed() < LESSON_LIFETIME);
        let facts = lessons.get(model).map_or(facts, |(_, earlier)| facts.or(*earlier));
        lessons.insert(model.into(), (Instant::now(), facts));
    }

    /// Asks the provider for its list, unless it gave that less than `max_age` ago.
    pub async fn refresh(&self, max_age: Duration) -> Result<()> {
        let wanted = Instant::now();
        let _turn = self.asking.lock().await;
        if let Some((at, outcome)) = &self.memory.lock().asked
            && (*at > wanted || (outcome.is_ok() && at.elapsed() < max_age))
        {
            return outcome.clone();
        }
        let models = self.provider.clone()?.models().await;
        let mut memory = self.memory.lock();
        let outcome = models.map(|models| memory.models = Some(models.into())).map_err(Into::into);
        memory.asked = Some((Instant::now(), outcome.clone()));
        outcome
    }

    /// Whether the provider was last asked, with any outcome, more than `age` ago.
    pub fn is_older_than(&self, age: Duration) -> bool {
        self.memory.lock().asked.as_ref().is_none_or(|(at, _)| at.elapsed() > age)
    }
}
