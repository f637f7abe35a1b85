//! The rules that admins have set for the site, and what they mean for each user.

mod origins;
mod rules;
mod tier;

pub use origins::parse_origins;
pub use rules::{Moderation, Pinned, Rules, Sso};
pub use tier::{Budget, Period, Tier};

use super::store::{Store, failure};
use crate::model::{Result, UserId};
use parking_lot::{Mutex, RwLock};
use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

const SETTING: &str = "rules";

pub struct Site {
    store: Store,
    pub pinned: Pinned,
    current: RwLock<Arc<Current>>,
    changing: tokio::sync::Mutex<()>,
}

/// Replaced as a whole, so that a standing that was read before a change cannot outlive it.
struct Current {
    rules: Arc<Rules>,
    standings: Mutex<HashMap<UserId, Arc<Standing>>>,
}

/// What one user may do.
pub struct Standing {
    pub tier: Tier,
    /// By connection. Empty unless the site allows them.
    pub sealed_keys: BTreeMap<String, String>,
}

impl Current {
    fn of(rules: Arc<Rules>) -> Arc<Self> {
        Arc::new(Self { rules, standings: Mutex::default() })
    }
}

fn parse(json: Option<String>) -> Result<Rules> {
    json.map_or_else(|| Ok(Rules::default()), |json| serde_json::from_str(&json).map_err(failure))
}

impl Site {
    pub async fn load(store: Store, pinned: Pinned) -> Result<Self> {
        let rules = Arc::new(pinned.over(parse(store.setting(SETTING).await?)?));
        Ok(Self { store, pinned, current: Current::of(rules).into(), changing: ().into() })
    }

    /// With what variables have pinned.
    pub fn rules(&self) -> Arc<Rules> {
        self.current.read().rules.clone()
    }

    pub async fn change(&self, change: impl FnOnce(&mut Rules)) -> Result<()> {
        let _changing = self.changing.lock().await;
        let saved = self.store.change_setting(SETTING, |json| {
            let mut rules = parse(json)?;
            change(&mut rules);
            serde_json::to_string(&rules).map_err(failure)
        });
        self.adopt(Some(saved.await?))
    }

    /// For after a change by another node.
    pub async fn reload(&self) -> Result<()> {
        let _changing = self.changing.lock().await;
        self.adopt(self.store.setting(SETTING).await?)
    }

    fn adopt(&self, json: Option<String>) -> Result<()> {
        *self.current.write() = Current::of(Arc::new(self.pinned.over(parse(json)?)));
        Ok(())
    }

    /// For after a change to someone's role, tier, groups or keys.
    pub fn forget_standings(&self) {
        let mut current = self.current.write();
        *current = Current::of(current.rules.clone());
    }

    pub async fn standing(&self, user: &UserId) -> Result<Arc<Standing>> {
        let current = self.current.read().clone();
        if let Some(known) = current.standings.lock().get(user) {
            return Ok(known.clone());
        }
        // Boxed, since every running reply would carry the room for these queries.
        let standing = Arc::new(match Box::pin(self.store.publication_of(user)).await? {
            Some(public) => {
                Standing { tier: Tier::of_visitors(&public.terms), sealed_keys: BTreeMap::new() }
            }
            None => {
                let person = Box::pin(self.store.person(user)).await?;
                Standing {
                    tier: current.rules.tier_of(&person.placement),
                    sealed_keys: if current.rules.own_keys {
                        person.sealed_keys
                    } else {
                        BTreeMap::new()
                    },
                }
            }
        });
        current.standings.lock().insert(user.clone(), standing.clone());
        Ok(standing)
    }
}
