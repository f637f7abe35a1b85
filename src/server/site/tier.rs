use crate::{
    model::{Error, Facts, Lineup, Money, Result},
    server::{
        calendar::{self, DAY_MS, HOUR_MS},
        store::Terms,
    },
};
use serde::{Deserialize, Serialize};

const VISITOR_OUTPUT_TOKENS: u32 = 8_000;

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

    /// The cap on one answer, where the caller has `asked` for one or not.
    pub fn output_cap(&self, asked: Option<u32>, facts: &Facts) -> Option<u32> {
        let others = [asked, facts.max_output, facts.context.map(|window| window / 2)];
        self.output_tokens.map(|most| others.into_iter().flatten().fold(most, u32::min)).or(asked)
    }

    /// For all the visitors of a public assistant together. Its tools read nothing of the site, and cost nothing.
    pub fn of_visitors(terms: &Terms) -> Self {
        Self {
            name: "Visitors".into(),
            toolsets: Some(vec!["calculator".into(), "clock".into()]),
            output_tokens: Some(VISITOR_OUTPUT_TOKENS),
            storage_bytes: Some(0),
            budget: Budget {
                tokens: [None, terms.tokens_a_day, None],
                money: [None, terms.money_a_day, None],
            },
            ..Self::default()
        }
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
