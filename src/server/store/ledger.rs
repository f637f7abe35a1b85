//! The ledger of paid calls, and its sums by the hour.

use super::{
    Lease, Store, Transaction, View,
    clerk::Record,
    from_json, from_name, now, to_json,
    transaction::{Turn, take_turn},
};
use crate::{
    model::{Error, Money, Price, Result, UserId},
    server::calendar::{DAY_MS, HOUR_MS},
};
use serde::{Deserialize, Serialize};
use sqlx::{AnyConnection, Row, any::AnyRow};
use std::collections::BTreeMap;

/// No one call costs a million dollars, and a provider that says so must not overflow a sum.
const MOST_COST: u64 = 1_000_000_000_000_000;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Purpose {
    Reply,
    Title,
    Summary,
    Suggestion,
    Memory,
    Search,
    Embedding,
    Picture,
    Transcription,
    Speech,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CallState {
    Reserved,
    /// By the provider.
    Reported,
    Estimate,
}

#[derive(Clone)]
pub struct Entry {
    pub id: i64,
    pub at: i64,
    pub user: UserId,
    /// Empty for work that no request has set off.
    pub request: String,
    pub purpose: Purpose,
    pub model: String,
    pub state: CallState,
    pub lease: Lease,
    pub input: u32,
    pub output: u32,
    pub cost: Option<Money>,
    pub own_key: bool,
    pub note: CallNote,
}

/// The JSON of this type is the stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CallNote {
    pub context: Option<Context>,
    pub first_token_ms: Option<u32>,
    pub ms: Option<u32>,
    pub error: Option<Error>,
    /// A stream that was left before its end.
    pub cut_short: bool,
    /// These two let a call that a crash has cut off be estimated.
    pub price: Option<Price>,
    pub said_before: u32,
}

/// What went into a request, without its words.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Context {
    pub instruction_tokens: u32,
    pub messages: usize,
    /// The earlier ones that did not fit.
    pub left_out: usize,
    pub summarized: bool,
    pub files: usize,
    pub passages: usize,
    pub memories: usize,
    pub tools: usize,
    pub output_cap: Option<u32>,
}

#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub tokens: i64,
    /// In billionths of a dollar.
    pub cost: i64,
}

/// For the hour, the day and the month.
#[derive(Default)]
pub struct Tally {
    pub spent: [Amount; 3],
    pub credit: [Amount; 3],
    pub held: Amount,
}

/// Reads the sums, in whatever transaction it was given.
pub struct Books<'a>(&'a mut AnyConnection);

/// Nobody else reserves until it is saved or dropped.
pub struct TurnAtBooks(Transaction);

impl Purpose {
    pub fn as_str(self) -> &'static str {
        [
            "reply",
            "title",
            "summary",
            "suggestion",
            "memory",
            "search",
            "embedding",
            "picture",
            "transcription",
            "speech",
        ][self as usize]
    }
}

impl CallState {
    pub fn as_str(self) -> &'static str {
        ["reserved", "reported", "estimate"][self as usize]
    }
}

impl Amount {
    pub fn of(tokens: u64, cost: Option<Money>) -> Self {
        Self { tokens: tokens as i64, cost: cost.map_or(0, |cost| cost.0.min(MOST_COST)) as i64 }
    }
}

impl Entry {
    pub fn amount(&self) -> Amount {
        Amount::of(u64::from(self.input) + u64::from(self.output), self.cost)
    }
}

fn entry(row: AnyRow) -> Result<Entry> {
    let (text, number) =
        (|name: &str| row.try_get::<String, _>(name), |name: &str| row.try_get::<i64, _>(name));
    Ok(Entry {
        id: number("id")?,
        at: number("at")?,
        user: text("user_id")?.parse()?,
        request: text("request")?,
        purpose: from_name(&text("purpose")?)?,
        model: text("model")?,
        state: from_name(&text("state")?)?,
        lease: Lease(number("lease")?),
        input: number("input")? as u32,
        output: number("output")? as u32,
        cost: (number("priced")? == 1).then_some(Money(number("cost")? as u64)),
        own_key: number("own_key")? == 1,
        note: from_json(&text("note")?)?,
    })
}

/// An entry that is settled never changes, so writes may repeat, and come in any order.
pub(super) async fn save(db: &mut AnyConnection, entries: Vec<&Entry>) -> Result<()> {
    let mut latest = BTreeMap::new();
    for entry in entries {
        if latest.get(&entry.id).is_none_or(|held: &&Entry| held.state == CallState::Reserved) {
            latest.insert(entry.id, entry);
        }
    }
    // In order, so that two servers take their locks in the same one.
    let mut sums = BTreeMap::<_, Amount>::new();
    for entry in latest.into_values() {
        if save_row(db, entry).await? && entry.state != CallState::Reserved && !entry.own_key {
            for scope in [entry.user.as_str(), ""] {
                let (sum, more) =
                    (sums.entry((scope, entry.at / HOUR_MS)).or_default(), entry.amount());
                sum.tokens = sum.tokens.saturating_add(more.tokens);
                sum.cost = sum.cost.saturating_add(more.cost);
            }
        }
    }
    for ((scope, hour), spent) in sums {
        add(db, scope, hour * HOUR_MS, spent, Amount::default()).await?;
    }
    Ok(())
}

/// False if it was settled before.
async fn save_row(db: &mut AnyConnection, entry: &Entry) -> Result<bool> {
    let done = sqlx::query(
        "INSERT INTO ledger (id, at, user_id, request, purpose, model, state, lease, input, output, cost, priced, own_key, note) \
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14) \
         ON CONFLICT (id) DO UPDATE SET state = $7, input = $9, output = $10, cost = $11, priced = $12, note = $14 \
         WHERE ledger.state = 'reserved'",
    )
    .bind(entry.id)
    .bind(entry.at)
    .bind(entry.user.as_str())
    .bind(&entry.request)
    .bind(entry.purpose.as_str())
    .bind(&entry.model)
    .bind(entry.state.as_str())
    .bind(entry.lease.0)
    .bind(i64::from(entry.input))
    .bind(i64::from(entry.output))
    .bind(entry.amount().cost)
    .bind(i64::from(entry.cost.is_some()))
    .bind(i64::from(entry.own_key))
    .bind(to_json(&entry.note)?)
    .execute(db)
    .await?;
    Ok(done.rows_affected() > 0)
}

async fn add(
    db: &mut AnyConnection,
    scope: &str,
    at: i64,
    spent: Amount,
    credit: Amount,
) -> Result<()> {
    let query = sqlx::query(
        "INSERT INTO spending (scope, hour, tokens, cost, credit_tokens, credit_cost) VALUES ($1, $2, $3, $4, $5, $6) \
         ON CONFLICT (scope, hour) DO UPDATE SET tokens = spending.tokens + $3, cost = spending.cost + $4, \
            credit_tokens = spending.credit_tokens + $5, credit_cost = spending.credit_cost + $6",
    );
    let query = query.bind(scope).bind(at / HOUR_MS * HOUR_MS).bind(spent.tokens).bind(spent.cost);
    query.bind(credit.tokens).bind(credit.cost).execute(db).await?;
    Ok(())
}

impl Books<'_> {
    /// Of one user, or of the site, since each of the three `starts`. It is one statement, so that a call
    /// that settles meanwhile counts once.
    pub async fn tally(&mut self, user: Option<&UserId>, starts: [i64; 3]) -> Result<Tally> {
        let query = sqlx::query_as(
            "SELECT CAST(CASE WHEN hour >= $2 THEN 0 WHEN hour >= $3 THEN 1 ELSE 2 END AS BIGINT), \
                CAST(sum(tokens) AS BIGINT), CAST(sum(cost) AS BIGINT), \
                CAST(sum(credit_tokens) AS BIGINT), CAST(sum(credit_cost) AS BIGINT) \
             FROM spending WHERE scope = $1 AND hour >= $4 GROUP BY 1 \
             UNION ALL SELECT 3, CAST(COALESCE(sum(input + output), 0) AS BIGINT), CAST(COALESCE(sum(cost), 0) AS BIGINT), 0, 0 \
             FROM ledger WHERE state = 'reserved' AND own_key = 0 AND $1 IN ('', user_id)",
        );
        let query = query
            .bind(user.map_or("", UserId::as_str))
            .bind(starts[0])
            .bind(starts[1])
            .bind(starts[2]);
        let rows: Vec<(i64, i64, i64, i64, i64)> = query.fetch_all(&mut *self.0).await?;
        let mut tally = Tally::default();
        for (shortest, tokens, cost, credit_tokens, credit_cost) in rows {
            if shortest == 3 {
                tally.held = Amount { tokens, cost };
            }
            for period in shortest as usize..3 {
                tally.spent[period].tokens += tokens;
                tally.spent[period].cost += cost;
                tally.credit[period].tokens += credit_tokens;
                tally.credit[period].cost += credit_cost;
            }
        }
        Ok(tally)
    }
}

impl View {
    pub fn books(&mut self) -> Books<'_> {
        Books(&mut self.tx)
    }
}

impl TurnAtBooks {
    pub fn books(&mut self) -> Books<'_> {
        Books(&mut self.0)
    }

    pub async fn save(mut self, entry: &Entry) -> Result<()> {
        save(&mut self.0, vec![entry]).await?;
        Ok(self.0.commit().await?)
    }
}

impl Store {
    pub async fn turn_at_books(&self) -> Result<TurnAtBooks> {
        take_turn(self, Turn::Books).await.map(TurnAtBooks)
    }

    pub async fn save_entry(&self, entry: &Entry) -> Result<()> {
        self.record(Record::Entry(entry.clone().into())).await
    }

    /// Raises each of the user's budgets until it next resets.
    pub async fn add_credit(&self, user: &UserId, credit: Amount) -> Result<()> {
        add(&mut *self.writers.acquire().await?, user.as_str(), now(), Amount::default(), credit)
            .await
    }

    /// Those that are reserved, and that nobody is left to settle.
    pub async fn abandoned_entries(&self) -> Result<Vec<Entry>> {
        let query = sqlx::query(
            "SELECT * FROM ledger WHERE state = 'reserved' AND (lease NOT IN (SELECT id FROM leases) OR at + 0 < $1)",
        );
        query.bind(now() - DAY_MS).fetch_all(&self.readers).await?.into_iter().map(entry).collect()
    }

    pub async fn entries_of(&self, request: &str) -> Result<Vec<Entry>> {
        let query = sqlx::query("SELECT * FROM ledger WHERE request = $1 ORDER BY at LIMIT 1000");
        query.bind(request).fetch_all(&self.readers).await?.into_iter().map(entry).collect()
    }

    pub async fn forget_spending(&self, before: i64) -> Result<()> {
        sqlx::query("DELETE FROM spending WHERE hour < $1")
            .bind(before)
            .execute(&self.writers)
            .await?;
        Ok(())
    }
}
