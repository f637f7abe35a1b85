//! The sums that the usage pages show.

use super::Store;
use crate::{
    model::{Result, UserId},
    server::calendar::DAY_MS,
};
use sqlx::{AssertSqlSafe, Row, any::AnyRow};
use std::collections::BTreeMap;

/// A day, a user and a model.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct UsageKey {
    /// Its start, in UTC.
    pub day: i64,
    /// Empty for accounts that are gone.
    pub email: String,
    pub model: String,
}

#[derive(Clone, Copy, Default)]
pub struct Used {
    pub calls: i64,
    pub input: i64,
    pub output: i64,
    /// What the site has paid, and what users have paid with their own keys.
    pub cost: i64,
    pub own_cost: i64,
    pub estimates: i64,
    pub unpriced: i64,
    pub replies: i64,
    pub errors: i64,
    /// The sum of the times to the first token, and how many there are.
    pub waited_ms: i64,
    pub waits: i64,
    pub good: i64,
    pub bad: i64,
}

impl Used {
    fn figures(&mut self) -> [&mut i64; 13] {
        let Self {
            calls,
            input,
            output,
            cost,
            own_cost,
            estimates,
            unpriced,
            replies,
            errors,
            waited_ms,
            waits,
            good,
            bad,
        } = self;
        [
            calls, input, output, cost, own_cost, estimates, unpriced, replies, errors, waited_ms,
            waits, good, bad,
        ]
    }

    pub fn add(&mut self, mut other: Self) {
        self.figures().into_iter().zip(other.figures()).for_each(|(own, other)| *own += *other);
    }

    pub fn first_token_ms(&self) -> Option<i64> {
        self.waited_ms.checked_div(self.waits)
    }
}

/// Together in the order of `Used::figures`.
const OF_LEDGER: [&str; 7] = [
    "1",
    "input",
    "output",
    "cost * (1 - own_key)",
    "cost * own_key",
    "CASE WHEN t.state = 'estimate' AND input + output > 0 THEN 1 ELSE 0 END",
    "1 - priced",
];
const OF_REQUESTS: [&str; 6] = [
    "1",
    "CASE status WHEN 'failed' THEN 1 ELSE 0 END",
    "COALESCE(first_token_ms, 0)",
    "CASE WHEN first_token_ms IS NULL THEN 0 ELSE 1 END",
    "CASE rating WHEN 1 THEN 1 ELSE 0 END",
    "CASE rating WHEN -1 THEN 1 ELSE 0 END",
];

impl Store {
    /// Without a user, of everyone.
    pub async fn usage(
        &self,
        user: Option<&UserId>,
        since: i64,
    ) -> Result<BTreeMap<UsageKey, Used>> {
        let mut all = BTreeMap::<_, Used>::new();
        let whose = if user.is_some() { "t.user_id = $2" } else { "$2 = ''" };
        for (table, filter, figures, first) in [
            ("ledger", "AND t.state <> 'reserved'", &OF_LEDGER[..], 0),
            ("requests", "", &OF_REQUESTS[..], OF_LEDGER.len()),
        ] {
            let sums =
                Vec::from_iter(figures.iter().map(|one| format!("CAST(sum({one}) AS BIGINT)")))
                    .join(", ");
            let sql = format!(
                "SELECT t.at / {DAY_MS} * {DAY_MS}, COALESCE(u.email, ''), t.model, {sums} FROM {table} t \
                 LEFT JOIN users u ON u.id = t.user_id AND u.state <> 'deleted' \
                 WHERE t.at >= $1 AND {whose} {filter} GROUP BY 1, 2, 3"
            );
            let query =
                sqlx::query(AssertSqlSafe(sql)).bind(since).bind(user.map_or("", UserId::as_str));
            for row in query.fetch_all(&self.readers).await? {
                let used = all.entry(key(&row)?).or_default();
                for (figure, column) in
                    used.figures().into_iter().skip(first).zip(3..3 + figures.len())
                {
                    *figure = row.try_get(column)?;
                }
            }
        }
        Ok(all)
    }
}

fn key(row: &AnyRow) -> Result<UsageKey> {
    Ok(UsageKey { day: row.try_get(0)?, email: row.try_get(1)?, model: row.try_get(2)? })
}
