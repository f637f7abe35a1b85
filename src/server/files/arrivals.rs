//! The uploads that are under way, so that a second tab waits for one instead of repeating it.

use crate::model::{Error, ErrorKind, FileId, Refusal, Result, UserId};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

/// Each holds some 10 MB of memory.
const AT_ONCE_FOR_A_USER: usize = 8;

#[derive(Default)]
pub struct Arrivals(Mutex<Vec<(UserId, FileId, CancellationToken)>>);

pub struct UnderWay<'a> {
    arrivals: &'a Arrivals,
    unwanted: CancellationToken,
}

fn wait(kind: ErrorKind, message: &str) -> Error {
    Error::new(kind, message).because(Refusal::RetryAfterSeconds(2))
}

impl Arrivals {
    pub(super) fn check(&self, user: &UserId, id: &FileId) -> Result<()> {
        match self.0.lock().iter().any(|(owner, other, _)| (owner, other) == (user, id)) {
            true => Err(wait(ErrorKind::Overloaded, "This file is still on its way.")),
            false => Ok(()),
        }
    }

    pub fn begin(&self, user: &UserId, id: &FileId) -> Result<UnderWay<'_>> {
        let (mut all, unwanted) = (self.0.lock(), CancellationToken::new());
        if all.iter().filter(|(other, ..)| other == user).count() >= AT_ONCE_FOR_A_USER {
            return Err(wait(
                ErrorKind::RateLimit,
                &format!("{AT_ONCE_FOR_A_USER} uploads can run at once at most."),
            ));
        }
        all.push((user.clone(), id.clone(), unwanted.clone()));
        Ok(UnderWay { arrivals: self, unwanted })
    }

    /// Once all its bytes are here, hanging up no longer ends an upload.
    pub fn call_off(&self, user: &UserId, id: &FileId) {
        let all = self.0.lock();
        let named = all.iter().filter(|(owner, other, _)| (owner, other) == (user, id));
        named.for_each(|(.., unwanted)| unwanted.cancel());
    }
}

impl UnderWay<'_> {
    pub fn is_unwanted(&self) -> bool {
        self.unwanted.is_cancelled()
    }
}

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        self.arrivals.0.lock().retain(|(.., other)| *other != self.unwanted);
    }
}
