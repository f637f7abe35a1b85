//! A thread for the work that holds SQLite's one writer, while many replies run.
//!
//! A transaction needs a turn after each statement. Among the replies' tasks it would wait behind
//! thousands for every turn, and every other transaction would wait with it.

use super::{pace, trace};
use futures::future::{BoxFuture, pending};
use std::{io, panic::resume_unwind, sync::OnceLock};
use tokio::runtime::{Builder, Handle};

static LANE: OnceLock<Lane> = OnceLock::new();

struct Lane {
    own: Handle,
    main: Handle,
}

/// Without it, all work stays where it is.
pub fn start() -> io::Result<()> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let lane = Lane { own: runtime.handle().clone(), main: Handle::current() };
    let thread = std::thread::Builder::new().name("lane".into());
    thread.spawn(move || runtime.block_on(pending::<()>()))?;
    LANE.get_or_init(|| lane);
    Ok(())
}

/// In a crowd, the work goes on to its end even if nobody waits for it any more.
pub async fn run<T: Send + 'static>(work: BoxFuture<'static, T>) -> T {
    let Some(lane) = LANE.get().filter(|_| pace::is_crowded()) else { return work.await };
    // The lane never stops, so only a panic ends its work early.
    let outcome = lane.own.spawn(trace::carried(work)).await;
    outcome.unwrap_or_else(|error| resume_unwind(error.into_panic()))
}

/// For a long task that may be set off from the lane, and must not stay there.
pub fn spawn_outside(task: impl Future<Output = ()> + Send + 'static) {
    LANE.get().map_or_else(Handle::current, |lane| lane.main.clone()).spawn(task);
}
