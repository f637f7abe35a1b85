//! What the page of a public assistant starts from.

use serde::{Deserialize, Serialize};

/// Carries the secret that a stranger's chat goes by.
pub const KEY_HEADER: &str = "natter-visitor";

#[derive(Clone, Serialize, Deserialize)]
pub struct Boot {
    /// The site's sub-path.
    pub base: String,
    /// The folder of the client's files.
    pub release: String,
    pub slug: String,
    pub name: String,
    pub about: String,
    pub picture: String,
    pub starters: Vec<String>,
    pub theme: Option<String>,
    pub admins_read: bool,
    /// The origin of the page around it, if it is a copilot.
    pub host: Option<String>,
    /// For an admin's preview.
    pub token: Option<String>,
}
