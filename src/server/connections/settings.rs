//! What the admin says about single models, and about the site's use of them.

use super::{Connections, admin::check_word};
use crate::{
    model::{Error, ModelSettings, Result, Setting, SettingValue, limits},
    server::providers::Embedding,
};

impl Connections {
    pub fn settings(&self) -> Vec<SettingValue> {
        let roster = self.roster();
        let value = |setting| SettingValue {
            setting,
            value: roster.settings.get(&setting).cloned().unwrap_or_default(),
            pinned: self.pinned.contains_key(&setting),
        };
        Setting::ALL.map(value).into()
    }

    /// An empty value unsets it.
    pub async fn save_setting(&self, setting: Setting, value: &str) -> Result<()> {
        if self.pinned.contains_key(&setting) {
            let variable = setting.variable();
            return Err(Error::conflict(format!(
                "This is set by {variable}, and can only be changed there."
            )));
        }
        let value = match (setting, value.trim()) {
            (_, "") => String::new(),
            (Setting::CacheSeconds, seconds) => parse_cache_seconds(seconds)?.to_string(),
            // A wrong one would cost every file its vectors.
            (Setting::EmbeddingModel, model) => {
                let route = self.route(Some(model)).await?;
                route.provider.embed(&route.model, &["Hello."], Embedding::Question).await?;
                route.full_name
            }
            (Setting::TranscriptionModel | Setting::SpeechModel, model) => {
                let route = self.route(Some(model)).await?;
                route.provider.check_speech().map(|()| route.full_name)?
            }
            (_, model) => self.route(Some(model)).await?.full_name,
        };
        let _changing = self.changing.lock().await;
        self.store.save_setting(setting.name(), &value).await?;
        self.reload().await
    }

    pub async fn save_model(&self, id: &str, settings: ModelSettings) -> Result<()> {
        let (id, settings) = (self.route(Some(id)).await?.full_name, tidy(settings)?);
        let _changing = self.changing.lock().await;
        let roster = self.roster();
        // An alias moves: giving `fast` to a new model is the reason to have one.
        let losers =
            roster.models.iter().filter(|(other, _)| **other != id).filter_map(|(other, had)| {
                let mut kept = had.clone();
                kept.aliases.retain(|alias| !settings.aliases.contains(alias));
                (kept != *had).then(|| (other.clone(), kept))
            });
        let mut changes: Vec<_> = losers.collect();
        changes.push((id, settings));
        self.store.save_model_settings(&changes).await?;
        self.reload().await
    }

    /// Hides or shows all of a connection's models. Some list hundreds.
    pub async fn hide_models(&self, connection: &str, hidden: bool) -> Result<()> {
        let _changing = self.changing.lock().await;
        let roster = self.roster();
        let prefix =
            roster.catalog(connection).ok_or_else(|| Error::not_found("connection"))?.full_name("");
        let own = roster.all_models().into_iter().filter(|model| model.id.starts_with(&prefix));
        let changes: Vec<_> = own.map(|m| (m.id, ModelSettings { hidden, ..m.settings })).collect();
        self.store.save_model_settings(&changes).await?;
        self.reload().await
    }
}

pub fn parse_cache_seconds(text: &str) -> Result<u32> {
    let seconds = text.parse().ok().filter(|seconds| *seconds <= limits::CACHE_SECONDS);
    seconds.ok_or_else(|| {
        Error::invalid("The cache's lifetime is a number of seconds, a year at most.")
    })
}

fn tidy(mut settings: ModelSettings) -> Result<ModelSettings> {
    let name = settings.name.as_deref().map(str::trim).filter(|name| !name.is_empty());
    if name.is_some_and(|n| n.chars().count() > limits::NAME_CHARS || n.contains(char::is_control))
    {
        let most = limits::NAME_CHARS;
        return Err(Error::invalid(format!(
            "A model's name is one line of up to {most} characters."
        )));
    } else if settings.aliases.len() > limits::ALIASES_OF_A_MODEL {
        let most = limits::ALIASES_OF_A_MODEL;
        return Err(Error::invalid(format!("A model may have {most} aliases at most.")));
    } else if settings.context.is_some_and(|size| !(256..=limits::TOKENS).contains(&size)) {
        return Err(Error::invalid(
            "The context size is a number of tokens, from 256 to 100 million.",
        ));
    }
    settings.name = name.map(str::to_owned);
    settings.aliases.iter().try_for_each(|alias| check_word("An alias", alias))?;
    settings.aliases.sort();
    settings.aliases.dedup();
    Ok(settings)
}
