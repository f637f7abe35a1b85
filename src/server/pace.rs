//! Whether many replies are running. Each commit holds up the next tick, so writes that can wait a
//! moment are then gathered.

use std::sync::atomic::{AtomicBool, Ordering};

const MANY_REPLIES: usize = 50;

static IS_CROWDED: AtomicBool = AtomicBool::new(false);

/// Tells whether that is many.
pub fn note_running(replies: usize) -> bool {
    let is_crowded = replies > MANY_REPLIES;
    IS_CROWDED.store(is_crowded, Ordering::Relaxed);
    is_crowded
}

pub fn is_crowded() -> bool {
    IS_CROWDED.load(Ordering::Relaxed)
}
