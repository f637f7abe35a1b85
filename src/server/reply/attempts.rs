//! What to do about a failure that came before the reply's first word.

use crate::{
    model::{Error, ErrorKind},
    server::{
        providers::{Cure, Failure},
        secrets::random_number,
    },
};
use std::time::Duration;

const RETRIES: u32 = 3;
/// All the waits for one model together.
const PATIENCE: Duration = Duration::from_secs(60);
/// The longest wait that is worth it when there is a fallback.
const SHORT_WAIT: Duration = Duration::from_secs(5);
const CURES: u32 = 6;

#[derive(Debug, PartialEq)]
pub enum Next {
    Wait(Duration),
    Fallback,
    Cure(Cure),
    GiveUp,
}

/// Those with one model.
#[derive(Default)]
pub struct Attempts {
    pub retries: u32,
    waited: Duration,
    cures: u32,
}

pub fn is_outage(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::Overloaded | ErrorKind::Network | ErrorKind::Timeout)
}

pub fn retries(kind: ErrorKind) -> u32 {
    // Each time-out has already taken minutes.
    if kind == ErrorKind::Timeout { 1 } else { RETRIES }
}

pub fn chance() -> f64 {
    random_number() as f64 / i64::MAX as f64
}

impl Attempts {
    /// `chance` is from 0 to 1. It keeps the replies that failed together from returning together.
    pub fn next(&mut self, failure: &Failure, has_fallback: bool, chance: f64) -> Next {
        let kind = failure.error.kind;
        if let Some(cure) = failure.cure {
            self.cures += 1;
            return if self.cures <= CURES { Next::Cure(cure) } else { Next::GiveUp };
        }
        let first = match kind {
            ErrorKind::RateLimit => Duration::from_secs(1),
            _ if is_outage(kind) => Duration::from_millis(500),
            _ => return Next::GiveUp,
        };
        let wait = match failure.wait {
            Some(asked) => asked.saturating_add(first.mul_f64(chance / 4.0)),
            None => (first * 2_u32.pow(self.retries)).mul_f64(0.75 + chance / 2.0),
        };
        let worth_a_retry = self.retries == 0 && wait <= SHORT_WAIT && kind != ErrorKind::Timeout;
        if has_fallback && is_outage(kind) && !worth_a_retry {
            return Next::Fallback;
        }
        let asked = failure.wait.unwrap_or(wait);
        if self.retries >= retries(kind) || self.waited.saturating_add(asked) > PATIENCE {
            return Next::GiveUp;
        }
        self.retries += 1;
        self.waited += wait;
        Next::Wait(wait)
    }
}

/// For the line that shows while Natter waits.
pub fn trouble(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::RateLimit => "The provider is limiting requests.",
        ErrorKind::Network => "The provider cannot be reached.",
        ErrorKind::Timeout => "The provider did not answer.",
        _ => "The provider is having trouble.",
    }
}

/// The error to end with, which says how long to wait if the provider did.
pub fn last_word(failure: Failure) -> Error {
    let Failure { mut error, wait, .. } = failure;
    if let Some(minutes) = wait.filter(|wait| *wait > PATIENCE).map(|w| w.as_secs().div_ceil(60)) {
        error.message =
            format!("The provider asks for a wait of {minutes} minutes. {}", error.message);
    }
    error
}

#[cfg(test)]
mod tests {
    use super::*;
    use ErrorKind::*;

    /// The waits in milliseconds, and what ends them.
    fn course(
        kind: ErrorKind,
        asked: Option<u64>,
        fallback: bool,
        chance: f64,
    ) -> (Vec<u128>, Next) {
        let failure =
            Failure { wait: asked.map(Duration::from_secs), ..Error::new(kind, "").into() };
        let (mut attempts, mut waits) = (Attempts::default(), Vec::new());
        loop {
            match attempts.next(&failure, fallback, chance) {
                Next::Wait(wait) => waits.push(wait.as_millis()),
                end => return (waits, end),
            }
        }
    }

    #[test]
    fn waits_double_with_jitter_and_never_undercut_the_providers_own() {
        assert_eq!(course(Overloaded, None, false, 0.5), (vec![500, 1_000, 2_000], Next::GiveUp));
        assert_eq!(course(RateLimit, None, false, 0.0).0, [750, 1_500, 3_000]);
        assert_eq!(course(RateLimit, None, false, 1.0).0, [1_250, 2_500, 5_000]);
        assert_eq!(course(RateLimit, Some(25), false, 0.0).0, [25_000, 25_000]);
        assert_eq!(course(RateLimit, Some(60), false, 1.0).0, [60_250]);
        assert_eq!(course(RateLimit, Some(u64::MAX), false, 1.0), (vec![], Next::GiveUp));
        assert_eq!(course(Timeout, None, false, 0.5).0, [500]);
    }

    #[test]
    fn only_an_outage_goes_to_the_fallback_and_some_failures_are_never_tried_again() {
        assert_eq!(course(Network, None, true, 0.5), (vec![500], Next::Fallback));
        assert_eq!(course(Overloaded, Some(30), true, 0.5), (vec![], Next::Fallback));
        assert_eq!(course(Timeout, None, true, 0.5), (vec![], Next::Fallback));
        assert_eq!(course(RateLimit, None, true, 0.5).1, Next::GiveUp);
        for kind in [Auth, Quota, ContentFilter, Invalid, Internal] {
            assert_eq!(course(kind, Some(1), true, 0.5), (vec![], Next::GiveUp));
        }
    }
}
