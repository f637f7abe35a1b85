use crate::{
    model::{Error, Lineup, Money, Result},
    server::calendar::{self, DAY_MS, HOUR_MS},
};
use serde::{Deserialize, Serialize};

/// What some of the users may do. `None` is no limit.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Tier {
    pub id: String,
    pub name: String,
    pub groups: Vec<String>,
    /// Each as `connection/model`.
    pub models: Option<Vec<String>>,
    pub toolsets: Option<Vec<String>>,
    pub messages_per_minute: Option<u32>,
    pub concurrent_replies: Option<u32>,
    /// In one answer of a model.
    pub output_tokens: Option<u32>,
    pub storage_bytes: Option<u64>,
    /// Each user's own.
    pub budget: Budget,
}

/// In the order of `Period::ALL`.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Budget {
    pub tokens: [Option<u64>; 3],
    pub money: [Option<Money>; 3],
}

/// By the calendar, in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Period {
    Hour,
    Day,
    Month,
}

impl Tier {
    pub const DEFAULT: &str = "default";

    pub fn has_model(&self, model: &str) -> bool {
        self.models.as_ref().is_none_or(|all| all.iter().any(|one| one == model))
    }

    pub fn has_toolset(&self, id: &str) -> bool {
        self.toolsets.as_ref().is_none_or(|all| all.iter().any(|one| one == id))
    }

    pub fn check_model(&self, model: &str) -> Result<()> {
        let words = || format!("Your tier does not include {model}. Pick another model.");
        self.has_model(model).then_some(()).ok_or_else(|| Error::forbidden(words()))
    }

    /// The site's lineup, as this tier's users get it.
    pub fn narrow(&self, lineup: Lineup) -> Lineup {
        let first = self.models.iter().flatten().next().cloned();
        Lineup {
            default: lineup.default.filter(|model| self.has_model(model)).or(first),
            image_model: lineup.image_model.filter(|_| self.has_toolset("pictures")),
            ..lineup
        }
    }
}

impl Budget {
    pub fn counts_money(&self) -> bool {
        self.money != [None; 3]
    }

    pub fn counts_tokens(&self) -> bool {
        self.tokens != [None; 3]
    }

    pub fn is_set(&self) -> bool {
        *self != Self::default()
    }
}

impl Period {
    pub const ALL: [Self; 3] = [Self::Hour, Self::Day, Self::Month];

    pub fn name(self) -> &'static str {
        ["hour", "day", "month"][self as usize]
    }

    pub fn current(self) -> &'static str {
        ["this hour", "today", "this month"][self as usize]
    }

    /// The start and the end of the one that `time` is in.
    pub fn around(self, time: i64) -> (i64, i64) {
        let whole = |length: i64| (time / length * length, (time / length + 1) * length);
        match self {
            Self::Hour => whole(HOUR_MS),
            Self::Day => whole(DAY_MS),
            Self::Month => calendar::month_around(time),
        }
    }
}
