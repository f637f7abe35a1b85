//! What the variables have set. `environment.rs` reads them.

use super::{logging::Logging, mcp::ServerConfig, site::Pinned};
use crate::model::{Connection, Setting, ToolSetting};
use ipnet::IpNet;
use reqwest::Url;
use std::{collections::HashMap, net::SocketAddr, path::PathBuf, time::Duration};

pub struct Config {
    pub addr: SocketAddr,
    pub data_dir: PathBuf,
    pub public_url: Option<Url>,
    pub secret_key: Option<String>,
    pub database_url: Option<String>,
    pub redis: Option<redis::Client>,
    pub files_url: Option<Url>,
    /// Each with its key.
    pub connections: Vec<(Connection, Option<String>)>,
    pub settings: HashMap<Setting, String>,
    pub tool_servers: Vec<(String, ServerConfig)>,
    pub tool_settings: HashMap<ToolSetting, String>,
    pub provider_timeout: Duration,
    pub local_threads: Option<u32>,
    /// Hosts that an address of a user's may name, though they are not public.
    pub allowed_hosts: Vec<String>,
    /// Those whose word on a request's address counts.
    pub trusted_proxies: Vec<IpNet>,
    /// Where to look for Ollama, and for models to download, when the admin asks.
    pub ollama: String,
    pub hub: String,
    pub pinned: Pinned,
    pub logging: Logging,
}

impl Config {
    /// Where a browser finds the site, when the server listens on `addr`.
    pub fn address(&self, mut addr: SocketAddr) -> String {
        if addr.ip().is_unspecified() {
            addr.set_ip([127, 0, 0, 1].into());
        }
        let public = self.public_url.as_ref().map(|url| url.as_str().trim_end_matches('/'));
        public.map_or_else(|| format!("http://{addr}"), str::to_owned)
    }

    /// The sub-path that the site is served under: empty, or like `/tools/chat`.
    pub fn base(&self) -> &str {
        self.public_url.as_ref().map_or("", |url| url.path().trim_end_matches('/'))
    }
}
