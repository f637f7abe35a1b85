//! Cost, tokens, errors, speed and feedback: by day, by user and by model.

use super::{
    spreadsheet,
    visit::{Visit, address},
};
use crate::{
    model::{
        Money, Result, UserId, grouped,
        plain::{Block, Cell, Link, Page, Table},
    },
    server::{
        calendar::{self, DAY_MS},
        store::{UsageKey, Used, now},
    },
};
use axum::response::Response;
use std::collections::BTreeMap;

pub const GONE: &str = "A deleted account";
const SPANS: [i64; 4] = [7, 30, 90, 365];
/// The file has them all.
const ROWS_SHOWN: usize = 50;

struct Measure {
    id: &'static str,
    label: &'static str,
    of: fn(&Used) -> i64,
    written: fn(i64) -> String,
}

fn count(number: i64) -> String {
    grouped(number as u64)
}

const MEASURES: [Measure; 6] = [
    Measure {
        id: "cost",
        label: "Cost",
        of: |used| used.cost,
        written: |sum| Money(sum as u64).to_string(),
    },
    Measure { id: "tokens", label: "Tokens", of: |used| used.input + used.output, written: count },
    Measure { id: "errors", label: "Errors", of: |used| used.errors, written: count },
    Measure {
        id: "wait",
        label: "First token",
        of: |used| used.first_token_ms().unwrap_or(0),
        written: |ms| if ms == 0 { "–".into() } else { format!("{} ms", count(ms)) },
    },
    Measure { id: "good", label: "Rated good", of: |used| used.good, written: count },
    Measure { id: "bad", label: "Rated bad", of: |used| used.bad, written: count },
];

impl Measure {
    fn figure(&self, used: &Used) -> String {
        match (self.of)(used) {
            0 if self.id == "cost" && used.unpriced > 0 => "Unknown".into(),
            number => (self.written)(number),
        }
    }

    /// Each one's share of the highest.
    fn shares<'a>(&self, all: impl Iterator<Item = &'a Used> + Clone) -> Vec<f64> {
        let highest = all.clone().map(self.of).max().unwrap_or(0).max(1);
        all.map(|used| (self.of)(used) as f64 / highest as f64).collect()
    }
}

/// How many days, and the start of the first.
fn span(visit: &Visit) -> (i64, i64) {
    let days =
        visit.query.get("days").parse().ok().filter(|days| SPANS.contains(days)).unwrap_or(30);
    (days, (now() / DAY_MS + 1 - days) * DAY_MS)
}

fn summed<K: Ord>(
    all: &BTreeMap<UsageKey, Used>,
    by: impl Fn(&UsageKey) -> K,
) -> BTreeMap<K, Used> {
    let mut sums = BTreeMap::<K, Used>::new();
    all.iter().for_each(|(key, used)| sums.entry(by(key)).or_default().add(*used));
    sums
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let mut blocks = blocks(visit, None).await?;
    blocks.push(Block::Buttons(vec![Link::new(
        "Download CSV",
        address("/admin/usage.csv", &[("days", &span(visit).0.to_string())]),
    )]));
    Ok(Page::new("Usage", blocks))
}

/// Without a user, for the whole site.
pub async fn blocks(visit: &Visit, user: Option<&UserId>) -> Result<Vec<Block>> {
    let (days, since) = span(visit);
    let all = visit.app.store.usage(user, since).await?;
    let total = summed(&all, |_| ()).remove(&()).unwrap_or_default();
    let usual = &MEASURES[usize::from(total.cost == 0)];
    let measure = MEASURES.iter().find(|one| one.id == visit.query.get("show")).unwrap_or(usual);
    let tab = |label: String, name, value: &str, current| Link {
        current,
        ..Link::new(label, visit.address_with(&[(name, value)]))
    };
    let mut blocks = vec![Block::Tabs(
        SPANS.map(|one| tab(format!("{one} days"), "days", &one.to_string(), one == days)).into(),
    )];
    if all.is_empty() {
        blocks.push(Block::Hint("No model was asked in this time.".into()));
        return Ok(blocks);
    }
    let mut facts = vec![("Replies".into(), count(total.replies))];
    facts.extend(MEASURES.iter().map(|one| (one.label.into(), one.figure(&total))));
    facts.extend(
        (total.own_cost > 0)
            .then(|| ("Paid with own keys".into(), Money(total.own_cost as u64).to_string())),
    );
    let mut by_day = summed(&all, |key| key.day);
    (0..days).for_each(|day| _ = by_day.entry(since + day * DAY_MS).or_default());
    let bar = |((day, used), share): ((&i64, &Used), f64)| {
        (calendar::written(*day, 0, "%-d %b"), share, measure.figure(used))
    };
    blocks.extend([
        Block::Facts(facts),
        Block::Hint(format!(
            "Calls to models: {}. Estimated, since the provider gave no count: {}. Without a known price: {}.",
            count(total.calls), count(total.estimates), count(total.unpriced)
        )),
        Block::Tabs(MEASURES.iter().map(|one| tab(one.label.into(), "show", one.id, one.id == measure.id)).collect()),
        Block::Chart(format!("{} by day, in UTC", measure.label), by_day.iter().zip(measure.shares(by_day.values())).map(bar).collect()),
    ]);
    if user.is_none() {
        let by_user =
            summed(&all, |key| if key.email.is_empty() { GONE.into() } else { key.email.clone() });
        blocks.extend([Block::Heading("By user".into()), table("User", by_user, measure)]);
    }
    blocks.extend([
        Block::Heading("By model".into()),
        table("Model", summed(&all, |key| key.model.clone()), measure),
    ]);
    Ok(blocks)
}

fn table(name: &'static str, sums: BTreeMap<String, Used>, measure: &Measure) -> Block {
    let mut sums = Vec::from_iter(sums);
    sums.sort_by_key(|(_, used)| -(measure.of)(used));
    let row = |((name, used), share): (&(String, Used), f64)| {
        let figures = MEASURES.iter().map(|one| Cell::Figure(one.figure(used)));
        [Cell::Figure(name.clone())].into_iter().chain(figures).chain([Cell::Bar(share)]).collect()
    };
    let rows = sums
        .iter()
        .zip(measure.shares(sums.iter().map(|sum| &sum.1)))
        .take(ROWS_SHOWN)
        .map(row)
        .collect();
    Block::Table(Table {
        name,
        head: [name].into_iter().chain(MEASURES.map(|one| one.label)).chain(["Compared"]).collect(),
        rows,
        empty: "",
    })
}

pub async fn export(visit: &Visit) -> Result<Response> {
    const HEAD: &[&str] = &[
        "day",
        "user",
        "model",
        "dollars",
        "own_key_dollars",
        "first_token_ms",
        "input_tokens",
        "output_tokens",
        "calls",
        "estimated_calls",
        "unpriced_calls",
        "replies",
        "errors",
        "rated_good",
        "rated_bad",
    ];
    let row = |(key, used): (UsageKey, Used)| {
        let mut row = vec![calendar::written(key.day, 0, "%Y-%m-%d"), key.email, key.model];
        row.extend([used.cost, used.own_cost].map(|sum| Money(sum as u64).exact()));
        row.push(used.first_token_ms().map(|ms| ms.to_string()).unwrap_or_default());
        let counts = [
            used.input,
            used.output,
            used.calls,
            used.estimates,
            used.unpriced,
            used.replies,
            used.errors,
            used.good,
            used.bad,
        ];
        row.extend(counts.map(|count| count.to_string()));
        row
    };
    let rows = visit.app.store.usage(None, span(visit).1).await?.into_iter().map(row).collect();
    spreadsheet::file("natter-usage.csv", HEAD, rows).await
}
