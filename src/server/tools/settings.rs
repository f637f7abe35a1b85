//! The search engine, and the caps on what tools may do in one reply.

use crate::{
    model::{Error, Money, Result, ToolSetting, limits},
    server::{connections::parse_base_url, secrets::Vault, store::Store},
};
use parking_lot::RwLock;
use std::{collections::HashMap, sync::Arc, time::Duration};

pub struct Settings {
    store: Store,
    vault: Arc<Vault>,
    pinned: HashMap<ToolSetting, String>,
    saved: RwLock<HashMap<ToolSetting, String>>,
    changing: tokio::sync::Mutex<()>,
}

#[derive(Clone, Copy)]
pub struct Caps {
    pub steps: u32,
    pub cost: Money,
    pub time: Duration,
}

/// Returns the value as it is kept. An error's words follow the setting's name.
pub fn parse_setting(
    setting: ToolSetting,
    text: &str,
) -> std::result::Result<String, &'static str> {
    let within = |most: u32| {
        text.parse().ok().filter(|number| (1..=most).contains(number)).map(|n: u32| n.to_string())
    };
    match setting {
        ToolSetting::SearchEngine => Some(text.to_lowercase())
            .filter(|name| ["searxng", "brave", "tavily", "provider"].contains(&name.as_str()))
            .ok_or("must be searxng, brave, tavily or provider"),
        ToolSetting::SearchUrl => parse_base_url(text.split('?').next().unwrap_or(text))
            .map(|url| url.trim_end_matches("/search").to_owned())
            .or(Err("must be like http://searxng.lan:8080")),
        ToolSetting::SearchKey => (text.len() <= limits::CONNECTION_FIELD_BYTES
            && text.bytes().all(|b| b.is_ascii_graphic()))
        .then(|| text.to_owned())
        .ok_or("has a space or an odd character"),
        ToolSetting::ToolSteps => within(200).ok_or("must be a number from 1 to 200"),
        ToolSetting::ToolSeconds => within(3_600).ok_or("must be a number from 1 to 3600"),
        ToolSetting::ToolDollars => Money::parse(text)
            .ok()
            .filter(|sum| sum.0 > 0)
            .map(Money::exact)
            .ok_or("must be a sum above 0, such as 0.50"),
    }
}

impl Settings {
    pub async fn load(
        pinned: HashMap<ToolSetting, String>,
        store: Store,
        vault: Arc<Vault>,
    ) -> Result<Self> {
        let this = Self { store, vault, pinned, saved: RwLock::default(), changing: ().into() };
        this.reload().await.map(|()| this)
    }

    pub async fn reload(&self) -> Result<()> {
        let (_changing, mut saved) = (self.changing.lock().await, HashMap::new());
        for setting in ToolSetting::ALL {
            saved.extend(self.store.setting(setting.name()).await?.map(|value| (setting, value)));
        }
        *self.saved.write() = saved;
        Ok(())
    }

    pub fn get(&self, setting: ToolSetting) -> Option<String> {
        let saved = self.saved.read().get(&setting).filter(|value| !value.is_empty()).cloned();
        let saved = match setting {
            ToolSetting::SearchKey => {
                saved.and_then(|sealed| self.vault.open(&sealed, &self.search_place()))
            }
            _ => saved,
        };
        self.pinned.get(&setting).cloned().or(saved)
    }

    /// A saved key opens only for the engine and the address that it was given for.
    fn search_place(&self) -> String {
        [ToolSetting::SearchEngine, ToolSetting::SearchUrl]
            .map(|setting| self.get(setting).unwrap_or_default())
            .join(" ")
    }

    /// `None` stands for the chat's own provider.
    pub fn search_engine(&self) -> Option<String> {
        self.get(ToolSetting::SearchEngine).filter(|engine| engine != "provider")
    }

    pub fn is_pinned(&self, setting: ToolSetting) -> bool {
        self.pinned.contains_key(&setting)
    }

    pub fn caps(&self) -> Caps {
        let number = |setting| self.get(setting).and_then(|text| text.parse::<u32>().ok());
        Caps {
            steps: number(ToolSetting::ToolSteps).unwrap_or(20),
            cost: self
                .get(ToolSetting::ToolDollars)
                .and_then(|text| Money::parse(&text).ok())
                .unwrap_or(Money(2_000_000_000)),
            time: Duration::from_secs(number(ToolSetting::ToolSeconds).unwrap_or(120).into()),
        }
    }

    /// An empty value unsets. If one is refused, none is saved.
    pub async fn save(&self, values: &[(ToolSetting, String)]) -> Result<()> {
        let mut parsed = Vec::new();
        for setting in ToolSetting::ALL {
            let Some((_, text)) = values.iter().find(|(named, _)| *named == setting) else {
                continue;
            };
            parsed.push(match text.trim() {
                _ if self.is_pinned(setting) => {
                    return Err(Error::conflict(format!("This is set by {}.", setting.variable())));
                }
                "" => (setting, String::new()),
                text => (
                    setting,
                    parse_setting(setting, text)
                        .map_err(|why| Error::invalid(format!("“{}” {why}.", setting.label())))?,
                ),
            });
        }
        let _changing = self.changing.lock().await;
        for (setting, mut value) in parsed {
            if setting == ToolSetting::SearchKey && !value.is_empty() {
                value = self.vault.seal(&value, &self.search_place());
            }
            self.store.save_setting(setting.name(), &value).await?;
            self.saved.write().insert(setting, value);
        }
        Ok(())
    }
}
