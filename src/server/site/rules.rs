use super::{Budget, Tier};
use crate::{
    model::{Error, Result},
    server::store::Placement,
};
use serde::{Deserialize, Serialize};

/// The JSON of this type is the stored format.
#[derive(Clone, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    pub open_sign_up: bool,
    /// Of the addresses that may make an account by themselves. Empty is any.
    pub domains: Vec<String>,
    pub sso: Sso,
    /// The first is the default one.
    pub tiers: Vec<Tier>,
    /// For all users together, admins included.
    pub cap: Budget,
    pub own_keys: bool,
    pub moderation: Moderation,
    /// Since when admins may read what is written, if they may.
    pub admins_read_since: Option<i64>,
    /// How long a chat is kept after its last message.
    pub chat_days: Option<u32>,
    /// How long the ledger, requests, flags and the audit log are kept.
    pub record_days: Option<u32>,
    /// Those whose pages may call the API.
    pub api_origins: Vec<String>,
    /// Whether a reply goes on by itself after its server has stopped.
    pub auto_continue: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Sso {
    /// Empty if there is no single sign-on.
    pub issuer: String,
    pub client_id: String,
    pub sealed_secret: Option<String>,
    /// Empty is `groups`.
    pub groups_claim: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Moderation {
    pub message_chars: Option<u32>,
    pub terms: Vec<String>,
    /// `connection/model`, at a provider that has OpenAI's moderation route.
    pub model: Option<String>,
    pub checks_replies: bool,
    /// Whether nothing passes while that provider is down.
    pub refuses_unchecked: bool,
}

/// What variables have set. A limit of zero is none.
#[derive(Clone, Default)]
pub struct Pinned {
    pub messages_per_minute: Option<u32>,
    pub concurrent_replies: Option<u32>,
    /// The issuer and the client's id.
    pub sso: Option<(String, String)>,
    pub sso_secret: Option<String>,
    pub api_origins: Option<Vec<String>>,
    pub auto_continue: Option<bool>,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            open_sign_up: false,
            domains: Vec::new(),
            sso: Sso::default(),
            tiers: vec![Tier {
                id: Tier::DEFAULT.into(),
                name: "Default".into(),
                ..Tier::default()
            }],
            cap: Budget::default(),
            own_keys: false,
            moderation: Moderation::default(),
            admins_read_since: None,
            chat_days: None,
            record_days: None,
            api_origins: Vec::new(),
            auto_continue: true,
        }
    }
}

impl Rules {
    /// The one that an admin has picked; else none for an admin; else the first of a group of theirs.
    pub fn tier_of(&self, placement: &Placement) -> Tier {
        let is_theirs = |group: &String| {
            placement.groups.iter().any(|own| own.to_lowercase() == group.to_lowercase())
        };
        let picked = self.tiers.iter().find(|tier| tier.id == placement.tier);
        let of_group = self.tiers.iter().find(|tier| tier.groups.iter().any(is_theirs));
        let tier = picked.or(of_group.or(self.tiers.first()).filter(|_| !placement.admin));
        tier.cloned().unwrap_or_else(|| Tier { name: "No limits".into(), ..Tier::default() })
    }

    pub fn counts_money(&self) -> bool {
        self.cap.counts_money() || self.tiers.iter().any(|tier| tier.budget.counts_money())
    }

    pub fn check_domain(&self, email: &str) -> Result<()> {
        let domain = email.rsplit('@').next().unwrap_or_default();
        match self.domains.is_empty() || self.domains.iter().any(|allowed| allowed == domain) {
            true => Ok(()),
            false => Err(Error::forbidden(format!(
                "This site is for addresses at {}. Ask an admin for an invitation.",
                self.domains.join(", ")
            ))),
        }
    }
}

impl Pinned {
    pub(super) fn over(&self, mut rules: Rules) -> Rules {
        let pin = |pinned: Option<u32>, saved: &mut Option<u32>| {
            *saved = pinned.or(*saved).filter(|limit| *limit > 0);
        };
        if let Some(default) = rules.tiers.first_mut() {
            pin(self.messages_per_minute, &mut default.messages_per_minute);
            pin(self.concurrent_replies, &mut default.concurrent_replies);
        }
        rules.api_origins = self.api_origins.clone().unwrap_or(rules.api_origins);
        rules.auto_continue = self.auto_continue.unwrap_or(rules.auto_continue);
        if let Some((issuer, client_id)) = self.sso.clone() {
            rules.sso = Sso { issuer, client_id, sealed_secret: None, ..rules.sso };
        }
        rules
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picked_tier_comes_first_then_the_role_then_the_groups() {
        let mut rules = Rules::default();
        for (name, group) in [("Lab", "Research"), ("Shop", "sales")] {
            let (id, name, groups) = (name.into(), name.into(), vec![group.into()]);
            rules.tiers.push(Tier { id, name, groups, ..Tier::default() });
        }
        let tier = |admin, tier: &str, groups: &[&str]| {
            let groups = groups.iter().map(|group| group.to_string()).collect();
            rules.tier_of(&Placement { admin, tier: tier.into(), groups }).name
        };
        assert_eq!(tier(false, "", &["other"]), "Default");
        assert_eq!(tier(false, "deleted", &["sales", "research"]), "Lab");
        assert_eq!(tier(false, "Shop", &["research"]), "Shop");
        assert_eq!(tier(true, "", &["research"]), "No limits");
        assert_eq!(tier(true, "Shop", &[]), "Shop");
    }

    #[test]
    fn a_domain_must_match_whole() {
        let rules = Rules { domains: vec!["example.com".into()], ..Rules::default() };
        assert!(rules.check_domain("a@example.com").is_ok());
        for other in ["a@bad-example.com", "a@example.com.org", "example.com@other.org"] {
            assert!(rules.check_domain(other).is_err(), "{other}");
        }
    }
}
