//! Counts what each user has under way on this node.

use crate::model::UserId;
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc};

#[derive(Clone, Default)]
pub struct Tally(Arc<Mutex<HashMap<UserId, usize>>>);

/// It counts for as long as it lives.
pub struct Counted {
    tally: Tally,
    user: UserId,
    /// With this one, when it began.
    pub count: usize,
}

impl Tally {
    pub fn count(&self, user: &UserId) -> usize {
        self.0.lock().get(user).copied().unwrap_or(0)
    }

    pub fn add(&self, user: &UserId) -> Counted {
        let count = *self.0.lock().entry(user.clone()).and_modify(|count| *count += 1).or_insert(1);
        Counted { tally: self.clone(), user: user.clone(), count }
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        let mut all = self.tally.0.lock();
        match all.get_mut(&self.user) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(all.remove(&self.user)),
        }
    }
}
