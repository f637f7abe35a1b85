//! What the admin's page of tools shows.

use super::clipped;
use crate::{
    model::{CallRecord, Result, ToolAdmin, ToolInfo, ToolServer, ToolSetting, UserId},
    server::{
        App, calendar, mcp,
        store::{Act, ActFilter},
    },
};
use std::sync::Arc;

const CALLS: usize = 50;

pub async fn overview(app: &App, admin: &UserId) -> Result<ToolAdmin> {
    let server = |server: Arc<mcp::Server>| {
        let standing = server.standing();
        let tools = standing.tools.iter().map(|tool| ToolInfo {
            name: tool.name.to_string(),
            about: clipped(tool.description.as_deref().unwrap_or_default().into(), 400),
            asks: !mcp::is_read_only(tool),
        });
        let (name, target, tools) = (server.name.clone(), server.config.target(), tools.collect());
        ToolServer {
            name,
            target,
            pinned: server.pinned,
            everywhere: server.everywhere,
            state: standing.state,
            tools,
        }
    };
    let caps = app.tool_settings.caps();
    let setting = |setting| {
        let value = match (setting, app.tool_settings.get(setting)) {
            (ToolSetting::ToolSteps, _) => caps.steps.to_string(),
            (ToolSetting::ToolDollars, _) => caps.cost.exact(),
            (ToolSetting::ToolSeconds, _) => caps.time.as_secs().to_string(),
            (ToolSetting::SearchKey, Some(_)) => "saved".into(),
            (_, value) => value.unwrap_or_default(),
        };
        (setting, value, app.tool_settings.is_pinned(setting))
    };
    let zone = app.store.view(admin).await?.clock().await?.minutes_ahead_of_utc;
    let call = |call: Act| CallRecord {
        time: calendar::written(call.at, zone, calendar::SHORT),
        tool: call.subject.trim_start_matches('/').into(),
        outcome: call.outcome_of_call(),
        user: call.email,
    };
    let latest = ActFilter { kind: "tool_call", email: "", before: i64::MAX };
    Ok(ToolAdmin {
        servers: app.tool_servers.all().into_iter().map(server).collect(),
        settings: ToolSetting::ALL.map(setting).into(),
        calls: app.store.acts(latest, CALLS).await?.into_iter().map(call).collect(),
    })
}
