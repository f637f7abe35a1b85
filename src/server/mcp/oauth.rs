//! An admin signs the whole site in to a server, and its tokens are kept sealed.

use super::config::OAuthClient;
use crate::server::{secrets::Vault, store::Store};
use anyhow::{Context, Result};
use rmcp::transport::auth::{
    AuthError, AuthorizationManager, AuthorizationRequest, AuthorizationSession, CredentialStore,
    OAuthClientConfig, StoredCredentials,
};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tokio::runtime::Handle;

#[derive(Clone)]
pub struct Keyring {
    store: Store,
    vault: Arc<Vault>,
    setting: String,
    url: String,
    /// Saved with the tokens, since refreshing them needs it.
    client_secret: String,
}

/// The JSON of this type is stored, sealed.
#[derive(Serialize, Deserialize)]
struct Keys {
    credentials: StoredCredentials,
    client_secret: String,
}

impl Keyring {
    pub fn new(store: Store, vault: Arc<Vault>, server: &str, url: &str) -> Self {
        Self {
            store,
            vault,
            setting: format!("mcp_tokens:{server}"),
            url: url.into(),
            client_secret: String::new(),
        }
    }

    /// `None` too for keys that were saved for another address, or under another secret key.
    async fn keys(&self) -> Result<Option<Keys>> {
        let json = self
            .store
            .setting(&self.setting)
            .await?
            .and_then(|sealed| self.vault.open(&sealed, &self.url));
        Ok(json.map(|json| serde_json::from_str(&json)).transpose()?)
    }

    pub async fn forget(&self) -> crate::model::Result<()> {
        self.store.save_setting(&self.setting, "").await
    }

    async fn manager(&self) -> Result<AuthorizationManager> {
        // It reads the system's certificates. The address is the admin's own, so it may be a private one.
        let making = AuthorizationManager::new_allowing_private_addresses(self.url.clone());
        Ok(tokio::task::spawn_blocking(|| Handle::current().block_on(making)).await??)
    }

    pub async fn signed_in(&self) -> Result<Option<AuthorizationManager>> {
        let Some(Keys { credentials, client_secret }) = self.keys().await? else { return Ok(None) };
        let mut manager = self.manager().await?;
        manager.set_credential_store(Self { client_secret: client_secret.clone(), ..self.clone() });
        if !manager.initialize_from_store().await? {
            return Ok(None);
        } else if !client_secret.is_empty() {
            manager.configure_client(
                OAuthClientConfig::new(credentials.client_id, &self.url)
                    .with_client_secret(client_secret),
            )?;
        }
        Ok(Some(manager))
    }

    /// `challenge` is what the server has said in refusing Natter.
    pub async fn begin(
        &self,
        mut client: OAuthClient,
        challenge: Option<&str>,
        callback: &str,
    ) -> Result<AuthorizationSession> {
        let mut manager = self.manager().await?;
        let found = manager.resolve_metadata_from_challenge(challenge).await?;
        manager.set_metadata(found.metadata);
        let scopes = manager.select_scopes(None, &[]);
        if client.client_id.is_empty() {
            let scopes = Vec::from_iter(scopes.iter().map(String::as_str));
            let new = manager.register_client("Natter", callback, &scopes).await;
            let new = new.context("It does not register clients by itself, so add it again with a header or a client id")?;
            client = OAuthClient {
                client_id: new.client_id,
                client_secret: new.client_secret.unwrap_or_default(),
            };
        }
        manager.set_credential_store(Self {
            client_secret: client.client_secret.clone(),
            ..self.clone()
        });
        let mut request = AuthorizationRequest::new(callback)
            .with_scopes(scopes)
            .with_preregistered_client(client.client_id);
        if !client.client_secret.is_empty() {
            request = request.with_client_secret(client.client_secret);
        }
        Ok(AuthorizationSession::new(manager, request).await.map_err(|(_, why)| why)?)
    }
}

fn trouble(why: impl std::fmt::Display) -> AuthError {
    AuthError::InternalError(why.to_string())
}

#[async_trait::async_trait]
impl CredentialStore for Keyring {
    async fn load(&self) -> Result<Option<StoredCredentials>, AuthError> {
        Ok(self.keys().await.map_err(trouble)?.map(|keys| keys.credentials))
    }

    async fn save(&self, credentials: StoredCredentials) -> Result<(), AuthError> {
        let json =
            serde_json::to_string(&Keys { credentials, client_secret: self.client_secret.clone() });
        let sealed = self.vault.seal(&json.map_err(trouble)?, &self.url);
        self.store.save_setting(&self.setting, &sealed).await.map_err(trouble)
    }

    async fn clear(&self) -> Result<(), AuthError> {
        self.forget().await.map_err(trouble)
    }
}
