//! Many long replies at once.

use crate::{
    provider,
    reader::{Manner, Readers, Turn},
    record::spread,
    server::{Server, cpu_seconds, stolen_seconds},
    setting,
};
use anyhow::Result;
use std::{rc::Rc, time::Duration};
use tokio::{
    task::JoinSet,
    time::{Instant, sleep},
};

const MOST_LAG_MS: u32 = 250;
const MOST_MEGABYTES: f64 = 300.0;
/// Below this share of the rate that was asked for, the run has not shown that load.
const LEAST_SHARE: f64 = 0.99;

/// Tells whether the targets hold.
pub async fn run() -> Result<bool> {
    let (streams, rate) = (setting("STREAMS", 2000)?, setting("RATE", 10)?);
    let (duration, ramp) = (setting("DURATION", 60)?, setting("RAMP", 10)?);
    let users = setting("USERS", 100)?;
    let server = Server::start(provider::start(rate)?, users).await?;
    println!("{streams} streams of {rate} tokens a second for {duration} s, from {users} users");
    let readers = Rc::new(Readers { server, record: Default::default() });

    // Each lasts through the others' start too, so that all run together for the whole duration.
    let tokens = rate * (ramp + duration);
    let turn = |number| Turn { chat: number, reply: number, tokens, manner: Manner::Whole };
    let [ramp, duration] = [ramp, duration].map(|seconds| Duration::from_secs(seconds.into()));
    let start = Sample::take(&readers)?;
    let mut tasks = JoinSet::new();
    for number in 0..streams {
        let (readers, turn) = (readers.clone(), turn(number));
        tasks.spawn_local(async move {
            sleep(ramp * number / streams).await;
            readers.read(turn).await
        });
    }
    sleep(ramp).await;
    let full = Sample::take(&readers)?;
    sleep(duration).await;
    let ebbing = Sample::take(&readers)?;
    tasks.join_all().await;
    let end = Sample::take(&readers)?;
    let peak = readers.server.megabytes("VmHWM")?;
    for number in 0..streams {
        readers.check_stored(turn(number), tokens).await;
    }

    let record = readers.record.take();
    let seconds = (ebbing.time - full.time).as_secs_f64();
    let (delivered, asked) =
        ((ebbing.tokens - full.tokens) as f64 / seconds, f64::from(streams * rate));
    println!("delivered: {delivered:.0} tokens a second, of {asked}");
    print_times("first token", &record.waits);
    let p99 = print_times("lag", &record.lags);
    print_times("  while they start", &record.lags[..full.tokens]);
    print_times("  while all run", &record.lags[full.tokens..ebbing.tokens]);
    print_times("  while they end", &record.lags[ebbing.tokens..]);
    println!(
        "server's CPU: {:.0} µs a token, or {:.0} µs without the starts and ends",
        end.micros_a_token(&start),
        ebbing.micros_a_token(&full)
    );
    println!(
        "cores in use: {:.2} by the server, {:.2} by this generator, {:.2} taken by the host",
        (ebbing.server_cpu - full.server_cpu) / seconds,
        (ebbing.own_cpu - full.own_cpu) / seconds,
        (ebbing.stolen - full.stolen) / seconds
    );
    println!("server's peak memory: {peak:.0} MB");
    let targets = [
        ("nothing lost".to_owned(), record.report_faults()),
        ("the whole rate".to_owned(), delivered >= LEAST_SHARE * asked),
        (format!("p99 lag under {MOST_LAG_MS} ms"), p99 < MOST_LAG_MS),
        (format!("under {MOST_MEGABYTES} MB"), peak < MOST_MEGABYTES),
    ];
    for (target, holds) in &targets {
        println!("{target}: {}", if *holds { "holds" } else { "MISSED" });
    }
    Ok(targets.iter().all(|(_, holds)| *holds))
}

/// Gives the 99th percentile.
fn print_times(label: &str, times: &[u32]) -> u32 {
    let [median, p99, most] = spread(times.to_vec());
    println!("{label}: p50 {median} ms, p99 {p99} ms, max {most} ms");
    p99
}

struct Sample {
    time: Instant,
    tokens: usize,
    server_cpu: f64,
    own_cpu: f64,
    stolen: f64,
}

impl Sample {
    fn take(readers: &Readers) -> Result<Self> {
        Ok(Self {
            time: Instant::now(),
            tokens: readers.record.borrow().lags.len(),
            server_cpu: cpu_seconds(readers.server.pid)?,
            own_cpu: cpu_seconds(std::process::id())?,
            stolen: stolen_seconds()?,
        })
    }

    fn micros_a_token(&self, since: &Self) -> f64 {
        (self.server_cpu - since.server_cpu) * 1e6 / (self.tokens - since.tokens) as f64
    }
}
