//! Runs work that may take any time, memory or depth of stack in a process of its own.

use super::Chunks;
use crate::model::{Error, ErrorKind, Result};
use bytes::Bytes;
use futures::StreamExt;
use std::{
    io::{self, Read, Write},
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};
use tokio::{
    runtime::Handle,
    sync::{Semaphore, mpsc},
    task::JoinHandle,
    time::timeout,
};

/// A job waits for its turn while this many of the slowest could run.
const PATIENCE: u32 = 5;
#[cfg(target_os = "linux")]
const MEMORY_BYTES: u64 = 1_000_000_000;
/// The child's exit code when it has said, on its output, what is wrong with its input.
const REFUSED: i32 = 3;
const OUT_OF_TIME: i32 = 4;
const REASON_CHARS: usize = 200;
const CHUNK_BYTES: usize = 65_536;

/// One kind of such work.
pub struct Job {
    /// The hidden command that calls `serve`.
    pub command: &'static str,
    pub time_limit: Duration,
    /// How many may run at once.
    pub turns: Semaphore,
}

pub enum Outcome {
    Done,
    Refused(String),
    OutOfTime,
    /// It has run out of memory or of stack, or has panicked.
    Died,
}

/// A child at work. Its output counts only if the outcome is `Done`.
pub struct Running {
    output: mpsc::Receiver<Bytes>,
    first: Option<Bytes>,
    exit: JoinHandle<Result<Option<i32>>>,
}

fn trouble(cause: impl std::fmt::Display) -> Error {
    tracing::error!("cannot run a child process: {cause}");
    Error::new(ErrorKind::Internal, "Natter could not start a process for this.")
}

impl Running {
    pub async fn next(&mut self) -> Option<Bytes> {
        let chunk = self.output.recv().await?;
        self.first.get_or_insert_with(|| chunk.clone());
        Some(chunk)
    }

    /// With the output that has not been taken yet.
    pub async fn outcome(mut self) -> Result<(Outcome, Vec<u8>)> {
        let mut rest = Vec::new();
        while let Some(chunk) = self.next().await {
            rest.extend_from_slice(&chunk);
        }
        let outcome = match self.exit.await.map_err(trouble)?? {
            Some(0) => Outcome::Done,
            Some(REFUSED) => {
                let first = self.first.unwrap_or_default();
                Outcome::Refused(
                    String::from_utf8_lossy(&first).trim().chars().take(REASON_CHARS).collect(),
                )
            }
            Some(OUT_OF_TIME) => Outcome::OutOfTime,
            _ => Outcome::Died,
        };
        Ok((outcome, rest))
    }
}

/// The child reads all before it writes, so one thread does for both. False if nobody is listening.
fn converse(child: &mut Child, mut input: Chunks, output: &mpsc::Sender<Bytes>) -> Result<bool> {
    let (mut to, mut from) =
        child.stdin.take().zip(child.stdout.take()).ok_or_else(|| trouble("no pipes"))?;
    while let Some(chunk) = Handle::current().block_on(input.next()) {
        // It has ended, and its exit code says how.
        if to.write_all(&chunk?).is_err() {
            break;
        }
    }
    drop(to);
    loop {
        let mut chunk = Vec::with_capacity(CHUNK_BYTES);
        if (&mut from).take(CHUNK_BYTES as u64).read_to_end(&mut chunk).map_err(trouble)? == 0 {
            return Ok(true);
        } else if output.blocking_send(chunk.into()).is_err() {
            return Ok(false);
        }
    }
}

impl Job {
    pub async fn start(&'static self, input: Chunks) -> Result<Running> {
        let busy = |_| Error::new(ErrorKind::Overloaded, "Natter is too busy for this. Try again.");
        let turn = timeout(PATIENCE * self.time_limit, self.turns.acquire()).await.map_err(busy)?;
        let (sender, output) = mpsc::channel(4);
        let exit = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            let mut child = self.spawn().map_err(trouble)?;
            let heard = converse(&mut child, input, &sender);
            if heard != Ok(true) {
                child.kill().map_err(trouble)?;
            }
            let status = child.wait().map_err(trouble)?;
            heard.map(|_| status.code())
        });
        Ok(Running { output, first: None, exit })
    }

    fn spawn(&self) -> io::Result<Child> {
        // Unlike the file's own path, this outlives an upgrade.
        let own = Path::new("/proc/self/exe");
        let program = if own.exists() { own.into() } else { std::env::current_exe()? };
        let mut command = Command::new(program);
        command
            .arg(self.command)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        command.spawn()
    }

    /// The child's part: from standard input to standard output.
    pub fn serve(&'static self, work: fn(&[u8]) -> anyhow::Result<Vec<u8>>) -> io::Result<()> {
        // Other systems do not count all memory against this.
        #[cfg(target_os = "linux")]
        {
            let most = MEMORY_BYTES.min(rlimit::Resource::DATA.get_hard()?);
            rlimit::Resource::DATA.set(most, most)?;
            rlimit::Resource::CORE.set(0, 0)?;
        }
        std::thread::spawn(|| {
            std::thread::sleep(self.time_limit);
            std::process::exit(OUT_OF_TIME);
        });
        let mut input = Vec::new();
        io::stdin().read_to_end(&mut input)?;
        match work(&input) {
            Ok(output) => io::stdout().write_all(&output),
            Err(why) => {
                writeln!(io::stdout(), "{why}")?;
                std::process::exit(REFUSED)
            }
        }
    }
}
