//! The site's connections and settings at one moment, and the model that a name means among them.

use super::{Route, catalog::Catalog};
use crate::{
    model::{Error, Facts, Lineup, Model, ModelSettings, Result, Setting},
    server::providers::{Listed, names},
};
use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

#[derive(Default)]
pub struct Roster {
    pub catalogs: Vec<Arc<Catalog>>,
    /// By `connection/model`.
    pub models: BTreeMap<String, ModelSettings>,
    /// Only those that are set.
    pub settings: HashMap<Setting, String>,
}

impl Roster {
    pub fn catalog(&self, name: &str) -> Option<&Arc<Catalog>> {
        self.catalogs.iter().find(|catalog| catalog.connection.name == name)
    }

    pub fn split<'n>(&self, name: &'n str) -> Option<(&Arc<Catalog>, &'n str)> {
        let (connection, model) = name.split_once('/').filter(|(_, model)| !model.is_empty())?;
        Some((self.catalog(connection)?, model))
    }

    /// The full name of the model with this alias.
    pub fn aliased(&self, alias: &str) -> Option<&str> {
        let has = |settings: &ModelSettings| settings.aliases.iter().any(|own| own == alias);
        let mut models = self.models.iter().filter(|(id, _)| self.split(id).is_some());
        models.find(|(_, settings)| has(settings)).map(|(id, _)| id.as_str())
    }

    pub fn lineup(&self) -> Lineup {
        let named = self.models.iter().filter_map(|(id, s)| Some((id.clone(), s.name.clone()?)));
        Lineup {
            connections: self.catalogs.iter().map(|c| c.connection.name.clone()).collect(),
            default: self.default_model(),
            image_model: self.image_model(),
            names: named.collect(),
        }
    }

    fn default_model(&self) -> Option<String> {
        if let Some(name) = self.settings.get(&Setting::DefaultModel) {
            return Some(self.find(name).map_or_else(|_| name.clone(), |(c, m)| c.full_name(m)));
        }
        self.catalogs.iter().find_map(|catalog| {
            let models = catalog.known_models();
            let mut ids = models.iter().map(|model| catalog.full_name(&model.id));
            ids.find(|id| self.models.get(id).is_none_or(|settings| !settings.hidden))
        })
    }

    pub fn names_of(&self, fit: fn(&str) -> bool) -> Vec<String> {
        self.catalogs.iter().flat_map(|catalog| catalog.names_of(fit)).collect()
    }

    pub fn image_model(&self) -> Option<String> {
        self.settings
            .get(&Setting::ImageModel)
            .cloned()
            .or_else(|| self.names_of(names::draws).into_iter().next())
    }

    /// Those that the providers list, and those that the admin has named although they do not.
    pub fn all_models(&self) -> Vec<Model> {
        let mut models = Vec::new();
        for catalog in &self.catalogs {
            let listed = catalog.known_models();
            models.extend(listed.iter().map(|l| self.model(catalog, &catalog.enrich(l.clone()))));
        }
        let unlisted =
            self.models.iter().filter(|(_, settings)| settings.unlisted).map(|(id, _)| id);
        let named = [Setting::DefaultModel, Setting::FallbackModel].map(|s| self.settings.get(&s));
        for name in unlisted.chain(named.into_iter().flatten()) {
            if let Ok((catalog, model)) = self.find(name)
                && models.iter().all(|known| known.id != catalog.full_name(model))
            {
                models.insert(0, self.model(catalog, &catalog.about(model)));
            }
        }
        models
    }

    fn model(&self, catalog: &Catalog, listed: &Listed) -> Model {
        let id = catalog.full_name(&listed.id);
        let settings = self.models.get(&id).cloned().unwrap_or_default();
        let own = Facts { context: settings.context, price: settings.price, ..Facts::default() };
        Model { id, facts: own.or(listed.facts), settings }
    }

    pub fn route(&self, model: Option<&str>) -> Result<Route> {
        if self.catalogs.is_empty() {
            return Err(Error::invalid("No model is connected. An admin can do that in Settings."));
        }
        let name = model.map(str::to_owned).or_else(|| self.default_model());
        let name = name.ok_or_else(|| Error::invalid("The provider has no models yet."))?;
        let (catalog, model) = self.find(&name)?;
        let listed = catalog.about(model);
        let model = self.model(catalog, &listed);
        Ok(Route {
            provider: catalog.provider.clone()?,
            shown_name: model.name().into(),
            facts: model.facts,
            full_name: model.id,
            model: listed.id,
            counts: listed.counts,
            catalog: catalog.clone(),
        })
    }

    fn find<'a>(&'a self, name: &'a str) -> Result<(&'a Arc<Catalog>, &'a str)> {
        if let Some(found) = self.aliased(name).and_then(|id| self.split(id)) {
            return Ok(found);
        }
        let having: Vec<_> = self.catalogs.iter().filter(|c| c.is_known_to_have(name)).collect();
        // A sole provider gets a name that the admin has set, whether or not it lists it.
        let trusted = self
            .settings
            .iter()
            .any(|(setting, set)| *setting != Setting::CacheSeconds && set == name);
        match (self.split(name), &having[..], &self.catalogs[..]) {
            // Some providers' own ids have a slash, as OpenRouter's `openai/gpt-5` has.
            (Some(found), [], _) => Ok(found),
            (Some((catalog, model)), ..) if catalog.is_known_to_have(model) => Ok((catalog, model)),
            (_, [catalog], _) => Ok((catalog, name)),
            (_, [], [catalog]) if trusted => Ok((catalog, name)),
            (_, [], _) => {
                Err(Error::invalid(format!("No provider has the model {name}. Pick another.")))
            }
            (_, [first, ..], _) => Err(Error::invalid(format!(
                "Several providers have {name}. Name one, as in {}.",
                first.full_name(name)
            ))),
        }
    }
}
