//! The providers that the site is connected to, and which one serves a model.

mod address;
mod admin;
mod catalog;

pub use address::parse_base_url;

use super::{
    config::Config,
    providers::{self, Provider},
    secrets::Vault,
    store::{SavedConnection, Store},
};
use crate::model::{Connection, Error, ErrorKind, ModelList, Result, limits};
use catalog::Catalog;
use futures::future::join_all;
use parking_lot::RwLock;
use std::{sync::Arc, time::Duration};

const DEFAULT_MODEL_SETTING: &str = "default_model";
/// Short, so that a model that was just downloaded shows up.
const LIST_LIFETIME: Duration = Duration::from_secs(30);

/// Where a request for a model goes.
#[derive(Clone)]
pub struct Route {
    pub provider: Provider,
    /// As the provider calls it.
    pub model: String,
    /// `connection/model`.
    pub full_name: String,
}

pub struct Connections {
    store: Store,
    vault: Vault,
    http: reqwest::Client,
    pinned: Option<Arc<Catalog>>,
    pinned_default: Option<String>,
    state: RwLock<State>,
}

#[derive(Clone, Default)]
struct State {
    catalogs: Vec<Arc<Catalog>>,
    default: Option<String>,
}

impl Connections {
    pub async fn load(config: &Config, store: Store, vault: Vault) -> anyhow::Result<Self> {
        let timeout = config.provider_timeout;
        // It reads the system's certificates from disk.
        let http = tokio::task::spawn_blocking(move || providers::http_client(timeout)).await??;
        let pinned = config.openai.as_ref().map(|openai| {
            let (base_url, key) = (openai.base_url.clone(), openai.key.clone());
            let connection =
                Connection { name: "openai".into(), base_url: base_url.clone(), pinned: true };
            let protocol = providers::CHAT_COMPLETIONS;
            let provider = Provider { http: http.clone(), protocol, base_url, key };
            Arc::new(Catalog::new(connection, Ok(provider)))
        });
        let pinned_default = config.default_model.clone();
        let this = Self { store, vault, http, pinned, pinned_default, state: RwLock::default() };
        this.reload().await?;
        Ok(this)
    }

    async fn reload(&self) -> Result<()> {
        let mut catalogs = Vec::from_iter(self.pinned.clone());
        for saved in self.store.connections().await? {
            if catalogs.iter().all(|catalog| catalog.connection.name != saved.name) {
                let provider = self.open(&saved);
                let connection =
                    Connection { name: saved.name, base_url: saved.base_url, pinned: false };
                catalogs.push(Arc::new(Catalog::new(connection, provider)));
            }
        }
        let saved_default = self.store.setting(DEFAULT_MODEL_SETTING).await?;
        // The saved default lapses with its connection.
        let saved_default = saved_default.filter(|model| split(&catalogs, model).is_some());
        *self.state.write() =
            State { catalogs, default: self.pinned_default.clone().or(saved_default) };
        Ok(())
    }

    fn open(&self, saved: &SavedConnection) -> Result<Provider> {
        let unusable = |why: &str| {
            let advice = "An admin must connect it again in Settings.";
            Error::new(ErrorKind::Auth, format!("The connection {} {why}. {advice}", saved.name))
        };
        let protocol = providers::protocol(&saved.protocol)
            .ok_or_else(|| unusable("needs a newer version of Natter"))?;
        let key = saved.sealed_key.as_ref().map(|sealed| {
            let key = self.vault.open(sealed, &saved.base_url);
            key.ok_or_else(|| unusable("was saved under another secret key"))
        });
        let (http, base_url) = (self.http.clone(), saved.base_url.clone());
        Ok(Provider { http, protocol, base_url, key: key.transpose()? })
    }

    fn catalogs(&self) -> Vec<Arc<Catalog>> {
        self.state.read().catalogs.clone()
    }

    /// Fetches the lists ahead of the first page, and logs which providers are not answering.
    pub async fn warm(&self) {
        for error in self.models().await.errors {
            tracing::warn!("{error}");
        }
    }

    /// As far as it is known without asking a provider.
    pub fn default_model(&self) -> Option<String> {
        let State { catalogs, default } = self.state.read().clone();
        match default {
            Some(name) => Some(find(&catalogs, &name, true).map_or(name, |(c, m)| c.full_name(&m))),
            None => catalogs.iter().find_map(|c| Some(c.full_name(c.known_models()?.first()?))),
        }
    }

    pub async fn models(&self) -> ModelList {
        let catalogs = self.catalogs();
        let answers = join_all(catalogs.iter().map(|catalog| catalog.models(LIST_LIFETIME))).await;
        let (default, default_pinned) = (self.default_model(), self.pinned_default.is_some());
        let mut list = ModelList { default, default_pinned, ..ModelList::default() };
        for (catalog, answer) in catalogs.iter().zip(answers) {
            match answer {
                Ok(models) => list.models.extend(models.iter().map(|m| catalog.full_name(m))),
                Err(error) => {
                    let message = format!("{}: {error}", catalog.connection.name);
                    list.errors.push(Error { message, ..error });
                }
            }
        }
        if let Some(default) = list.default.clone().filter(|name| !list.models.contains(name)) {
            list.models.insert(0, default);
        }
        list
    }

    /// Takes `connection/model`, a bare id that one provider has, or nothing for the default.
    pub async fn route(&self, model: Option<&str>) -> Result<Route> {
        if model.is_some_and(|m| m.len() > limits::MODEL_BYTES || m.contains(char::is_control)) {
            return Err(Error::invalid("That is not the name of a model."));
        }
        if let Ok(route) = self.known_route(model) {
            return Ok(route);
        }
        let errors = self.models().await.errors;
        self.known_route(model).map_err(|error| errors.into_iter().next().unwrap_or(error))
    }

    fn known_route(&self, model: Option<&str>) -> Result<Route> {
        let catalogs = self.catalogs();
        if catalogs.is_empty() {
            return Err(Error::invalid("No model is connected. An admin can do that in Settings."));
        }
        let name = model.map(str::to_owned).or_else(|| self.default_model());
        let name = name.ok_or_else(|| Error::invalid("The provider has no models yet."))?;
        let (catalog, model) = find(&catalogs, &name, self.pinned_default.as_ref() == Some(&name))?;
        Ok(Route {
            provider: catalog.provider.clone()?,
            full_name: catalog.full_name(&model),
            model,
        })
    }
}

fn split<'a, 'n>(catalogs: &'a [Arc<Catalog>], name: &'n str) -> Option<(&'a Catalog, &'n str)> {
    let (connection, model) = name.split_once('/').filter(|(_, model)| !model.is_empty())?;
    Some((catalogs.iter().find(|catalog| catalog.connection.name == connection)?, model))
}

/// A `trusted` name is the admin's own, and a sole provider gets it whether or not it lists it.
fn find<'a>(
    catalogs: &'a [Arc<Catalog>],
    name: &str,
    trusted: bool,
) -> Result<(&'a Catalog, String)> {
    let having: Vec<_> = catalogs.iter().filter(|c| c.is_known_to_have(name)).collect();
    match (split(catalogs, name), &having[..], catalogs) {
        // Some providers' own ids have a slash, as OpenRouter's `openai/gpt-5` has.
        (Some((catalog, model)), [], _) => Ok((catalog, model.into())),
        (Some((catalog, model)), ..) if catalog.is_known_to_have(model) => {
            Ok((catalog, model.into()))
        }
        (_, [catalog], _) => Ok((catalog, name.into())),
        (_, [], [catalog]) if trusted => Ok((catalog, name.into())),
        (_, [], _) => {
            Err(Error::invalid(format!("No provider has the model {name}. Pick another.")))
        }
        (_, [first, ..], _) => Err(Error::invalid(format!(
            "Several providers have {name}. Name one, as in {}.",
            first.full_name(name)
        ))),
    }
}
