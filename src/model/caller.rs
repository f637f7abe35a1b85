//! What a program, or the page around a copilot, brings to one reply.

use super::{Error, Result, limits};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;

/// The JSON of this type is stored with a reply until that has ended.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Caller {
    /// By name. The caller runs them.
    pub tools: BTreeMap<String, CallerTool>,
    /// Where the user is, and what they see there. Anyone may have written it.
    pub context: String,
    /// Who the user is, by the signed word of the host page's server.
    pub user: String,
    /// The most rounds of calls, where that is fewer than the site's.
    pub rounds: Option<u32>,
}

/// A tool that your program runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct CallerTool {
    pub description: String,
    /// A JSON Schema of its arguments.
    #[serde(alias = "parameters")]
    pub input_schema: serde_json::Map<String, Value>,
}

impl Caller {
    /// Stands where a call names its MCP server.
    pub const SERVER: &str = "the calling app";

    pub fn check(&self) -> Result<()> {
        let is_name = |name: &str| {
            (1..=64).contains(&name.len())
                && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
        };
        let bytes = serde_json::to_vec(&self.tools).map_or(0, |json| json.len());
        if !self.tools.keys().all(|name| is_name(name)) {
            Err(Error::invalid(
                "A tool’s name is 1 to 64 of A-Z, a-z, 0-9, _ and -, and begins with a letter or _.",
            ))
        } else if self.tools.len() > limits::TOOLS_IN_A_CHAT || bytes > limits::CALLER_TOOLS_BYTES {
            let (count, size) = (limits::TOOLS_IN_A_CHAT, limits::CALLER_TOOLS_BYTES / 1_000);
            Err(Error::too_large(format!(
                "A request may declare {count} tools, in {size} KB, at most."
            )))
        } else if self.context.len() > limits::CONTEXT_BYTES {
            Err(Error::too_large(format!(
                "The context may be {} KB long at most.",
                limits::CONTEXT_BYTES / 1_000
            )))
        } else {
            Ok(())
        }
    }
}
