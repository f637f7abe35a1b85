use serde::{Deserialize, Serialize};

/// A browser that is signed in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub id: String,
    /// Such as "Firefox on Linux".
    pub name: String,
    /// In Unix milliseconds.
    pub seen_at: i64,
    /// It is the one that asks.
    pub current: bool,
    pub notified: bool,
}

/// Where and how a browser takes push messages, as its `PushSubscription.toJSON()` has it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PushSubscription {
    pub endpoint: String,
    pub keys: PushKeys,
}

/// In URL-safe Base64.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PushKeys {
    pub p256dh: String,
    pub auth: String,
}
