//! Opens a connection to a server, over stdio or streamable HTTP.

use super::{ServerConfig, oauth::Keyring};
use crate::server::providers::tls_client;
use anyhow::{Context, Result};
use parking_lot::Mutex;
use reqwest::redirect::Policy;
use rmcp::{
    ClientHandler, RoleClient,
    model::{ClientCapabilities, ClientConfig, Implementation, ProtocolVersion},
    service::{
        ClientLifecycleMode, NotificationContext, RunningService, serve_client_with_lifecycle,
    },
    transport::{
        StreamableHttpClientTransport, TokioChildProcess, auth::AuthClient,
        streamable_http_client::StreamableHttpClientTransportConfig,
    },
};
use std::{process::Stdio, sync::Arc, time::Duration};
use tokio::{
    io::AsyncReadExt,
    process::{ChildStderr, Command},
    sync::Notify,
};

/// All that a server's process gets of Natter's own variables, among which are the providers' keys.
const INHERITED: &str = "HOME LANG LOGNAME PATH SHELL TERM TMPDIR TZ USER HTTP_PROXY HTTPS_PROXY NO_PROXY \
    http_proxy https_proxy no_proxy NODE_EXTRA_CA_CERTS SSL_CERT_DIR SSL_CERT_FILE \
    APPDATA LOCALAPPDATA PATHEXT PROGRAMFILES SYSTEMDRIVE SYSTEMROOT TEMP USERPROFILE";
const LAST_WORDS_BYTES: usize = 600;
/// Calls have a time-out of their own, and a stream of notifications is mostly silent.
const IDLE: Duration = Duration::from_secs(24 * 3_600);

pub type Service = RunningService<RoleClient, Listener>;
/// The end of what a process has written to its standard error.
pub type LastWords = Arc<Mutex<Vec<u8>>>;

/// Rings when the server's tools change.
pub struct Listener(pub Arc<Notify>);

impl ClientHandler for Listener {
    fn get_info(&self) -> ClientConfig {
        ClientConfig::new(
            ClientCapabilities::default(),
            Implementation::new("natter", env!("CARGO_PKG_VERSION")),
        )
    }

    async fn on_tool_list_changed(&self, _: NotificationContext<RoleClient>) {
        self.0.notify_one();
    }
}

/// Asking a server of the older kind whether it is of the newer may take ten seconds, so that comes second.
pub fn handshakes() -> [ClientLifecycleMode; 2] {
    let preferred_versions = ProtocolVersion::KNOWN_VERSIONS.iter().rev().cloned().collect();
    [ClientLifecycleMode::Initialize, ClientLifecycleMode::Discover { preferred_versions }]
}

pub async fn open(
    config: &ServerConfig,
    keyring: &Keyring,
    (listener, last_words): (Listener, &LastWords),
    handshake: ClientLifecycleMode,
) -> Result<Service> {
    if config.url.is_empty() {
        let (process, errors) =
            spawn(config).await.with_context(|| format!("{} cannot be started", config.command))?;
        last_words.lock().clear();
        tokio::spawn(keep_last_words(
            errors.context("the process has no output")?,
            last_words.clone(),
        ));
        return Ok(serve_client_with_lifecycle(listener, process, handshake).await?);
    }
    // Its headers go to its own site alone.
    let redirects = Policy::custom(|hop| match hop.previous() {
        [first] if first.origin() == hop.url().origin() => hop.follow(),
        _ => hop.stop(),
    });
    let http =
        tokio::task::spawn_blocking(|| tls_client(IDLE).redirect(redirects).build()).await??;
    let settings = StreamableHttpClientTransportConfig::with_uri(config.url.as_str())
        .custom_headers(config.header_map()?);
    Ok(match keyring.signed_in().await? {
        Some(manager) => {
            let transport = StreamableHttpClientTransport::with_client(
                AuthClient::new(http, manager),
                settings,
            );
            serve_client_with_lifecycle(listener, transport, handshake).await?
        }
        None => {
            serve_client_with_lifecycle(
                listener,
                StreamableHttpClientTransport::with_client(http, settings),
                handshake,
            )
            .await?
        }
    })
}

async fn spawn(config: &ServerConfig) -> Result<(TokioChildProcess, Option<ChildStderr>)> {
    let mut command = Command::new(&config.command);
    let inherited = INHERITED.split(' ').filter_map(|name| Some((name, std::env::var_os(name)?)));
    command.args(&config.args).env_clear().envs(inherited).envs(&config.env);
    if let Some(folder) = &config.cwd {
        command.current_dir(folder);
    }
    Ok(tokio::task::spawn_blocking(|| {
        TokioChildProcess::builder(command).stderr(Stdio::piped()).spawn()
    })
    .await??)
}

async fn keep_last_words(mut errors: ChildStderr, kept: LastWords) {
    let mut chunk = [0; 4_096];
    while let Ok(count @ 1..) = errors.read(&mut chunk).await {
        let mut kept = kept.lock();
        kept.extend(&chunk[..count]);
        let excess = kept.len().saturating_sub(LAST_WORDS_BYTES);
        kept.drain(..excess);
    }
}
