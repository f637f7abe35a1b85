//! One connection, and what is remembered of its models.

use super::prices;
use crate::{
    model::{Connection, Facts, Result},
    server::providers::{Listed, Provider, Quirks, names, vendor},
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
    pub vendor: String,
    memory: Mutex<Memory>,
    /// Lets callers who ask together share one request.
    asking: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct Memory {
    /// The last list that came. It outlives an outage, so that the fallback gets its turn.
    models: Option<Models>,
    /// The ids of those in it that cannot chat.
    others: Vec<String>,
    asked: Option<(Instant, Result<()>)>,
    /// What the provider's refusals have taught, by model.
    lessons: HashMap<String, (Instant, Lesson)>,
}

#[derive(Clone, Copy, Default)]
pub struct Lesson {
    pub facts: Facts,
    pub quirks: Quirks,
}

impl Memory {
    /// Ollama tells a model's context size only while the model is loaded.
    fn take_list(&mut self, mut models: Vec<Listed>) {
        self.others = models
            .extract_if(.., |model| !names::can_chat(&model.id))
            .map(|model| model.id)
            .collect();
        let before = self.models.take().unwrap_or_default();
        let sizes: HashMap<_, _> = before.iter().map(|m| (&m.id, m.facts.context)).collect();
        for model in &mut models {
            model.facts.context = model.facts.context.or(sizes.get(&model.id).copied().flatten());
        }
        self.models = Some(models.into());
    }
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
            || self.memory.lock().others.iter().any(|id| id == model)
    }

    /// The full names of those that are known and `fit`, whether or not they can chat.
    pub fn names_of(&self, fit: fn(&str) -> bool) -> Vec<String> {
        let mut ids = self.memory.lock().others.clone();
        ids.extend(self.known_models().iter().map(|model| model.id.clone()));
        ids.iter().filter(|id| fit(id)).map(|id| self.full_name(id)).collect()
    }

    /// What the provider has said of a model, over what the data set says.
    pub fn about(&self, model: &str) -> Listed {
        let listed = self.known_models().iter().find(|known| known.id == model).cloned();
        self.enrich(listed.unwrap_or_else(|| Listed { id: model.into(), ..Listed::default() }))
    }

    pub fn enrich(&self, listed: Listed) -> Listed {
        let facts = self.lesson(&listed.id).facts.or(listed.facts);
        Listed { facts: facts.or(prices::facts(&self.vendor, &listed.id)), ..listed }
    }

    pub fn lesson(&self, model: &str) -> Lesson {
        let lesson = self.memory.lock().lessons.get(model).copied();
        let lesson = lesson.filter(|(at, _)| at.elapsed() < LESSON_LIFETIME);
        lesson.map(|(_, lesson)| lesson).unwrap_or_default()
    }

    pub fn learn(&self, model: &str, add: impl FnOnce(&mut Lesson)) {
        let lessons = &mut self.memory.lock().lessons;
        lessons.retain(|_, (at, _)| at.elapsed() < LESSON_LIFETIME);
        let mut lesson = lessons.get(model).map(|(_, earlier)| *earlier).unwrap_or_default();
        add(&mut lesson);
        lessons.insert(model.into(), (Instant::now(), lesson));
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
        let outcome = models.map(|models| memory.take_list(models)).map_err(Into::into);
        memory.asked = Some((Instant::now(), outcome.clone()));
        outcome
    }

    /// Whether the provider was last asked, with any outcome, more than `age` ago.
    pub fn is_older_than(&self, age: Duration) -> bool {
        self.memory.lock().asked.as_ref().is_none_or(|(at, _)| at.elapsed() > age)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_context_size_outlives_a_list_that_leaves_it_out() {
        let mut memory = Memory::default();
        let sizes = [Some(4_096), None, Some(8_192)].map(|context| {
            let facts = Facts { context, ..Facts::default() };
            memory.take_list(vec![Listed { id: "m".into(), facts, counts: false }]);
            memory.models.as_ref().unwrap()[0].facts.context
        });
        assert_eq!(sizes, [4_096, 4_096, 8_192].map(Some));
    }
}
