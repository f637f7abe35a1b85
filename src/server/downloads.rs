//! Fetches a few good small models from the Hugging Face hub, when the admin asks for one.
//!
//! A file grows as `NAME.part`, so a download resumes after a pause or a restart. It gets its own
//! name only once it matches the hub's hash.

use crate::{
    model::{Download, Error, ErrorKind, Result},
    server::{
        config::Config,
        providers::{Engine, tls_client},
    },
};
use parking_lot::Mutex;
use reqwest::{StatusCode, header::RANGE, redirect::Policy};
use sha2::{Digest, Sha256};
use std::{
    collections::HashMap,
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};
use tokio::{fs, io::AsyncWriteExt};
use tokio_util::sync::CancellationToken;

const IDLE_TIMEOUT: Duration = Duration::from_secs(60);

struct Offered {
    repository: &'static str,
    file: &'static str,
    title: &'static str,
    about: &'static str,
    bytes: u64,
}

static OFFERED: [Offered; 3] = [
    Offered {
        repository: "ggml-org/gemma-3-1b-it-GGUF",
        file: "gemma-3-1b-it-Q4_K_M.gguf",
        title: "Gemma 3 1B",
        about: "The quickest. Needs about 2 GB of memory.",
        bytes: 806_000_000,
    },
    Offered {
        repository: "unsloth/Qwen3-1.7B-GGUF",
        file: "Qwen3-1.7B-Q4_K_M.gguf",
        title: "Qwen3 1.7B",
        about: "Thinks before it answers. Needs about 3 GB of memory.",
        bytes: 1_107_000_000,
    },
    Offered {
        repository: "unsloth/Qwen3-4B-Instruct-2507-GGUF",
        file: "Qwen3-4B-Instruct-2507-Q4_K_M.gguf",
        title: "Qwen3 4B",
        about: "The largest and the slowest. Needs about 5 GB of memory.",
        bytes: 2_497_000_000,
    },
];

pub struct Downloads {
    hub: String,
    folder: PathBuf,
    states: Mutex<HashMap<&'static str, State>>,
}

#[derive(Clone, Default)]
struct State {
    /// Set for as long as a task is at the file.
    pause: Option<CancellationToken>,
    bytes: Option<u64>,
    error: Option<Error>,
}

impl Downloads {
    pub fn new(config: &Config) -> Arc<Self> {
        let (hub, folder) = (config.hub.clone(), config.data_dir.join("models"));
        Arc::new(Self { hub, folder, states: Mutex::default() })
    }

    pub async fn list(&self) -> Result<Vec<Download>> {
        Engine::check()?;
        let mut downloads = Vec::new();
        for offered in &OFFERED {
            // Before the files, so that one that has just ended is not taken for paused.
            let state = self.states.lock().get(offered.file).cloned().unwrap_or_default();
            let (path, part) = self.paths(offered);
            let (begun, whole) = (size(&part).await?, size(&path).await?);
            downloads.push(Download {
                file: offered.file.into(),
                title: offered.title.into(),
                about: offered.about.into(),
                bytes: whole.or(state.bytes).unwrap_or(offered.bytes),
                bytes_here: whole.or(begun).unwrap_or(0),
                running: state.pause.is_some(),
                path: whole.map(|_| path.to_string_lossy().into_owned()),
                error: state.error,
            });
        }
        Ok(downloads)
    }

    /// It goes on when the page is closed.
    pub fn start(self: &Arc<Self>, file: &str) -> Result<()> {
        Engine::check()?;
        let (offered, pause) = (find(file)?, CancellationToken::new());
        let mut states = self.states.lock();
        let state = states.entry(offered.file).or_default();
        if state.pause.is_none() {
            (state.pause, state.error) = (Some(pause.clone()), None);
            let this = self.clone();
            tokio::spawn(async move {
                let error = this.fetch(offered, &pause).await.err();
                this.change(offered, |state| (state.pause, state.error) = (None, error));
            });
        }
        Ok(())
    }

    pub fn pause(&self, file: &str) -> Result<()> {
        self.change(find(file)?, |state| state.pause.iter().for_each(CancellationToken::cancel));
        Ok(())
    }

    fn change(&self, offered: &Offered, change: impl FnOnce(&mut State)) {
        change(self.states.lock().entry(offered.file).or_default());
    }

    fn paths(&self, offered: &Offered) -> (PathBuf, PathBuf) {
        (self.folder.join(offered.file), self.folder.join(format!("{}.part", offered.file)))
    }

    async fn fetch(&self, offered: &Offered, pause: &CancellationToken) -> Result<()> {
        let (path, part) = self.paths(offered);
        if size(&path).await?.is_some() {
            return Ok(());
        }
        let url = format!("{}/{}/resolve/main/{}", self.hub, offered.repository, offered.file);
        let Some(promise) = pause.run_until_cancelled(promise(&url)).await else { return Ok(()) };
        let (bytes, hash) = promise?;
        self.change(offered, |state| state.bytes = Some(bytes));

        fs::create_dir_all(&self.folder).await.map_err(on_disk)?;
        let mut file =
            fs::File::options().create(true).append(true).open(&part).await.map_err(on_disk)?;
        let copied = pause.run_until_cancelled(copy(&url, &mut file, bytes)).await;
        // Also after a pause, or a write under way would land in the next attempt.
        file.flush().await.and(file.sync_all().await).map_err(on_disk)?;
        let Some(copied) = copied else { return Ok(()) };
        copied?;

        let hashed = part.clone();
        let found = tokio::task::spawn_blocking(move || sha256(&hashed)).await;
        if found.map_err(std::io::Error::other).flatten().map_err(on_disk)? != hash {
            fs::remove_file(&part).await.map_err(on_disk)?;
            return Err(from_hub("The file does not match the hub's hash, and was deleted"));
        }
        fs::rename(&part, &path).await.map_err(on_disk)
    }
}

fn find(file: &str) -> Result<&'static Offered> {
    OFFERED.iter().find(|offered| offered.file == file).ok_or_else(|| Error::not_found("download"))
}

async fn client(redirects: Policy) -> Result<reqwest::Client> {
    let build = move || tls_client(IDLE_TIMEOUT).redirect(redirects).build();
    tokio::task::spawn_blocking(build)
        .await
        .map_err(|error| on_disk(error.into()))?
        .map_err(broke_off)
}

/// The file's size and SHA-256. The hub gives them with its redirect to where the file is kept.
async fn promise(url: &str) -> Result<(u64, String)> {
    // A renamed repository first redirects within the hub.
    let within_hub = Policy::custom(|attempt| {
        let home = attempt.previous().first().map(reqwest::Url::origin);
        let renamed = matches!(attempt.status().as_u16(), 301 | 307 | 308)
            && attempt.url().path().contains("/resolve/");
        match renamed && home == Some(attempt.url().origin()) && attempt.previous().len() < 5 {
            true => attempt.follow(),
            false => attempt.stop(),
        }
    });
    let response = client(within_hub).await?.head(url).send().await;
    let response = response.and_then(reqwest::Response::error_for_status).map_err(broke_off)?;
    let header = |name| Some(response.headers().get(name)?.to_str().ok()?.trim_matches('"'));
    let bytes = header("x-linked-size").and_then(|size| size.parse().ok());
    let hash = header("x-linked-etag").filter(|hash| hash.len() == 64).map(str::to_lowercase);
    bytes.zip(hash).ok_or_else(|| from_hub("The hub gave no hash to check the file against"))
}

async fn copy(url: &str, file: &mut fs::File, bytes: u64) -> Result<()> {
    let mut here = file.metadata().await.map_err(on_disk)?.len();
    if here >= bytes {
        return Ok(());
    }
    let request =
        client(Policy::limited(5)).await?.get(url).header(RANGE, format!("bytes={here}-"));
    let response = request.send().await.and_then(reqwest::Response::error_for_status);
    let mut response = response.map_err(broke_off)?;
    if response.status() != StatusCode::PARTIAL_CONTENT {
        file.set_len(0).await.map_err(on_disk)?;
        here = 0;
    }
    // One that is too long stops here, and fails the hash.
    while here < bytes {
        let chunk = response.chunk().await.map_err(broke_off)?;
        let chunk = chunk.ok_or_else(|| from_hub("The download broke off"))?;
        file.write_all(&chunk).await.map_err(on_disk)?;
        here += chunk.len() as u64;
    }
    Ok(())
}

fn sha256(path: &Path) -> std::io::Result<String> {
    let (mut file, mut hash, mut buffer) =
        (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 20]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()),
            count => hash.update(&buffer[..count]),
        }
    }
}

async fn size(path: &Path) -> Result<Option<u64>> {
    match fs::metadata(path).await {
        Ok(about) => Ok(Some(about.len())),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(on_disk(error)),
    }
}

fn from_hub(what: &str) -> Error {
    Error::new(ErrorKind::Network, format!("{what}. Try again."))
}

fn broke_off(error: reqwest::Error) -> Error {
    match error.status() {
        Some(status) => from_hub(&format!("The hub answered with status {}", status.as_u16())),
        None if error.is_connect() => from_hub("The hub cannot be reached from Natter's machine"),
        None => from_hub("The download broke off"),
    }
}

fn on_disk(error: std::io::Error) -> Error {
    Error::new(
        ErrorKind::Internal,
        format!("The model cannot be stored in the data folder: {error}"),
    )
}
