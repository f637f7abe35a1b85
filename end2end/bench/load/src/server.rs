//! Runs Natter on SQLite in a folder of its own, and reads what it uses from Linux.

use anyhow::{Context, Result, ensure};
use std::{
    env, fs,
    net::{SocketAddr, TcpListener},
    process::Stdio,
};
use tempfile::TempDir;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    process::{Child, Command},
};

const TICKS_A_SECOND: f64 = 100.0;

pub struct Server {
    pub addr: SocketAddr,
    pub pid: u32,
    tokens: Vec<String>,
    _process: Child,
    dir: TempDir,
}

impl Server {
    pub async fn start(provider: SocketAddr, users: u32) -> Result<Self> {
        let binary = env::var_os("NATTER_BIN").context("NATTER_BIN is not set")?;
        let dir = TempDir::with_prefix("natter-load-")?;
        let addr = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let natter = |args: &[&str]| {
            let mut command = Command::new(&binary);
            command
                .args(args)
                .env_clear()
                .env("NATTER_ADDR", addr.to_string())
                .env("NATTER_DATA_DIR", dir.path())
                .env("NATTER_DEFAULT_MODEL", "mock")
                .env("NATTER_LOG_LEVEL", "error")
                .env("OPENAI_BASE_URL", format!("http://{provider}/v1"))
                .stdout(Stdio::piped())
                .kill_on_drop(true);
            command
        };
        let mut tokens = Vec::new();
        for user in 0..users {
            let email = format!("user{user}@example.com");
            output(natter(&["user", "add", &email, "--password-stdin"]), "correct horse").await?;
            tokens.push(output(natter(&["token", "add", &email]), "").await?);
        }
        let mut process = natter(&["serve"]).spawn()?;
        // It prints its address once it is ready.
        let stdout = process.stdout.as_mut().context("no output")?;
        stdout.read_u8().await.context("Natter did not start")?;
        let pid = process.id().context("Natter has ended")?;
        Ok(Self { addr, pid, tokens, _process: process, dir })
    }

    /// That of the chat's owner.
    pub fn token(&self, chat: u32) -> &str {
        &self.tokens[chat as usize % self.tokens.len()]
    }

    /// `name` is a line of the process's status, such as `VmRSS`.
    pub fn megabytes(&self, name: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.pid))?;
        let value = status.split_whitespace().skip_while(|word| !word.starts_with(name)).nth(1);
        Ok(value.context("Natter has ended")?.parse::<f64>()? * 1024.0 / 1e6)
    }

    pub fn open_files(&self) -> Result<usize> {
        Ok(fs::read_dir(format!("/proc/{}/fd", self.pid))?.count())
    }

    pub fn wal_megabytes(&self) -> Result<f64> {
        Ok(fs::metadata(self.dir.path().join("natter.db-wal"))?.len() as f64 / 1e6)
    }

    pub async fn journal_rows(&self) -> Result<String> {
        let mut command = Command::new("sqlite3");
        command.arg("-readonly").arg(self.dir.path().join("natter.db"));
        output(command, ".timeout 5000\nSELECT count(*) FROM journal;").await
    }
}

/// The time of all of a process's threads, in the kernel too.
pub fn cpu_seconds(pid: u32) -> Result<f64> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat"))?;
    let (_, fields) = stat.rsplit_once(')').context("a process's figures are malformed")?;
    let times = fields.split_whitespace().skip(11).take(2).map(str::parse::<f64>);
    Ok(times.sum::<Result<f64, _>>()? / TICKS_A_SECOND)
}

/// The time that a virtual machine's host has kept from its cores, which spoils a run.
pub fn stolen_seconds() -> Result<f64> {
    let stat = fs::read_to_string("/proc/stat")?;
    let ticks = stat.split_whitespace().nth(8).context("the machine's figures are malformed")?;
    Ok(ticks.parse::<f64>()? / TICKS_A_SECOND)
}

async fn output(mut command: Command, input: &str) -> Result<String> {
    let name = command.as_std().get_program().display().to_string();
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot run {name}"))?;
    child.stdin.take().context("no input")?.write_all(input.as_bytes()).await?;
    let output = child.wait_with_output().await?;
    ensure!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}
