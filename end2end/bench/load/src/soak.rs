//! A steady mix of replies that start and end, to show what grows.

use crate::{
    provider,
    reader::{Manner, Readers, Turn},
    record::spread,
    server::Server,
    setting,
};
use anyhow::Result;
use std::{cell::Cell, mem::take, rc::Rc, time::Duration};
use tokio::{
    task::JoinSet,
    time::{Instant, sleep, sleep_until},
};

const MINUTE: Duration = Duration::from_secs(60);
const RAMP: Duration = Duration::from_secs(10);
const MOST_TURNS: u32 = 5;
/// Long enough for the server to fold its journal.
const REST: Duration = Duration::from_secs(5);

/// Tells whether nothing was lost.
pub async fn run() -> Result<bool> {
    let (streams, rate) = (setting("STREAMS", 200)?, setting("RATE", 20)?);
    let (minutes, users) = (setting("MINUTES", 20)?, setting("USERS", 100)?);
    let server = Server::start(provider::start(rate)?, users).await?;
    println!("{streams} streams of {rate} tokens a second for {minutes} min, from {users} users");
    let readers = Rc::new(Readers { server, record: Default::default() });

    let (start, numbers) = (Instant::now(), Rc::new(Cell::new(0)));
    let mut tasks = JoinSet::new();
    for stream in 0..streams {
        let (readers, numbers) = (readers.clone(), numbers.clone());
        tasks.spawn_local(async move {
            sleep(RAMP * stream / streams).await;
            while start.elapsed() < MINUTE * minutes {
                converse(&readers, &numbers, rate, start + MINUTE * minutes).await;
            }
        });
    }
    println!("minute  replies   tokens  p99 lag ms  memory MB  open files  journal rows  WAL MB");
    for minute in 1..=minutes {
        sleep_until(start + MINUTE * minute).await;
        report(&readers, &minute.to_string()).await?;
    }
    tasks.join_all().await;
    sleep(REST).await;
    report(&readers, "idle").await?;
    Ok(readers.record.borrow().report_faults())
}

/// One chat of a few turns.
async fn converse(readers: &Readers, numbers: &Cell<u32>, rate: u32, end: Instant) {
    let chat = numbers.get();
    for _ in 0..=chat % MOST_TURNS {
        let reply = numbers.replace(numbers.get() + 1);
        let manner = match reply % 7 {
            0 => Manner::Stopped,
            1 => Manner::Resumed,
            _ => Manner::Whole,
        };
        let seconds = 4 + reply % 17;
        let turn = Turn { chat, reply, tokens: seconds * rate, manner };
        let expected = readers.read(turn).await;
        readers.check_stored(turn, expected).await;
        if Instant::now() >= end {
            break;
        }
    }
}

async fn report(readers: &Readers, label: &str) -> Result<()> {
    let replies = take(&mut readers.record.borrow_mut().waits).len();
    let lags = take(&mut readers.record.borrow_mut().lags);
    let (tokens, [_, lag, _], server) = (lags.len(), spread(lags), &readers.server);
    let (memory, files) = (server.megabytes("VmRSS")?, server.open_files()?);
    let (rows, wal) = (server.journal_rows().await?, server.wal_megabytes()?);
    println!(
        "{label:>6}{replies:>9}{tokens:>9}{lag:>12}{memory:>11.1}{files:>12}{rows:>14}{wal:>8.1}"
    );
    Ok(())
}
