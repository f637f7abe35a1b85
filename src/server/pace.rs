//! Whether many replies are running. Each commit holds up the next tick, so writes that can wait a
//! moment are then gathered.

use std::sync::atomic::{AtomicBool, Ordering};

const MANY_REPLIES: usize = 50;

static IS_CROWDED: AtomicBool = AtomicBool::new(false);

pub fn note_running(replies: usize) {
    IS_CROWDED.store(replies > MANY_REPLIES, Ordering::Relaxed);
}

pub fn is_crowded() -> bool {
    IS_CROWDED.load(Ordering::Relaxed)
}
