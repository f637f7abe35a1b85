use super::{
    accounts::Accounts,
    bus::Bus,
    config::Config,
    connections::Connections,
    downloads::Downloads,
    files::{Arrivals, Depot},
    knowledge::{Indexer, Signs},
    lane,
    ledger::Ledger,
    mcp, memory,
    metrics::Metrics,
    moderation::KnownTerms,
    nodes::Nodes,
    objects::Objects,
    push::Push,
    reply::Writer,
    search::Index,
    secrets::Vault,
    site::Site,
    store::{Edit, Store},
    tally::Tally,
    tools,
    trace::Refusals,
};
use crate::model::{Changes, Event, Result, UserId};
use std::sync::Arc;
use tokio::sync::Notify;

/// The parts of a running server.
pub struct App {
    pub config: Config,
    pub store: Store,
    pub bus: Arc<Bus>,
    pub writer: Arc<Writer>,
    pub accounts: Accounts,
    pub connections: Connections,
    pub downloads: Arc<Downloads>,
    pub index: Index,
    pub objects: Objects,
    pub arrivals: Arrivals,
    pub indexer: Indexer,
    pub signs: Signs,
    pub push: Push,
    pub tool_servers: mcp::Servers,
    pub tool_settings: tools::Settings,
    pub learners: memory::Learners,
    pub vault: Arc<Vault>,
    pub site: Arc<Site>,
    pub ledger: Arc<Ledger>,
    pub metrics: Arc<Metrics>,
    pub terms: KnownTerms,
    pub refusals: Refusals,
    pub nodes: Nodes,
    /// The gateway's replies.
    pub relays: Tally,
    pub voices: Tally,
    /// Says that a file waits to be imported.
    pub imports: Notify,
    /// Asks for the traces of a temporary chat or a freed file to be erased.
    pub erase: Notify,
    /// Asks for expired files to be freed now.
    pub sweep: Notify,
}

impl App {
    pub async fn new(
        config: Config,
        secret_key: &str,
        store: Store,
        bus: Arc<Bus>,
        writer: Arc<Writer>,
    ) -> anyhow::Result<Arc<Self>> {
        let vault = Arc::new(Vault::new(secret_key));
        let site = Arc::new(Site::load(store.clone(), config.pinned.clone()).await?);
        let (metrics, holder) = (Arc::new(Metrics::new()?), writer.clone());
        Ok(Arc::new(Self {
            ledger: Arc::new(Ledger {
                store: store.clone(),
                site: site.clone(),
                vault: vault.clone(),
                metrics: metrics.clone(),
                lease: Box::new(move || holder.lease()),
            }),
            terms: KnownTerms::default(),
            refusals: Refusals::default(),
            tool_servers: mcp::Servers::load(&config.tool_servers, store.clone(), vault.clone())
                .await?,
            tool_settings: tools::Settings::load(
                config.tool_settings.clone(),
                store.clone(),
                vault.clone(),
            )
            .await?,
            learners: memory::Learners::default(),
            connections: Connections::load(&config, store.clone(), Vault::new(secret_key)).await?,
            downloads: Downloads::new(&config),
            accounts: Accounts::new(store.clone()).linked(bus.link().cloned()),
            index: Index::default(),
            push: Push::new(Vault::new(secret_key)),
            objects: Objects::open(&config).await?,
            arrivals: Arrivals::default(),
            indexer: Indexer::default(),
            signs: Signs::default(),
            nodes: Nodes::new(&store),
            relays: Tally::default(),
            voices: Tally::default(),
            imports: Notify::new(),
            erase: Notify::new(),
            sweep: Notify::new(),
            vault,
            site,
            metrics,
            config,
            store,
            bus,
            writer,
        }))
    }

    pub fn depot(&self) -> Depot<'_> {
        Depot { store: &self.store, objects: &self.objects, site: &self.site, sweep: &self.sweep }
    }

    /// Opens an edit for `work`, on the lane while there is a crowd. Whatever takes long, or asks a
    /// provider, belongs before it.
    pub async fn edit<T, F>(
        self: &Arc<Self>,
        user: &UserId,
        work: impl FnOnce(Arc<Self>, Edit) -> F + Send + 'static,
    ) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send,
    {
        let (app, user) = (self.clone(), user.clone());
        lane::run(Box::pin(async move {
            let edit = app.store.edit(&user).await?;
            work(app, edit).await
        }))
        .await
    }

    /// Commit, then publish.
    pub async fn commit(&self, edit: Edit) -> Result<Changes> {
        let user = edit.user().clone();
        let changes = edit.commit().await?;
        self.bus.publish(&user, Event::Changes(changes.clone()));
        Ok(changes)
    }
}
