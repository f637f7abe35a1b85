//! The fields of a budget, which tiers and the site's cap share.

use super::fields::Fields;
use crate::{
    model::{
        Money, Result, grouped,
        limits::MB,
        plain::{Control, Field},
    },
    server::site::{Budget, Period, Tier},
};

pub const MOST_TOKENS: u64 = 1_000_000_000_000;

/// The label and the name of a period's two fields.
fn names(period: Period) -> [(String, String); 2] {
    let each = if period == Period::Hour { "an" } else { "a" };
    ["Dollars", "Tokens"].map(|unit| {
        (
            format!("{unit} {each} {}", period.name()),
            format!("{}_{}", unit.to_lowercase(), period.name()),
        )
    })
}

pub fn budget_fields(budget: &Budget) -> Vec<Field> {
    let pair = |(at, period): (usize, Period)| {
        let values = [budget.money[at].map(Money::exact), budget.tokens[at].map(grouped)];
        names(period).into_iter().zip(values).map(|((label, name), value)| {
            Field::new(Control::Number, label, name).with(value).short()
        })
    };
    Period::ALL.into_iter().enumerate().flat_map(pair).collect()
}

pub fn budget(form: &Fields) -> Result<Budget> {
    let mut budget = Budget::default();
    for (at, period) in Period::ALL.into_iter().enumerate() {
        let [dollars, tokens] = names(period);
        budget.money[at] = form.money(&dollars.1, &dollars.0)?;
        budget.tokens[at] = form.number(&tokens.1, &tokens.0, 0, MOST_TOKENS)?;
    }
    Ok(budget)
}

pub fn in_words(budget: &Budget) -> String {
    let each = |(at, period): (usize, Period)| {
        let amounts = [
            budget.money[at].map(|sum| sum.to_string()),
            budget.tokens[at].map(|count| format!("{} tokens", grouped(count))),
        ];
        amounts.into_iter().flatten().map(move |amount| format!("{amount} each {}", period.name()))
    };
    let all = Vec::from_iter(Period::ALL.into_iter().enumerate().flat_map(each));
    if all.is_empty() { "No budget".into() } else { all.join(", ") }
}

pub fn of_tier(tier: &Tier) -> String {
    let count =
        |limit: Option<u32>, of: &str| limit.map(|most| format!("{of}: {}", grouped(most.into())));
    let length = |list: &Option<Vec<String>>| list.as_ref().map(|all| all.len() as u32);
    let limits = [
        tier.budget.is_set().then(|| in_words(&tier.budget)),
        count(tier.messages_per_minute, "messages a minute"),
        count(tier.concurrent_replies, "replies at a time"),
        count(tier.output_tokens, "tokens in an answer"),
        tier.storage_bytes.map(|bytes| format!("storage: {} MB", grouped(bytes / MB as u64))),
        count(length(&tier.models), "models"),
        count(length(&tier.toolsets), "tools"),
    ];
    let all = Vec::from_iter(limits.into_iter().flatten());
    if all.is_empty() { "No limits".into() } else { all.join("; ") }
}
