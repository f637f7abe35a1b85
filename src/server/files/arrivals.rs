//! The uploads that are under way, so that a second tab waits for one instead of repeating it.

use crate::model::{Error, ErrorKind, FileId, Refusal, Result, UserId};
use parking_lot::Mutex;

/// Each holds some 10 MB of memory.
const AT_ONCE_FOR_A_USER: usize = 8;

#[derive(Default)]
pub struct Arrivals(Mutex<Vec<(UserId, FileId)>>);

pub struct UnderWay<'a> {
    arrivals: &'a Arrivals,
    own: (UserId, FileId),
}

fn wait(kind: ErrorKind, message: &str) -> Error {
    Error::new(kind, message).because(Refusal::RetryAfterSeconds(2))
}

impl Arrivals {
    pub(super) fn check(&self, user: &UserId, id: &FileId) -> Result<()> {
        match self.0.lock().contains(&(user.clone(), id.clone())) {
            true => Err(wait(ErrorKind::Overloaded, "This file is still on its way.")),
            false => Ok(()),
        }
    }

    pub fn begin(&self, user: &UserId, id: &FileId) -> Result<UnderWay<'_>> {
        let (mut all, own) = (self.0.lock(), (user.clone(), id.clone()));
        if all.iter().filter(|(other, _)| other == user).count() >= AT_ONCE_FOR_A_USER {
            return Err(wait(
                ErrorKind::RateLimit,
                &format!("{AT_ONCE_FOR_A_USER} uploads can run at once at most."),
            ));
        }
        all.push(own.clone());
        Ok(UnderWay { arrivals: self, own })
    }
}

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        let mut all = self.arrivals.0.lock();
        if let Some(at) = all.iter().position(|other| *other == self.own) {
            all.swap_remove(at);
        }
    }
}
