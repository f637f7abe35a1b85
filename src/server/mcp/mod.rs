//! The MCP servers that the site has: those in `NATTER_MCP_CONFIG`, and those that an admin has added.

mod config;
mod link;
mod oauth;
mod server;

pub use config::{ServerConfig, parse_file};
pub use server::{Server, is_read_only};

use super::{
    secrets::Vault,
    store::{SavedToolServer, Store, failure},
};
use crate::model::{Error, ErrorKind, Result, ToolServerForm, UserId, limits};
use oauth::Keyring;
use parking_lot::{Mutex, RwLock};
use rmcp::transport::auth::AuthorizationSession;
use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

pub struct Servers {
    store: Store,
    vault: Arc<Vault>,
    all: RwLock<BTreeMap<String, Arc<Server>>>,
    /// The sign-in that each admin has last begun, and its server.
    sign_ins: Mutex<HashMap<UserId, (String, AuthorizationSession)>>,
    /// Held from an admin's checks until `all` shows the change.
    changing: tokio::sync::Mutex<()>,
}

impl Servers {
    pub async fn load(
        pinned: &[(String, ServerConfig)],
        store: Store,
        vault: Arc<Vault>,
    ) -> Result<Self> {
        let this = Self {
            store,
            vault,
            all: RwLock::default(),
            sign_ins: Mutex::default(),
            changing: ().into(),
        };
        pinned.iter().for_each(|(name, config)| this.start(name, config.clone(), true, true));
        for name in this.adopt_saved().await? {
            tracing::warn!(
                "the tool server {name} was saved under another secret key; add it again"
            );
        }
        Ok(this)
    }

    /// For after a change by another node.
    pub async fn reload(&self) -> Result<()> {
        self.adopt_saved().await.map(drop)
    }

    /// One that has not changed keeps running. Gives the names of those that cannot be read.
    async fn adopt_saved(&self) -> Result<Vec<String>> {
        let _changing = self.changing.lock().await;
        let (saved, mut unreadable) = (self.store.tool_servers().await?, Vec::new());
        self.all.write().retain(|name, server| {
            let stays = server.pinned || saved.iter().any(|saved| saved.name == *name);
            if !stays {
                server.removed.cancel();
            }
            stays
        });
        for SavedToolServer { name, everywhere, sealed_config } in saved {
            let known = self.find(&name).ok();
            if known.as_ref().is_some_and(|known| known.pinned) {
                continue;
            }
            let Some(json) = self.vault.open(&sealed_config, &name) else {
                unreadable.push(name);
                continue;
            };
            let config: ServerConfig = serde_json::from_str(&json).map_err(failure)?;
            if known.is_none_or(|known| known.config != config || known.everywhere != everywhere) {
                self.start(&name, config, false, everywhere);
            }
        }
        Ok(unreadable)
    }

    /// In the place of any other of its name.
    fn start(&self, name: &str, config: ServerConfig, pinned: bool, everywhere: bool) {
        let keyring = Keyring::new(self.store.clone(), self.vault.clone(), name, &config.url);
        let server = Server::start(name.into(), config, keyring, pinned, everywhere);
        self.all.write().insert(name.into(), server).inspect(|old| old.removed.cancel());
    }

    /// In order of name.
    pub fn all(&self) -> Vec<Arc<Server>> {
        self.all.read().values().cloned().collect()
    }

    fn find(&self, name: &str) -> Result<Arc<Server>> {
        self.all.read().get(name).cloned().ok_or_else(|| Error::not_found("tool server"))
    }

    fn changeable(&self, name: &str) -> Result<Arc<Server>> {
        let pinned =
            || Error::conflict("This server is set by NATTER_MCP_CONFIG. Change it there.");
        Some(self.find(name)?).filter(|server| !server.pinned).ok_or_else(pinned)
    }

    pub async fn add(&self, form: &ToolServerForm) -> Result<()> {
        let (name, config) = (config::check_name(&form.name)?, ServerConfig::from_form(form)?);
        let _changing = self.changing.lock().await;
        if self.find(name).is_ok() {
            return Err(Error::conflict(
                "Another server has this name. To change that one, remove it first.",
            ));
        } else if self.all().len() >= limits::TOOL_SERVERS {
            return Err(Error::too_large(format!(
                "A site can have {} tool servers at most.",
                limits::TOOL_SERVERS
            )));
        }
        self.save(name, config, false).await
    }

    async fn save(&self, name: &str, config: ServerConfig, everywhere: bool) -> Result<()> {
        let sealed_config =
            self.vault.seal(&serde_json::to_string(&config).map_err(failure)?, name);
        self.store
            .save_tool_server(&SavedToolServer { name: name.into(), everywhere, sealed_config })
            .await?;
        self.start(name, config, false, everywhere);
        Ok(())
    }

    pub async fn set_everywhere(&self, name: &str, everywhere: bool) -> Result<()> {
        let _changing = self.changing.lock().await;
        self.save(name, self.changeable(name)?.config.clone(), everywhere).await
    }

    pub async fn remove(&self, name: &str) -> Result<()> {
        let _changing = self.changing.lock().await;
        let server = self.changeable(name)?;
        self.store.delete_tool_server(name).await?;
        self.all.write().remove(name);
        server.removed.cancel();
        server.keyring.forget().await
    }

    pub async fn restart(&self, name: &str) -> Result<()> {
        let _changing = self.changing.lock().await;
        self.find(name).map(|old| self.start(name, old.config.clone(), old.pinned, old.everywhere))
    }

    /// Returns where the admin's browser is to go. It comes back to `callback`.
    pub async fn begin_sign_in(
        &self,
        admin: &UserId,
        name: &str,
        callback: &str,
    ) -> Result<String> {
        let server = self.find(name)?;
        let challenge = server.standing().challenge;
        let session =
            server.keyring.begin(server.config.oauth.clone(), challenge.as_deref(), callback).await;
        let session = session.map_err(|why| refused(&server, &why))?;
        let address = session.get_authorization_url().to_owned();
        if !["https://", "http://"].iter().any(|scheme| address.starts_with(scheme)) {
            return Err(refused(&server, &anyhow::anyhow!("Its sign-in page has no web address")));
        }
        self.sign_ins.lock().insert(admin.clone(), (name.into(), session));
        Ok(address)
    }

    /// Whether the admin has begun a sign-in on this node.
    pub fn is_signing_in(&self, admin: &UserId) -> bool {
        self.sign_ins.lock().contains_key(admin)
    }

    /// `query` is that of the callback. Gives the server's name.
    pub async fn finish_sign_in(&self, admin: &UserId, query: &str) -> Result<String> {
        let stale = || Error::conflict("This sign-in is no longer open. Begin it again.");
        let (name, session) = self.sign_ins.lock().remove(admin).ok_or_else(stale)?;
        let server = self.find(&name)?;
        let done = session.handle_callback_url(&format!("{}?{query}", session.redirect_uri)).await;
        done.map_err(|why| refused(&server, &why.into()))?;
        self.restart(&name).await.map(|()| name)
    }

    pub fn stop(&self) {
        self.all().iter().for_each(|server| server.removed.cancel());
    }
}

fn refused(server: &Server, why: &anyhow::Error) -> Error {
    let why = server.config.without_secrets(&format!("{why:#}"));
    Error::new(
        ErrorKind::Network,
        format!("Natter could not sign in to {}. {why:.400}", server.name),
    )
}
