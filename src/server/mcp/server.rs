//! Keeps one server running, and calls its tools.

use super::{
    ServerConfig,
    link::{self, LastWords, Listener, Service},
    oauth::Keyring,
};
use crate::model::{Error, ErrorKind, Result, ServerState, limits};
use anyhow::{Context, bail};
use rmcp::{
    Peer, RoleClient, ServiceError,
    model::{
        CallToolRequestParams, CallToolResponse, CallToolResult, ClientRequest, ErrorCode,
        PingRequest, Tool,
    },
    service::ClientInitializeError,
};
use serde_json::Value;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::{
    sync::{Notify, watch},
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

/// `npx` may have to download it.
const START_TIMEOUT: Duration = Duration::from_secs(90);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// How long replies wait for a server's first start.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Server {
    pub name: String,
    pub config: ServerConfig,
    pub pinned: bool,
    pub everywhere: bool,
    pub(super) keyring: Keyring,
    standing: watch::Sender<Standing>,
    /// Has it looked at, or started, now.
    poke: Arc<Notify>,
    last_words: LastWords,
    born: tokio::time::Instant,
    pub(super) removed: CancellationToken,
}

#[derive(Clone)]
pub struct Standing {
    pub state: ServerState,
    /// The last that were known, so that a restart leaves requests as they were.
    pub tools: Arc<Vec<Tool>>,
    pub(super) challenge: Option<String>,
    peer: Option<Peer<RoleClient>>,
}

pub fn is_read_only(tool: &Tool) -> bool {
    tool.annotations.as_ref().is_some_and(|notes| notes.read_only_hint == Some(true))
}

impl Server {
    pub fn start(
        name: String,
        config: ServerConfig,
        keyring: Keyring,
        pinned: bool,
        everywhere: bool,
    ) -> Arc<Self> {
        let standing = Standing {
            state: ServerState::Starting,
            tools: Arc::default(),
            challenge: None,
            peer: None,
        };
        let server = Arc::new(Self {
            name,
            config,
            pinned,
            everywhere,
            keyring,
            standing: watch::Sender::new(standing),
            poke: Arc::default(),
            last_words: LastWords::default(),
            born: tokio::time::Instant::now(),
            removed: CancellationToken::new(),
        });
        tokio::spawn(server.removed.clone().run_until_cancelled_owned(server.clone().supervise()));
        server
    }

    pub fn standing(&self) -> Standing {
        self.standing.borrow().clone()
    }

    /// For a reply. One that is down is tried again meanwhile, and holds nothing up.
    pub async fn tools(&self, is_awaited: bool) -> Standing {
        let mut news = self.standing.subscribe();
        let started = news.wait_for(|standing| standing.state != ServerState::Starting);
        _ = tokio::time::timeout_at(
            self.born + if is_awaited { START_TIMEOUT } else { PATIENCE },
            started,
        )
        .await;
        let standing = self.standing();
        if standing.peer.is_none() {
            self.poke.notify_one();
        }
        standing
    }

    async fn supervise(self: Arc<Self>) {
        let mut pause = SHORTEST_PAUSE;
        loop {
            let began = Instant::now();
            let Err(why) = self.serve().await;
            // A process's last words come just after its end.
            sleep(SHORTEST_PAUSE).await;
            self.report(&why);
            pause = if began.elapsed() > LONGEST_PAUSE {
                SHORTEST_PAUSE
            } else {
                LONGEST_PAUSE.min(2 * pause)
            };
            _ = timeout(pause, self.poke.notified()).await;
        }
    }

    fn report(&self, why: &anyhow::Error) {
        let refusal = why
            .downcast_ref::<ClientInitializeError>()
            .filter(|why| why.is_authorization_required());
        let said = String::from_utf8_lossy(&self.last_words.lock()).trim().to_owned();
        let said = if said.is_empty() { said } else { format!("\nIt last wrote: {said}") };
        let state = match refusal {
            Some(_) => ServerState::NeedsSignIn,
            None => {
                ServerState::Down(self.config.without_secrets(&format!("{}{said}", in_words(why))))
            }
        };
        self.standing.send_modify(|standing| {
            if matches!(standing.state, ServerState::Starting | ServerState::Ready) {
                tracing::warn!(
                    "the tool server {} is down; the admin's page of tools says why",
                    self.name
                );
            }
            standing.challenge = refusal.and_then(|why| why.auth_challenge()).map(str::to_owned);
            (standing.state, standing.peer) = (state, None);
        });
    }

    async fn open(&self) -> anyhow::Result<Service> {
        let open = |handshake| {
            link::open(
                &self.config,
                &self.keyring,
                (Listener(self.poke.clone()), &self.last_words),
                handshake,
            )
        };
        let [older, newer] = link::handshakes();
        match open(older).await {
            Err(why)
                if matches!(why.downcast_ref(), Some(ClientInitializeError::JsonRpcError(_))) =>
            {
                open(newer).await.or(Err(why))
            }
            opened => opened,
        }
    }

    /// For as long as it lives.
    async fn serve(&self) -> anyhow::Result<std::convert::Infallible> {
        let service = timeout(START_TIMEOUT, self.open())
            .await
            .ok()
            .context("It did not start in time.")??;
        let (peer, mut end) = (service.peer().clone(), std::pin::pin!(service.waiting()));
        loop {
            let listed = timeout(ANSWER_TIMEOUT, peer.list_all_tools()).await;
            let mut tools = listed.ok().context("It has stopped answering.")??;
            tools.truncate(limits::PARTS_IN_A_MESSAGE);
            let (tools, peer) = (Arc::new(tools), Some(peer.clone()));
            self.standing.send_replace(Standing {
                state: ServerState::Ready,
                tools,
                challenge: None,
                peer,
            });
            sleep(SHORTEST_PAUSE).await;
            tokio::select! {
                _ = &mut end => bail!("It has ended."),
                () = self.poke.notified() => {}
                // Nothing tells of a remote server's end.
                () = sleep(LONGEST_PAUSE), if !self.config.url.is_empty() => {}
            }
        }
    }

    /// A call cannot be sent twice, so a connection that has gone stale is replaced before it.
    async fn peer(&self) -> Result<Peer<RoleClient>> {
        let mut news = self.standing.subscribe();
        // Once for its end to be noticed, and once for its new start.
        for tries_left in (0..3).rev() {
            let peer = news.borrow_and_update().peer.clone();
            match peer {
                Some(peer) if self.is_alive(&peer).await => return Ok(peer),
                _ if tries_left == 0 => break,
                _ => self.poke.notify_one(),
            }
            self.removed.run_until_cancelled(news.changed()).await;
        }
        Err(Error::new(
            ErrorKind::Network,
            format!("The tool server {} is not available, so this call was not run.", self.name),
        ))
    }

    async fn is_alive(&self, peer: &Peer<RoleClient>) -> bool {
        if self.config.url.is_empty() {
            return !peer.is_transport_closed();
        }
        match timeout(
            ANSWER_TIMEOUT,
            peer.send_request(ClientRequest::PingRequest(PingRequest::default())),
        )
        .await
        {
            Ok(Err(ServiceError::McpError(refusal))) => refusal.code == ErrorCode::METHOD_NOT_FOUND,
            answer => matches!(answer, Ok(Ok(_))),
        }
    }

    /// Dropping it tells the server to cancel the call.
    pub async fn call(&self, tool: &str, input: &Value) -> Result<CallToolResult> {
        let mut params = CallToolRequestParams::new(tool.to_owned());
        params.arguments = input.as_object().cloned();
        let why = match self.peer().await?.call_tool_once(params).await {
            Ok(CallToolResponse::Complete(result)) => return Ok(result),
            Ok(_) => "The tool wants a kind of answer that Natter cannot give.".into(),
            Err(ServiceError::McpError(refusal)) => self.config.without_secrets(&refusal.message),
            Err(_) => {
                self.check();
                format!(
                    "The connection to {} broke off, so the outcome of this call is unknown. It was not run again.",
                    self.name
                )
            }
        };
        Err(Error::new(ErrorKind::Network, why))
    }

    /// Restarts it if it no longer answers.
    pub fn check(&self) {
        self.poke.notify_one();
    }
}

/// The library's own words name its types.
fn in_words(why: &anyhow::Error) -> String {
    let transport = match (why.downcast_ref(), why.downcast_ref()) {
        (Some(ClientInitializeError::ConnectionClosed(_)), _)
        | (_, Some(ServiceError::TransportClosed)) => {
            return "It has ended, or it does not speak MCP.".into();
        }
        (Some(ClientInitializeError::TransportError { error, .. }), _)
        | (_, Some(ServiceError::TransportSend(error))) => error,
        _ => return format!("{why:#}"),
    };
    format!("It cannot be reached, or it does not speak MCP: {:.300}", transport.error.to_string())
}
