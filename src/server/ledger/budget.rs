//! How much of each budget is left, and how much of a call that pays for.

use crate::{
    model::{Error, ErrorKind, Money, Refusal, Result},
    server::{
        calendar,
        site::{Budget, Period},
        store::{Amount, Tally},
    },
};

/// One budget: in tokens or in money, for one period.
#[derive(Clone, Copy)]
pub struct Line {
    pub period: Period,
    pub is_money: bool,
    pub is_sites: bool,
    /// With credits.
    pub limit: i64,
    pub spent: i64,
    /// For calls that are under way.
    pub held: i64,
    pub resets_at: i64,
}

pub fn lines(budget: &Budget, tally: &Tally, is_sites: bool, time: i64) -> Vec<Line> {
    let mut lines = Vec::new();
    for (at, period) in Period::ALL.into_iter().enumerate() {
        for (is_money, limit) in
            [(true, budget.money[at].map(|sum| sum.0)), (false, budget.tokens[at])]
        {
            lines.extend(limit.map(|limit| Line {
                period,
                is_money,
                is_sites,
                limit: (limit as i64).saturating_add(part(tally.credit[at], is_money)),
                spent: part(tally.spent[at], is_money),
                held: part(tally.held, is_money),
                resets_at: period.around(time).1,
            }));
        }
    }
    lines
}

fn part(amount: Amount, is_money: bool) -> i64 {
    if is_money { amount.cost } else { amount.tokens }
}

impl Line {
    pub fn left(&self) -> i64 {
        self.limit - self.spent - self.held
    }

    pub fn share_left(&self) -> f64 {
        (self.limit - self.spent) as f64 / self.limit.max(1) as f64
    }

    /// Counts some of what is held as spent.
    pub fn spend(&mut self, amount: Amount) {
        let number = part(amount, self.is_money);
        (self.held, self.spent) = (self.held - number, self.spent + number);
    }

    /// A number in this budget's unit.
    pub fn written(&self, number: i64) -> String {
        match self.is_money {
            true => Money(number.max(0) as u64).to_string(),
            false => format!("{} tokens", crate::model::grouped(number.max(0) as u64)),
        }
    }

    fn refusal(&self, needed: i64, time: i64) -> Error {
        let whose = if self.is_sites { "This site’s" } else { "Your" };
        let (period, wait) = (self.period.current(), self.resets_at - time);
        let resets = format!("It resets in {}, or an admin can raise it.", calendar::span(wait));
        let (words, seconds) = match self.limit - self.spent {
            free if free >= needed => (
                "is taken by replies that are under way. Try again when they have ended.".into(),
                10,
            ),
            free if free > self.limit / 20 => (
                format!("has {} left, too little for this. {resets}", self.written(free)),
                wait / 1_000 + 1,
            ),
            _ => (format!("is used up. {resets}"), wait / 1_000 + 1),
        };
        Error::new(ErrorKind::Budget, format!("{whose} budget for {period} {words}"))
            .because(Refusal::RetryAfterSeconds(seconds as u32))
    }
}

/// How many tokens of output, up to `wanted`, every budget pays for on top of what a call `needs` to begin.
/// `price` is that of a million of them.
pub fn grant(lines: &[Line], needs: Amount, wanted: u32, price: Money, time: i64) -> Result<u32> {
    let affords = |line: &Line| {
        let room = i128::from(line.left() - part(needs, line.is_money));
        match (line.is_money, price.0) {
            // What is free goes on when the money has run out.
            (true, 0) if needs.cost == 0 => wanted.into(),
            _ if room < 0 => -1,
            (true, 0) => wanted.into(),
            (true, price) => room * 1_000_000 / i128::from(price),
            (false, _) => room,
        }
    };
    let least = i128::from(wanted.min(1));
    // Of several that are short, the user has to wait for the last.
    match lines.iter().filter(|line| affords(line) < least).max_by_key(|line| line.resets_at) {
        Some(line) => {
            let one_token = if line.is_money { price.0.div_ceil(1_000_000) as i64 } else { 1 };
            Err(line.refusal(part(needs, line.is_money) + one_token * least as i64, time))
        }
        None => Ok(lines.iter().map(affords).fold(wanted.into(), i128::min) as u32),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Half past midnight on 1 July 2024.
    const TIME: i64 = 1_719_793_800_000;

    fn ask(budget: Budget, spent: i64, held: i64, needs: i64, price: u64) -> Result<u32> {
        let both = |number| Amount { tokens: number, cost: number };
        let tally = Tally { spent: [both(spent); 3], credit: [both(10); 3], held: both(held) };
        let needs = Amount { tokens: needs, cost: if price > 0 { needs } else { 0 } };
        grant(&lines(&budget, &tally, false, TIME), needs, 100, Money(price), TIME)
    }

    #[test]
    fn a_call_gets_what_the_tightest_budget_has_left() {
        let budget =
            Budget { tokens: [Some(990), None, None], money: [None, Some(Money(990)), None] };
        assert_eq!(ask(budget, 0, 0, 50, 1_000_000), Ok(100));
        assert_eq!(ask(budget, 800, 100, 50, 1_000_000), Ok(50));
        assert_eq!(ask(budget, 800, 100, 50, 5_000_000), Ok(10));
        let money = Budget { tokens: [None; 3], ..budget };
        assert_eq!(ask(money, 5_000, 0, 50, 0), Ok(100));
    }

    #[test]
    fn a_refusal_says_why_and_for_how_long() {
        let budget = Budget { tokens: [Some(990), Some(990), None], ..Budget::default() };
        for (spent, held, needs, words, seconds) in [
            (1_000, 0, 5, "day is used up. It resets in 23 hours and 30 minutes", 84_601),
            (500, 0, 500, "day has 500 tokens left, too little", 84_601),
            (500, 500, 5, "day is taken by replies that are under way", 10),
        ] {
            let error = ask(budget, spent, held, needs, 0).unwrap_err();
            assert!(error.message.contains(words), "{error}");
            assert!(error.is(Refusal::RetryAfterSeconds(seconds)), "{error:?}");
        }
    }
}
