//! Slows down the guessing of passwords.

use crate::{
    model::{Error, ErrorKind, Refusal, Result},
    server::{link::Link, secrets::digest},
};
use parking_lot::Mutex;
use std::{
    collections::HashMap,
    net::IpAddr,
    sync::Arc,
    time::{Duration, Instant},
};

const WINDOW: Duration = Duration::from_secs(5 * 60);
/// Past this many counters, new guessers wait for old counters to run out.
const MOST_COUNTERS: usize = 100_000;

type Key = (Option<String>, Option<IpAddr>);

/// The tightest limit is for one address and one account, so that a stranger's guesses do not at
/// once lock the owner out.
fn limits(email: &str, from: IpAddr) -> [(Key, u32); 3] {
    let email = Some(email.to_owned());
    [((email.clone(), Some(from)), 5), ((email, None), 30), ((None, Some(from)), 300)]
}

/// Gives the milliseconds to wait, or counts the attempt. The last argument is the window.
const ATTEMPT: &str = "
    local wait = 0
    for at, key in ipairs(KEYS) do
        if tonumber(redis.call('GET', key) or 0) >= tonumber(ARGV[at]) then
            wait = math.max(wait, redis.call('PTTL', key))
        end
    end
    if wait > 0 then return wait end
    for _, key in ipairs(KEYS) do
        redis.call('SET', key, 0, 'NX', 'PX', ARGV[#ARGV])
        redis.call('INCR', key)
    end
    return 0";
const SUCCEEDED: &str = "
    redis.call('DEL', KEYS[1])
    for at = 2, #KEYS do
        if tonumber(redis.call('GET', KEYS[at]) or 0) > 0 then redis.call('DECR', KEYS[at]) end
    end
    return 0";

/// It counts in Redis for all nodes, and for this one alone where there is none or it is down.
#[derive(Default)]
pub struct Throttle {
    pub link: Option<Arc<Link>>,
    own: Counters,
}

impl Throttle {
    /// Counts an attempt as a failure until it is known to have succeeded.
    pub async fn attempt(&self, email: &str, from: IpAddr) -> Result<()> {
        match self.shared(ATTEMPT, email, from).await {
            None => self.own.attempt(email, from, Instant::now()),
            Some(0) => Ok(()),
            Some(wait) => Err(refusal(Duration::from_millis(wait))),
        }
    }

    pub async fn succeeded(&self, email: &str, from: IpAddr) {
        self.own.succeeded(email, from);
        self.shared(SUCCEEDED, email, from).await;
    }

    async fn shared(&self, script: &str, email: &str, from: IpAddr) -> Option<u64> {
        let (link, limits) = (self.link.as_ref()?, limits(email, from));
        let keys = limits.each_ref().map(|((email, from), _)| {
            let from = from.map(|from| from.to_string()).unwrap_or_default();
            link.key(&digest(&format!("{from} {}", email.as_deref().unwrap_or_default())))
        });
        let mut command = redis::cmd("EVAL");
        command.arg(script).arg(keys.len()).arg(&keys).arg(&limits.map(|(_, most)| most));
        link.ask(command.arg(WINDOW.as_millis() as u64)).await
    }
}

#[derive(Default)]
struct Counters {
    /// Failures, and when they stop counting.
    counters: Mutex<HashMap<Key, (u32, Instant)>>,
}

impl Counters {
    fn attempt(&self, email: &str, from: IpAddr, now: Instant) -> Result<()> {
        let mut counters = self.counters.lock();
        // Clearing up only when the table would grow keeps the cost of an attempt constant.
        if counters.len() + 3 > counters.capacity().min(MOST_COUNTERS) {
            counters.retain(|_, (_, until)| *until > now);
        }
        let limits = limits(email, from);
        let blocked_until = limits.iter().filter_map(|(key, most)| match counters.get(key) {
            Some((failures, until)) => (failures >= most && *until > now).then_some(*until),
            None => (counters.len() >= MOST_COUNTERS).then_some(now + WINDOW),
        });
        if let Some(until) = blocked_until.max() {
            return Err(refusal(until - now));
        }
        for (key, _) in limits {
            let counter = counters.entry(key).or_insert((0, now));
            *counter = if counter.1 > now { (counter.0 + 1, counter.1) } else { (1, now + WINDOW) };
        }
        Ok(())
    }

    fn succeeded(&self, email: &str, from: IpAddr) {
        let [(own, _), shared @ ..] = limits(email, from);
        let mut counters = self.counters.lock();
        counters.remove(&own);
        for (key, _) in shared {
            counters.entry(key).and_modify(|(failures, _)| *failures = failures.saturating_sub(1));
        }
    }
}

fn refusal(wait: Duration) -> Error {
    let seconds = wait.as_secs_f32().ceil() as u32;
    let wait = match seconds.div_ceil(60) {
        ..=1 => "a minute".to_owned(),
        minutes => format!("{minutes} minutes"),
    };
    Error::new(ErrorKind::RateLimit, format!("Too many failed attempts. Try again in {wait}."))
        .because(Refusal::RetryAfterSeconds(seconds))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(last: u8) -> IpAddr {
        [127, 0, 0, last].into()
    }

    #[test]
    fn five_failures_block_one_address_for_a_while() {
        let (throttle, now) = (Counters::default(), Instant::now());
        (0..5).for_each(|_| throttle.attempt("a@b", address(1), now).unwrap());
        let refused = throttle.attempt("a@b", address(1), now).unwrap_err();
        assert!(refused.is(Refusal::RetryAfterSeconds(300)));
        assert!(throttle.attempt("a@b", address(2), now).is_ok());
        assert!(throttle.attempt("c@d", address(1), now).is_ok());
        assert!(throttle.attempt("a@b", address(1), now + WINDOW).is_ok());
    }

    #[test]
    fn many_addresses_cannot_guess_one_account() {
        let (throttle, now) = (Counters::default(), Instant::now());
        let allowed = (1..100).filter(|n| throttle.attempt("a@b", address(*n), now).is_ok());
        assert_eq!(allowed.count(), 30);
    }

    #[test]
    fn successes_do_not_count() {
        let (throttle, now) = (Counters::default(), Instant::now());
        for _ in 0..400 {
            assert!(throttle.attempt("a@b", address(1), now).is_ok());
            throttle.succeeded("a@b", address(1));
        }
    }
}
