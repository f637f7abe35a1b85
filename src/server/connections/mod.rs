//! The providers that the site is connected to, and which one serves a model.

mod address;
mod admin;
mod catalog;
mod prices;
mod roster;
mod route;
mod settings;

pub use address::{parse_address, parse_base_url, parse_ollama_host};
pub use admin::parse_key;
pub use route::Route;
pub use settings::parse_cache_seconds;

use super::{
    config::Config,
    providers::{self, Engine, Provider, Remote, names},
    secrets::Vault,
    store::{SavedConnection, Store},
};
use crate::model::{
    Connection, Error, ErrorKind, GGUF, Lineup, ModelList, Result, Setting, limits,
};
use catalog::Catalog;
use futures::future::join_all;
use parking_lot::RwLock;
use roster::Roster;
use std::{collections::HashMap, sync::Arc, time::Duration};

/// Short, so that a model that was just downloaded shows up.
const LIST_LIFETIME: Duration = Duration::from_secs(30);

pub struct Connections {
    store: Store,
    vault: Vault,
    http: reqwest::Client,
    watched: reqwest::Client,
    engine: Arc<Engine>,
    ollama: String,
    /// What variables have set.
    pinned: HashMap<Setting, String>,
    roster: RwLock<Arc<Roster>>,
    /// Held from an admin's checks until the roster shows the change.
    changing: tokio::sync::Mutex<()>,
}

impl Connections {
    pub async fn load(config: &Config, store: Store, vault: Vault) -> anyhow::Result<Self> {
        let timeout = config.provider_timeout;
        let http = tokio::task::spawn_blocking(move || providers::http_client(timeout));
        let watched = tokio::task::spawn_blocking(move || providers::watched_client(timeout));
        let this = Self {
            store,
            vault,
            http: http.await??,
            watched: watched.await??,
            engine: Engine::new(config.local_threads),
            ollama: config.ollama.clone(),
            pinned: config.settings.clone(),
            roster: RwLock::default(),
            changing: ().into(),
        };
        let catalogs = config.connections.iter().map(|(connection, key)| {
            let provider = this.provider(&connection.kind, &connection.address, key.clone());
            Arc::new(Catalog::new(connection.clone(), None, provider))
        });
        *this.roster.write() =
            Arc::new(Roster { catalogs: catalogs.collect(), ..Roster::default() });
        this.reload().await?;
        Ok(this)
    }

    /// For after a change by another node.
    pub async fn catch_up(&self) -> Result<()> {
        let _changing = self.changing.lock().await;
        self.reload().await
    }

    /// A connection that has not changed keeps its catalog, and with it what is known of its models.
    async fn reload(&self) -> Result<()> {
        let before = self.roster();
        let pinned = before.catalogs.iter().filter(|catalog| catalog.connection.pinned);
        let mut roster = Roster {
            catalogs: pinned.cloned().collect(),
            models: self.store.model_settings().await?,
            ..Roster::default()
        };
        for saved in self.store.connections().await? {
            if roster.catalog(&saved.name).is_none() {
                let same = before.catalog(&saved.name).filter(|known| {
                    let Connection { kind, address, .. } = &known.connection;
                    (kind, address, &known.sealed_key)
                        == (&saved.kind, &saved.address, &saved.sealed_key)
                });
                roster.catalogs.push(same.cloned().unwrap_or_else(|| Arc::new(self.open(saved))));
            }
        }
        for setting in Setting::ALL {
            let saved = self.store.setting(setting.name()).await?;
            // A saved model lapses with its connection.
            let lives =
                |value: &String| setting == Setting::CacheSeconds || roster.split(value).is_some();
            let value = self.pinned.get(&setting).cloned().or(saved.filter(lives));
            roster.settings.extend(value.map(|value| (setting, value)));
        }
        *self.roster.write() = Arc::new(roster);
        Ok(())
    }

    fn open(&self, saved: SavedConnection) -> Catalog {
        let SavedConnection { name, kind, address, sealed_key } = saved;
        let key = sealed_key.as_ref().map(|sealed| {
            self.vault.open(sealed, &address).ok_or_else(|| {
                let advice = "An admin must connect it again.";
                let message =
                    format!("The connection {name} was saved under another secret key. {advice}");
                Error::new(ErrorKind::Auth, message)
            })
        });
        let provider = key.transpose().and_then(|key| self.provider(&kind, &address, key));
        Catalog::new(Connection { name, kind, address, pinned: false }, sealed_key, provider)
    }

    fn provider(&self, kind: &str, address: &str, key: Option<String>) -> Result<Provider> {
        if kind == GGUF {
            return self.engine.open(address.into()).map(Provider::Local);
        }
        let protocol = providers::protocol(kind, address);
        let protocol = protocol
            .ok_or_else(|| Error::invalid("Natter does not know this kind of provider."))?;
        Ok(Provider::Remote(Remote {
            http: self.http.clone(),
            watched: self.watched.clone(),
            protocol,
            base_url: address.into(),
            key,
        }))
    }

    /// For addresses that an admin has set.
    pub fn http(&self) -> &reqwest::Client {
        &self.http
    }

    fn roster(&self) -> Arc<Roster> {
        self.roster.read().clone()
    }

    /// Fetches the lists ahead of the first page, and logs which providers are not answering.
    pub async fn warm(&self) {
        for error in self.refresh().await {
            tracing::warn!("{error}");
        }
    }

    /// Each connection's name, and whether it lists its models.
    pub async fn answers(&self) -> Vec<(String, Result<()>)> {
        let roster = self.roster();
        let refresh = async |catalog: &Arc<Catalog>| {
            (catalog.connection.name.clone(), catalog.refresh(LIST_LIFETIME).await.map(drop))
        };
        join_all(roster.catalogs.iter().map(refresh)).await
    }

    async fn refresh(&self) -> Vec<Error> {
        let named = |(name, answer): (String, Result<()>)| {
            answer.err().map(|error| Error { message: format!("{name}: {error}"), ..error })
        };
        self.answers().await.into_iter().filter_map(named).collect()
    }

    /// As far as it is known without asking a provider.
    pub fn lineup(&self) -> Lineup {
        self.roster().lineup()
    }

    pub async fn models(&self, with_hidden: bool) -> ModelList {
        let errors = self.refresh().await;
        let roster = self.roster();
        let mut models = roster.all_models();
        models.retain(|model| with_hidden || !model.settings.hidden);
        let (embedders, painters) = (roster.names_of(names::embeds), roster.names_of(names::draws));
        let (transcribers, speakers) =
            (roster.names_of(names::transcribes), roster.names_of(names::speaks));
        ModelList {
            models,
            lineup: roster.lineup(),
            embedders,
            painters,
            transcribers,
            speakers,
            errors,
        }
    }

    /// The names of those that users can pick, and that no budget in dollars can pay for.
    pub async fn unpriced(&self) -> Vec<String> {
        let models = self.models(false).await.models.into_iter();
        models.filter(|model| model.facts.price.is_none()).map(|model| model.id).collect()
    }

    /// Takes `connection/model`, an alias, a bare id that one provider has, or nothing for the
    /// default.
    pub async fn route(&self, model: Option<&str>) -> Result<Route> {
        if model.is_some_and(|m| m.len() > limits::MODEL_BYTES || m.contains(char::is_control)) {
            return Err(Error::invalid("That is not the name of a model."));
        }
        if let Ok(route) = self.roster().route(model) {
            return Ok(route);
        }
        let errors = self.refresh().await;
        self.roster().route(model).map_err(|error| errors.into_iter().next().unwrap_or(error))
    }

    /// The model to move to when `route` is overloaded or out of reach.
    pub async fn fallback(&self, route: &Route) -> Option<Route> {
        let name = self.named_by(Setting::FallbackModel)?;
        let fallback = self.route(Some(&name)).await;
        let fallback = fallback.inspect_err(|error| tracing::warn!("the fallback model: {error}"));
        fallback.ok().filter(|fallback| fallback.full_name != route.full_name)
    }

    /// The name that vectors are stored under, which needs no provider to be up. `None` if only words
    /// are searched.
    pub fn embedding_model(&self) -> Option<String> {
        let roster = self.roster();
        let name = roster.settings.get(&Setting::EmbeddingModel)?;
        Some(roster.aliased(name).unwrap_or(name).to_owned())
    }

    /// The model that a setting names, if it is set.
    pub fn named_by(&self, setting: Setting) -> Option<String> {
        self.roster().settings.get(&setting).cloned()
    }

    pub async fn image_route(&self) -> Result<Route> {
        let errors =
            if self.roster().image_model().is_none() { self.refresh().await } else { Vec::new() };
        let none = || {
            Error::invalid(
                "No model here can draw. An admin can connect OpenAI or Gemini for that.",
            )
        };
        let name = self
            .roster()
            .image_model()
            .ok_or_else(|| errors.into_iter().next().unwrap_or_else(none))?;
        self.route(Some(&name)).await
    }

    /// How long the response cache keeps a reply. `None` is off.
    pub fn cache_lifetime(&self) -> Option<Duration> {
        let seconds = self.roster().settings.get(&Setting::CacheSeconds)?.parse().ok();
        seconds.filter(|seconds| *seconds > 0).map(Duration::from_secs)
    }
}
