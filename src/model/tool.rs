//! The tools that a chat can have, and how an admin sets them up.

use super::{AssistantCard, Error, Result, limits};
use serde::{Deserialize, Serialize};

/// What is turned on as one: some of Natter's own tools, or all of an MCP server's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Toolset {
    pub id: String,
    pub name: String,
    pub about: String,
    /// The admin has it on in every chat.
    pub everywhere: bool,
}

/// What a chat works with.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outfit {
    pub assistant: Option<AssistantCard>,
    /// It had one, which was deleted or is no longer shared.
    pub lost_assistant: bool,
    pub toolsets: Vec<Toolset>,
    /// The ids of those that are on.
    pub on: Vec<String>,
}

/// The user's answer to a call that asks first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Approve,
    Always,
    Deny,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToolAdmin {
    pub servers: Vec<ToolServer>,
    /// Each with its value, and whether a variable pins it. A key's value only says whether there is one.
    pub settings: Vec<(ToolSetting, String, bool)>,
    pub calls: Vec<CallRecord>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToolServer {
    pub name: String,
    /// Its address or its program, without what may be secret.
    pub target: String,
    pub pinned: bool,
    pub everywhere: bool,
    pub state: ServerState,
    pub tools: Vec<ToolInfo>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ServerState {
    Starting,
    Ready,
    NeedsSignIn,
    Down(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToolInfo {
    pub name: String,
    pub about: String,
    pub asks: bool,
}

/// A server as an admin types it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ToolServerForm {
    pub name: String,
    /// An address, or a command line.
    pub target: String,
    /// Headers for an address, or variables for a command, one on each line.
    pub secrets: String,
    /// For an OAuth server that does not register clients by itself.
    pub client_id: String,
    pub client_secret: String,
}

/// A line of the audit trail.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CallRecord {
    pub time: String,
    pub user: String,
    pub tool: String,
    pub outcome: String,
}

/// A setting of the whole site that a variable can pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToolSetting {
    SearchEngine,
    SearchUrl,
    SearchKey,
    ToolSteps,
    ToolDollars,
    ToolSeconds,
}

impl ToolSetting {
    pub const ALL: [Self; 6] = [
        Self::SearchEngine,
        Self::SearchUrl,
        Self::SearchKey,
        Self::ToolSteps,
        Self::ToolDollars,
        Self::ToolSeconds,
    ];

    /// As it is stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::SearchEngine => "search_engine",
            Self::SearchUrl => "search_url",
            Self::SearchKey => "search_key",
            Self::ToolSteps => "tool_steps",
            Self::ToolDollars => "tool_dollars",
            Self::ToolSeconds => "tool_seconds",
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::SearchEngine => "Search engine",
            Self::SearchUrl => "Address",
            Self::SearchKey => "API key",
            Self::ToolSteps => "Rounds of calls",
            Self::ToolDollars => "Dollars",
            Self::ToolSeconds => "Seconds for a call",
        }
    }

    pub fn variable(self) -> String {
        format!("NATTER_{}", self.name().to_ascii_uppercase())
    }
}

impl Toolset {
    /// How the id of an MCP server's begins.
    pub const SERVER: &str = "mcp:";

    pub fn check_ids(ids: &[String]) -> Result<()> {
        match ids.len() > 2 * limits::TOOL_SERVERS || ids.iter().any(|id| id.len() > 300) {
            true => Err(Error::invalid("This is not a list of tools.")),
            false => Ok(()),
        }
    }
}
