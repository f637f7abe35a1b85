//! Adding, testing and removing connections.

use super::{Connections, address, parse_address};
use crate::{
    model::{
        Connection, Error, ErrorKind, GGUF, ModelSettings, NewConnection, Offer, Result, Setting,
        limits, voice,
    },
    server::{
        providers::{Provider, Request, names},
        store::SavedConnection,
    },
};
use std::time::{Duration, Instant};

/// The setting that a model for speech belongs in.
fn speech_role(model: &str) -> Option<Setting> {
    let transcribes = names::transcribes(model).then_some(Setting::TranscriptionModel);
    transcribes.or(names::speaks(model).then_some(Setting::SpeechModel))
}

async fn try_speech(provider: &Provider, role: Setting, model: &str) -> Result<()> {
    match role {
        Setting::SpeechModel => drop(provider.speak(model, None, "Hello.").await?),
        _ => drop(provider.transcribe(model, voice::wav(&[0; voice::SECOND_BYTES])).await?),
    }
    Ok(())
}

/// The model that a new connection starts with.
pub struct Picked {
    pub full_name: String,
    pub chats: bool,
}

impl Connections {
    pub fn list(&self) -> Vec<Connection> {
        self.roster().catalogs.iter().map(|catalog| catalog.connection.clone()).collect()
    }

    /// Tries an address and a key, and saves nothing.
    pub async fn check(&self, new: &NewConnection) -> Result<Offer> {
        let (address, key) = (parse_address(&new.kind, &new.address)?, parse_key(&new.key)?);
        // Its errors are about what was typed, and must not be reworded as the provider's.
        self.provider(&new.kind, &address, None)?;
        let unlisted = new.unlisted_model.trim();
        if unlisted.len() > limits::MODEL_BYTES || unlisted.contains(char::is_control) {
            return Err(Error::invalid("That is not the name of a model."));
        }
        let ask = async |address: String| {
            let provider = self.provider(&new.kind, &address, key.clone())?;
            let models = match unlisted {
                "" => {
                    let ids = provider.models().await?.into_iter().map(|model| model.id);
                    let (chatting, others): (Vec<_>, Vec<_>) =
                        ids.partition(|id| names::can_chat(id));
                    // A server may be there for speech alone.
                    if chatting.is_empty() {
                        others.into_iter().filter(|id| speech_role(id).is_some()).collect()
                    } else {
                        chatting
                    }
                }
                model => {
                    match speech_role(model) {
                        Some(role) => try_speech(&provider, role, model).await?,
                        None => drop(
                            provider
                                .complete(&greeting(Request {
                                    model: model.into(),
                                    ..Request::default()
                                }))
                                .await?,
                        ),
                    }
                    vec![model.to_owned()]
                }
            };
            let is_for_voice = models.iter().all(|model| speech_role(model).is_some());
            Ok::<_, Error>(Offer { address, models, is_for_voice })
        };
        // People leave `/v1` out, and some servers list models without it but chat only with it.
        let offer = match address::lacks_version(&new.kind, &address) {
            true => match ask(format!("{address}/v1")).await {
                Err(error) if error.kind == ErrorKind::Invalid => ask(address).await,
                answer => answer,
            },
            false => ask(address).await,
        };
        let offer = offer.map_err(|error| reworded(error, new))?;
        if offer.models.is_empty() {
            let message = "The provider answers, but has no chat models. Add one there first.";
            return Err(Error::invalid(message));
        }
        Ok(offer)
    }

    pub async fn find_ollama(&self) -> Result<Offer> {
        let address = self.ollama.clone();
        let found = self
            .check(&NewConnection { kind: "ollama".into(), address, ..Default::default() })
            .await;
        found.map_err(|error| match error.kind {
            ErrorKind::Network | ErrorKind::Timeout => {
                let place = self.ollama.trim_end_matches("/v1");
                let advice = "Start it, or set OLLAMA_HOST to where it runs.";
                Error { message: format!("Ollama does not answer at {place}. {advice}"), ..error }
            }
            _ => error,
        })
    }

    /// The site's only connection also gives the default, and a model for speech takes up that work.
    pub async fn connect(&self, new: &NewConnection, model: &str) -> Result<Picked> {
        let Offer { address, models, .. } = self.check(new).await?;
        if !models.iter().any(|offered| offered == model) {
            return Err(Error::invalid("Pick one of the provider's models."));
        }
        let _changing = self.changing.lock().await;
        let name = name_for(new, &address, &self.list())?;
        self.save(name.clone(), new, address).await?;

        let (role, model) = (speech_role(model), format!("{name}/{model}"));
        if let Some(setting) = role {
            self.store.save_setting(setting.name(), &model).await?;
            // A server that both listens and speaks also fills the other place, if that is empty.
            let is_vacant = |role: &Setting| {
                *role != setting && self.roster().settings.get(role).is_none_or(String::is_empty)
            };
            let vacancy = |id| Some((speech_role(id).filter(is_vacant)?, id));
            if let Some((role, id)) = models.iter().map(String::as_str).find_map(vacancy) {
                self.store.save_setting(role.name(), &format!("{name}/{id}")).await?;
            }
            return self.reload().await.map(|()| Picked { full_name: model, chats: false });
        }
        if !new.unlisted_model.trim().is_empty() {
            let settings = self.roster().models.get(&model).cloned().unwrap_or_default();
            let settings = ModelSettings { unlisted: true, ..settings };
            self.store.save_model_settings(&[(model.clone(), settings)]).await?;
        }
        if self.list().iter().all(|other| other.name == name) {
            self.store.save_setting(Setting::DefaultModel.name(), &model).await?;
        }
        self.reload().await.map(|()| Picked { full_name: model, chats: true })
    }

    /// Has a model say a word, since a list alone proves neither the key nor the credit. Returns
    /// what happened, for the admin to read.
    pub async fn test(&self, name: &str) -> Result<String> {
        let roster = self.roster();
        let catalog = roster.catalog(name).ok_or_else(|| Error::not_found("connection"))?;
        let listed = catalog.refresh(Duration::ZERO).await;
        let mut models = roster.all_models();
        models.retain(|model| model.id.starts_with(&catalog.full_name("")));
        let default = roster.lineup().default;
        let likeliest = models.iter().min_by_key(|model| {
            let price = model.facts.price.map_or(u64::MAX, |price| price.rates.output.0);
            (
                Some(&model.id) != default.as_ref(),
                !model.settings.unlisted,
                model.settings.hidden,
                price,
            )
        });
        let began = Instant::now();
        let answered = if let Some(model) = likeliest {
            let route = roster.route(Some(&model.id))?;
            route.provider.complete(&greeting(route.request())).await?;
            model.name().to_owned()
        } else {
            let chosen = [Setting::SpeechModel, Setting::TranscriptionModel];
            let chosen = chosen.iter().filter_map(|role| roster.settings.get(role).cloned());
            let found = chosen.chain(catalog.names_of(|_| true)).find_map(|full_name| {
                let model = full_name.strip_prefix(&catalog.full_name(""))?;
                Some((speech_role(model)?, model.to_owned()))
            });
            let Some((role, model)) = found else {
                return listed
                    .and(Err(Error::invalid("The provider answers, but has no chat models.")));
            };
            try_speech(&catalog.provider.clone()?, role, &model).await?;
            model
        };
        Ok(format!("It works. {answered} answered in {} ms.", began.elapsed().as_millis()))
    }

    /// For a user's own.
    pub async fn check_key(&self, connection: &Connection, key: &str) -> Result<()> {
        match self.provider(&connection.kind, &connection.address, Some(key.into()))?.models().await
        {
            // Some providers have no list, which says nothing of the key.
            Err(failure) if failure.error.kind == ErrorKind::Auth => {
                Err(Error::invalid("The provider does not accept this key."))
            }
            _ => Ok(()),
        }
    }

    pub async fn replace_key(&self, name: &str, key: String) -> Result<()> {
        let Connection { name, kind, address, .. } = self.changeable(name)?;
        let (roster, prefix) = (self.roster(), format!("{name}/"));
        let mut unlisted = roster.models.iter().filter(|(_, settings)| settings.unlisted);
        let unlisted_model =
            unlisted.find_map(|(id, _)| id.strip_prefix(&prefix)).unwrap_or_default().into();
        let new = NewConnection { kind, address, key, name, unlisted_model };
        let address = self.check(&new).await?.address;
        let _changing = self.changing.lock().await;
        self.save(self.changeable(&new.name)?.name, &new, address).await?;
        self.reload().await
    }

    pub async fn disconnect(&self, name: &str) -> Result<()> {
        let _changing = self.changing.lock().await;
        self.store.delete_connection(&self.changeable(name)?.name).await?;
        self.reload().await
    }

    fn changeable(&self, name: &str) -> Result<Connection> {
        match self.list().into_iter().find(|connection| connection.name == name) {
            None => Err(Error::not_found("connection")),
            Some(connection) if connection.pinned => Err(Error::conflict(
                "This is set by environment variables, and can only be changed there.",
            )),
            Some(connection) => Ok(connection),
        }
    }

    async fn save(&self, name: String, new: &NewConnection, address: String) -> Result<()> {
        let sealed_key = parse_key(&new.key)?.map(|key| self.vault.seal(&key, &address));
        self.store
            .save_connection(&SavedConnection { name, kind: new.kind.clone(), address, sealed_key })
            .await
    }
}

fn greeting(request: Request) -> Request {
    Request { max_output_tokens: Some(16), ..request }.asking("Say OK.".into())
}

fn name_for(new: &NewConnection, address: &str, others: &[Connection]) -> Result<String> {
    let is_free = |name: &String| others.iter().all(|other| other.name != *name);
    let typed = new.name.trim().to_lowercase();
    if typed.is_empty() {
        let stem = address::connection_name(&new.kind, address);
        let mut names = [stem.clone()].into_iter().chain((2..).map(|n| format!("{stem}-{n}")));
        return Ok(names.find(is_free).unwrap_or_default());
    }
    check_word("A connection's name", &typed)?;
    match is_free(&typed) {
        true => Ok(typed),
        false => Err(Error::conflict(format!(
            "Another connection is called {typed}. Pick another name."
        ))),
    }
}

/// For what programs will type: a connection's name, or an alias.
pub(super) fn check_word(what: &str, word: &str) -> Result<()> {
    let plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    match plain && (1..=limits::NAME_CHARS).contains(&word.len()) {
        true => Ok(()),
        false => Err(Error::invalid(format!(
            "{what} is one word of up to {} letters from a to z, digits, dots and dashes.",
            limits::NAME_CHARS
        ))),
    }
}

/// The usual advice is for someone in a chat, not for the admin who is typing the key.
fn reworded(error: Error, new: &NewConnection) -> Error {
    let message = match error.kind {
        ErrorKind::Auth if new.key.trim().is_empty() => "This provider needs an API key.",
        ErrorKind::Auth => {
            "The provider did not accept the API key. Check that it is whole, and for this provider."
        }
        ErrorKind::Invalid if new.kind != GGUF && new.unlisted_model.trim().is_empty() => {
            "No list of models is at this address. It usually ends in /v1."
        }
        _ => return error,
    };
    Error { message: message.into(), ..error }
}

pub fn parse_key(key: &str) -> Result<Option<String>> {
    let key = key.trim();
    if key.len() > limits::CONNECTION_FIELD_BYTES || !key.bytes().all(|b| b.is_ascii_graphic()) {
        return Err(Error::invalid("That does not look like an API key. Copy it again."));
    }
    Ok((!key.is_empty()).then(|| key.to_owned()))
}
