//! Three devices and a server, on a network that drops, repeats and delays, with crashes on both
//! sides. The tabs' stores, the outbox, the copy's rules, the feed, the writer and the database are
//! the real ones. A seed picks what happens.

mod device;
mod ledger;
mod user;
mod world;

use crate::server::rig::Rig;
use leptos::prelude::Owner;
use std::ops::Range;
use world::World;

/// The first seed that ends in a fault, with that.
async fn first_fault(seeds: Range<u64>, publishes_first: bool) -> Option<(u64, String)> {
    let folder = tempfile::tempdir().unwrap();
    let mut rig = Rig { publishes_first, ..Rig::new(folder.path()).await };
    for seed in seeds {
        let owner = Owner::new();
        owner.set();
        rig.new_user(&format!("user{seed}")).await;
        if let Err(fault) = World::new(&mut rig, seed).await.run().await {
            return Some((seed, fault));
        }
    }
    None
}

#[test]
fn devices_converge_and_nothing_is_lost_or_doubled() {
    let seeds: u64 =
        std::env::var("NATTER_TEST_SEEDS").map_or(1_000, |count| count.parse().unwrap());
    // More than there are cores, since each waits for its database's thread.
    let share = seeds.div_ceil(4);
    std::thread::scope(|scope| {
        for first in (0..seeds).step_by(share as usize) {
            scope.spawn(move || {
                let runtime =
                    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
                assert_eq!(
                    runtime.block_on(first_fault(first..seeds.min(first + share), false)),
                    None
                );
            });
        }
    });
}

#[tokio::test]
async fn publishing_before_the_commit_loses_shown_text() {
    let (_, fault) = first_fault(0..200, true).await.unwrap();
    assert!(fault.starts_with("shown text is lost"), "{fault}");
}
