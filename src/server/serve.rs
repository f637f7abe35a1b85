//! Starts the server, and stops it without losing a word.

use super::{
    App,
    bus::Bus,
    config::Config,
    data_dir, files,
    http::{self, Shell},
    knowledge, lane, lookout, moving, nodes,
    reply::{self, Writer},
    store::Store,
    upkeep,
};
use anyhow::{Context, Result};
use axum::serve::ListenerExt;
use std::{net::SocketAddr, sync::Arc, time::Duration};
use tokio::{net::TcpListener, time::timeout};
use tokio_util::sync::CancellationToken;

/// How long running replies get to finish. With the rest it stays within Docker's ten seconds.
const GRACE: Duration = Duration::from_secs(3);
const LAST_WRITES: Duration = Duration::from_secs(3);
const LAST_RESPONSES: Duration = Duration::from_secs(1);
const OPEN_FILES: u64 = 65_536;

/// What a server keeps from one start to the next.
pub struct Identity {
    secret_key: String,
    /// Tells a restarted server which lease was its own, so that it need not wait for its end.
    node: String,
}

impl Identity {
    pub fn load(config: &Config) -> Result<Self> {
        let kept = |name| data_dir::kept_secret(&config.data_dir, name);
        Ok(Self {
            secret_key: config.secret_key.clone().map_or_else(|| kept(data_dir::SECRET_KEY), Ok)?,
            // SQLite has one server, even if its file was copied here from another.
            node: if config.database_url.is_some() {
                kept(data_dir::NODE)?
            } else {
                "local".into()
            },
        })
    }
}

pub async fn serve(config: Config, identity: Identity, store: Store, shell: Shell) -> Result<()> {
    let stop_signal = stop_signal()?;
    // Each stream takes two sockets, and the usual limit is 1,024.
    if let Err(error) = rlimit::increase_nofile_limit(OPEN_FILES) {
        tracing::warn!("the limit on open files could not be raised: {error}");
    }
    lookout::start()?;
    if config.database_url.is_none() {
        lane::start()?;
    }
    let listener = TcpListener::bind(config.addr).await.with_context(|| {
        format!("cannot listen on {}; set NATTER_ADDR to another address", config.addr)
    })?;
    nodes::doubts(&config).iter().for_each(|doubt| tracing::warn!("{doubt}"));
    let bus = Arc::new(Bus::new(nodes::link(&config, &store).await?));
    let writer = Writer::start(store.clone(), bus.clone(), identity.node.clone()).await?;
    let app = App::new(config, &identity.secret_key, store, bus, writer).await?;
    reply::take_over(&app).await?;
    announce(&app, &identity.node, listener.local_addr()?).await?;
    tokio::spawn(nodes::watch(app.clone()));
    tokio::spawn(reply::keep_taking_over(app.clone()));
    let warming = app.clone();
    tokio::spawn(async move { warming.connections.warm().await });
    tokio::spawn(upkeep::run(app.clone()));
    tokio::spawn(files::sweep(app.clone()));
    tokio::spawn(knowledge::index(app.clone()));
    moving::start(&app).await?;

    let listener = listener.tap_io(|socket| {
        if let Err(error) = socket.set_nodelay(true) {
            tracing::warn!("tokens may be delayed on a connection: {error}");
        }
    });
    let service = http::router(app.clone(), shell)?;
    let closing = CancellationToken::new();
    let server = axum::serve(listener, service.into_make_service_with_connect_info::<SocketAddr>())
        .with_graceful_shutdown(closing.clone().cancelled_owned());
    let server = tokio::spawn(server.into_future());

    stop_signal.await;
    tracing::info!("stopping");
    closing.cancel();
    let leave = async {
        app.writer.shut_down(GRACE, app.site.rules().auto_continue).await;
        app.store.give_up_lease(app.writer.lease()).await
    };
    if timeout(GRACE + LAST_WRITES, leave).await != Ok(Ok(())) {
        tracing::warn!("some replies were not closed; the next start recovers them");
    }
    app.bus.link().inspect(|link| link.ring());
    app.tool_servers.stop();
    app.bus.close();
    let drained = timeout(LAST_RESPONSES, async {
        let served = server.await;
        app.store.close().await;
        served
    });
    match drained.await {
        Ok(served) => served??,
        Err(_) => tracing::info!("some connections were still open, and are cut"),
    }
    Ok(())
}

async fn announce(app: &App, node: &str, addr: SocketAddr) -> Result<()> {
    let url = app.config.address(addr);
    println!("Natter is running at {url}");
    if let Some(token) = app.accounts.open_setup(node).await? {
        println!("\nOpen this link to make the admin account. It works once.\n");
        println!("    {url}/setup?token={token}\n");
    }
    Ok(())
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

#[cfg(windows)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { drop(interrupt.recv().await) })
}
