//! Runs work that may take any time, memory or depth of stack in a process of its own.

use crate::model::{Error, ErrorKind, Result};
use std::{
    io::{self, Read, Write},
    path::Path,
    process::{Command, Output, Stdio},
    time::Duration,
};
use tokio::{sync::Semaphore, time::timeout};

const LONGEST_WAIT: Duration = Duration::from_secs(30);
#[cfg(target_os = "linux")]
const MEMORY_BYTES: u64 = 1_000_000_000;
/// The child's exit code when it has said, on its output, what is wrong with its input.
const REFUSED: i32 = 3;
const OUT_OF_TIME: i32 = 4;

/// One kind of such work.
pub struct Job {
    /// The hidden command that calls `serve`.
    pub command: &'static str,
    pub time_limit: Duration,
    /// How many may run at once.
    pub turns: Semaphore,
}

pub enum Outcome {
    Done(Vec<u8>),
    Refused(String),
    OutOfTime,
    /// It has run out of memory or of stack, or has panicked.
    Died,
}

impl Job {
    pub async fn run(&'static self, input: Vec<u8>) -> Result<Outcome> {
        let busy = |_| Error::new(ErrorKind::Overloaded, "Natter is too busy for this. Try again.");
        let turn = timeout(LONGEST_WAIT, self.turns.acquire()).await.map_err(busy)?;
        let child = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            self.spawn(&input)
        });
        let output = child.await.map_err(io::Error::other).flatten().map_err(|error| {
            tracing::error!("cannot start a process for {}: {error}", self.command);
            Error::new(ErrorKind::Internal, "Natter could not start a process for this.")
        })?;
        Ok(match output.status.code() {
            Some(0) => Outcome::Done(output.stdout),
            Some(REFUSED) => Outcome::Refused(
                String::from_utf8_lossy(&output.stdout).trim().chars().take(200).collect(),
            ),
            Some(OUT_OF_TIME) => Outcome::OutOfTime,
            _ => Outcome::Died,
        })
    }

    fn spawn(&self, input: &[u8]) -> io::Result<Output> {
        // Unlike the file's own path, this outlives an upgrade.
        let own = Path::new("/proc/self/exe");
        let program = if own.exists() { own.into() } else { std::env::current_exe()? };
        let mut command = Command::new(program);
        command
            .arg(self.command)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = command.spawn()?;
        let written = child.stdin.take().map_or(Ok(()), |mut pipe| pipe.write_all(input));
        let output = child.wait_with_output();
        written.and(output)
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
