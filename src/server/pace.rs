//! Whether many replies are running. Each commit holds up the next tick, so writes that can wait a
//! moment are then gathered.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};
use tokio::time::Instant;

const MANY_REPLIES: usize = 50;
/// A crowd's last replies end as thickly as the others, and titles follow them.
const AFTERMATH: Duration = Duration::from_secs(1);

static IS_CROWDED: AtomicBool = AtomicBool::new(false);

#[derive(Default)]
pub struct Crowd {
    until: Option<Instant>,
}

impl Crowd {
    /// Tells whether there is one.
    pub fn note_running(&mut self, replies: usize, now: Instant) -> bool {
        let is_crowded = self.lasts(replies, now);
        IS_CROWDED.store(is_crowded, Ordering::Relaxed);
        is_crowded
    }

    /// As last noted.
    pub fn was_there(&self) -> bool {
        self.until.is_some()
    }

    fn lasts(&mut self, replies: usize, now: Instant) -> bool {
        if replies > MANY_REPLIES {
            self.until = Some(now + AFTERMATH);
        }
        self.until.take_if(|until| now >= *until);
        self.was_there()
    }
}

pub fn is_crowded() -> bool {
    IS_CROWDED.load(Ordering::Relaxed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_lasts_a_second_longer_than_its_numbers() {
        let (mut crowd, start) = (Crowd::default(), Instant::now());
        for (ms, replies, lasts) in
            [(0, 50, false), (100, 51, true), (1_099, 0, true), (1_100, 50, false)]
        {
            assert_eq!(crowd.lasts(replies, start + Duration::from_millis(ms)), lasts, "at {ms}");
        }
    }
}
