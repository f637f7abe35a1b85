//! What an admin does with connections.

use super::{Connections, DEFAULT_MODEL_SETTING, address, parse_base_url};
use crate::{
    model::{Connection, Error, ErrorKind, Offer, Result, limits},
    server::{
        providers::{CHAT_COMPLETIONS, Provider},
        store::SavedConnection,
    },
};

impl Connections {
    pub fn list(&self) -> Vec<Connection> {
        self.catalogs().iter().map(|catalog| catalog.connection.clone()).collect()
    }

    /// Tries an address and a key, and saves nothing.
    pub async fn check(&self, base_url: &str, key: &str) -> Result<Offer> {
        let (base_url, key) = (parse_base_url(base_url)?, parse_key(key)?);
        let ask = async |base_url: String| {
            let (http, key) = (self.http.clone(), key.clone());
            let provider = Provider { http, protocol: CHAT_COMPLETIONS, base_url, key };
            Ok::<_, Error>(Offer { models: provider.models().await?, base_url: provider.base_url })
        };
        // People leave `/v1` out, and some servers list models without it but chat only with it.
        let offer = match base_url.split('/').count() {
            3 => match ask(format!("{base_url}/v1")).await {
                Err(error) if error.kind == ErrorKind::Invalid => ask(base_url).await,
                answer => answer,
            },
            _ => ask(base_url).await,
        };
        let offer = offer.map_err(|error| reworded(error, key.is_some()))?;
        if offer.models.is_empty() {
            let message = "The provider answers, but has no chat models. Add one there first.";
            return Err(Error::invalid(message));
        }
        Ok(offer)
    }

    /// Saves a connection, or a new key for one at the same address. The site's only connection also
    /// gives the default. Returns the model's full name.
    pub async fn connect(&self, base_url: &str, key: &str, model: &str) -> Result<String> {
        let Offer { base_url, models } = self.check(base_url, key).await?;
        if !models.iter().any(|offered| offered == model) {
            return Err(Error::invalid("Pick one of the provider's models."));
        }
        let saved = self.store.connections().await?;
        let taken = |name: &String| {
            self.list().iter().any(|connection| connection.pinned && connection.name == *name)
                || saved.iter().any(|other| other.name == *name && other.base_url != base_url)
        };
        let stem = address::connection_name(&base_url);
        let known = saved.iter().filter(|other| other.base_url == base_url).map(|c| c.name.clone());
        let mut names = known.chain([stem.clone()]).chain((2..).map(|n| format!("{stem}-{n}")));
        let name = names.find(|name| !taken(name)).unwrap_or_default();

        let sealed_key = parse_key(key)?.map(|key| self.vault.seal(&key, &base_url));
        let protocol = CHAT_COMPLETIONS.name().into();
        let connection = SavedConnection { name, protocol, base_url, sealed_key };
        self.store.save_connection(&connection).await?;
        let model = format!("{}/{model}", connection.name);
        if self.list().iter().all(|other| other.name == connection.name) {
            self.store.save_setting(DEFAULT_MODEL_SETTING, &model).await?;
        }
        self.reload().await.map(|()| model)
    }

    pub async fn disconnect(&self, name: &str) -> Result<()> {
        match self.list().iter().find(|connection| connection.name == name) {
            None => return Err(Error::not_found("connection")),
            Some(connection) if connection.pinned => {
                return Err(pinned("OPENAI_BASE_URL or its key"));
            }
            Some(_) => self.store.delete_connection(name).await?,
        }
        self.reload().await
    }

    pub async fn set_default(&self, model: &str) -> Result<()> {
        if self.pinned_default.is_some() {
            return Err(pinned("NATTER_DEFAULT_MODEL"));
        }
        let route = self.route(Some(model)).await?;
        self.store.save_setting(DEFAULT_MODEL_SETTING, &route.full_name).await?;
        self.reload().await
    }
}

/// The usual advice is for someone in a chat, not for the admin who is typing the key.
fn reworded(error: Error, has_key: bool) -> Error {
    let message = match error.kind {
        ErrorKind::Auth if has_key => {
            "The provider did not accept the API key. Check that it is whole, and for this provider."
        }
        ErrorKind::Auth => "This provider needs an API key.",
        ErrorKind::Invalid => "No list of models is at this address. It usually ends in /v1.",
        _ => return error,
    };
    Error { message: message.into(), ..error }
}

fn pinned(variable: &str) -> Error {
    Error::conflict(format!("This is set by {variable}, and can only be changed there."))
}

fn parse_key(key: &str) -> Result<Option<String>> {
    let key = key.trim();
    if key.len() > limits::CONNECTION_FIELD_BYTES || !key.bytes().all(|b| b.is_ascii_graphic()) {
        return Err(Error::invalid("That does not look like an API key. Copy it again."));
    }
    Ok((!key.is_empty()).then(|| key.to_owned()))
}
