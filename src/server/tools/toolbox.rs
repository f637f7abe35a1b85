//! The tools of one reply.

use super::{Bench, BuiltIn, Fruit, built_in::TOOLSETS, clipped, schema};
use crate::{
    model::{Caller, Error, Result, ServerState, Toolset, limits},
    server::{
        App,
        connections::Route,
        mcp::{self, Server},
        providers::Tool,
        secrets::digest,
        site::Tier,
        store::failure,
    },
};
use serde_json::Value;
use std::sync::Arc;

const NAME_BYTES: usize = 64;
const PICTURES_FROM_A_CALL: usize = 8;

#[derive(Clone, Default)]
pub struct Toolbox {
    pub entries: Vec<Arc<Entry>>,
    /// What is missing, in words for the user.
    pub notes: Vec<String>,
}

pub struct Entry {
    pub spec: Tool,
    /// It can change something.
    pub asks: bool,
    action: Action,
}

enum Action {
    BuiltIn(BuiltIn),
    /// With the server's own word on it.
    Mcp(Arc<Server>, Box<rmcp::model::Tool>),
    /// The program that asked runs it. With its whole schema.
    Caller(Value),
}

/// What "always allow" is kept under, and the audit trail knows a tool by.
pub fn permit(server: Option<&str>, name: &str) -> String {
    format!("{}/{name}", server.unwrap_or_default())
}

fn id_of(server: &Server) -> String {
    format!("{}{}", Toolset::SERVER, server.name)
}

/// All that a user can turn on.
pub fn toolsets(app: &App, tier: &Tier) -> Vec<Toolset> {
    let own = TOOLSETS
        .into_iter()
        .filter(|(id, ..)| *id != "pictures" || app.connections.lineup().image_model.is_some());
    let own = own.map(|(id, name, about, _)| Toolset {
        id: id.into(),
        name: name.into(),
        about: about.into(),
        everywhere: false,
    });
    let served = app.tool_servers.all().into_iter().map(|server| {
        let standing = server.standing();
        let names =
            Vec::from_iter(standing.tools.iter().take(3).map(|tool| &*tool.name)).join(", ");
        let about = match (standing.state, standing.tools.len()) {
            (ServerState::Ready, ..4) => names,
            (ServerState::Ready, count) => format!("{names} and {} more", count - 3),
            (ServerState::Starting, _) => "Starting…".into(),
            _ => "Not available just now.".into(),
        };
        Toolset {
            id: id_of(&server),
            name: server.name.clone(),
            about,
            everywhere: server.everywhere,
        }
    });
    own.chain(served).filter(|one| tier.has_toolset(&one.id)).collect()
}

impl Toolbox {
    /// Servers that are starting get only a short wait, but for those that are `awaited`.
    pub async fn of(
        app: &App,
        tier: &Tier,
        on: &[String],
        route: &Route,
        awaited: &[&str],
    ) -> Self {
        let (mut toolbox, mut servers) = (Self::default(), app.tool_servers.all());
        for tool in TOOLSETS
            .iter()
            .filter(|(id, ..)| on.iter().any(|on| on == id) && tier.has_toolset(id))
            .flat_map(|(.., tools)| *tools)
        {
            if *tool == BuiltIn::WebSearch
                && app.tool_settings.search_engine().is_none()
                && !route.provider.searches()
            {
                toolbox.notes.push(
                    "This model has no web search of its own. An admin can set up a search engine."
                        .into(),
                );
            } else {
                toolbox.entries.push(Arc::new(Entry {
                    spec: tool.spec(),
                    asks: false,
                    action: Action::BuiltIn(*tool),
                }));
            }
        }
        servers.retain(|server| server.everywhere || on.contains(&id_of(server)));
        servers.retain(|server| tier.has_toolset(&id_of(server)));
        let standings = futures::future::join_all(
            servers.iter().map(|server| server.tools(awaited.contains(&server.name.as_str()))),
        )
        .await;
        let count = |name: &str| {
            standings.iter().flat_map(|one| &*one.tools).filter(|tool| tool.name == name).count()
        };
        for (server, standing) in servers.iter().zip(&standings) {
            if standing.tools.is_empty() && standing.state != ServerState::Ready {
                toolbox.notes.push(format!("The tool server {} was not available.", server.name));
            }
            for tool in standing.tools.iter() {
                if toolbox.entries.len() == limits::TOOLS_IN_A_CHAT {
                    toolbox.notes.push(format!(
                        "A model takes {} tools at most, so some of {}’s were left out.",
                        limits::TOOLS_IN_A_CHAT,
                        server.name
                    ));
                    break;
                }
                let name = toolbox.free_name(&server.name, &tool.name, count(&tool.name) > 1);
                let parameters = schema::for_providers(&tool.input_schema);
                let description =
                    clipped(tool.description.as_deref().unwrap_or(&name).into(), 4_000);
                let (spec, asks) =
                    (Tool { name, description, parameters }, !mcp::is_read_only(tool));
                toolbox.entries.push(Arc::new(Entry {
                    spec,
                    asks,
                    action: Action::Mcp(server.clone(), Box::new(tool.clone())),
                }));
            }
        }
        toolbox
    }

    /// They take the place of others of the same name, and of those that there is no room for.
    pub fn add_callers(&mut self, caller: &Caller) {
        self.entries.retain(|entry| !caller.tools.contains_key(&entry.spec.name));
        self.entries.truncate(limits::TOOLS_IN_A_CHAT.saturating_sub(caller.tools.len()));
        self.entries.extend(caller.tools.iter().map(|(name, tool)| {
            let spec = Tool {
                name: name.clone(),
                description: tool.description.clone(),
                parameters: schema::for_providers(&tool.input_schema),
            };
            Arc::new(Entry {
                spec,
                asks: false,
                action: Action::Caller(tool.input_schema.clone().into()),
            })
        }));
    }

    /// A tool's own, unless another has that too or a provider would refuse it.
    fn free_name(&self, server: &str, own: &str, is_common: bool) -> String {
        let plain =
            |name: &str| name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        let is_free = |name: &String| {
            name.len() <= NAME_BYTES
                && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                && self.find(name).is_none()
        };
        let names = [(!is_common).then(|| plain(own)), Some(plain(&format!("{server}_{own}")))];
        names.into_iter().flatten().find(is_free).unwrap_or_else(|| {
            format!("_{:.50}_{:.8}", plain(own), digest(&permit(Some(server), own)))
        })
    }

    pub fn find(&self, name: &str) -> Option<&Arc<Entry>> {
        self.entries.iter().find(|entry| entry.spec.name == name)
    }

    pub fn specs(&self) -> Vec<Tool> {
        self.entries.iter().map(|entry| entry.spec.clone()).collect()
    }

    pub fn has(&self, tool: BuiltIn) -> bool {
        self.entries.iter().any(|entry| entry.built_in() == Some(tool))
    }
}

impl Entry {
    pub fn built_in(&self) -> Option<BuiltIn> {
        if let Action::BuiltIn(tool) = self.action { Some(tool) } else { None }
    }

    pub fn server(&self) -> Option<&str> {
        match &self.action {
            Action::BuiltIn(_) => None,
            Action::Mcp(server, _) => Some(&server.name),
            Action::Caller(_) => Some(Caller::SERVER),
        }
    }

    pub fn is_callers(&self) -> bool {
        matches!(self.action, Action::Caller(_))
    }

    /// Whether arguments fit the tool's schema. An error tells the model how to mend them.
    pub async fn check(self: &Arc<Self>, input: &Value) -> Result<()> {
        if !input.is_object() {
            return Err(Error::invalid(
                "The arguments are not a JSON object. Call the tool again with valid JSON.",
            ));
        }
        let (entry, input) = (self.clone(), input.clone());
        let faults = move || match &entry.action {
            Action::BuiltIn(_) => schema::faults(&entry.spec.parameters, &input),
            Action::Caller(whole) => schema::faults_if_cheap(whole, &input),
            Action::Mcp(_, tool) => schema::faults(&(*tool.input_schema).clone().into(), &input),
        };
        match tokio::task::spawn_blocking(faults).await.map_err(failure)? {
            Some(faults) => Err(Error::invalid(format!(
                "The arguments do not fit the tool's schema: {faults}."
            ))),
            None => Ok(()),
        }
    }

    /// Dropping it cancels the call.
    pub async fn run(&self, bench: &Bench<'_>, input: &Value) -> Result<Fruit> {
        let (server, name) = match &self.action {
            Action::BuiltIn(tool) => return tool.run(bench, input).await,
            Action::Mcp(server, tool) => (server, &tool.name),
            Action::Caller(_) => {
                return Err(Error::invalid("Only the calling app can run this tool."));
            }
        };
        let result = serde_json::to_value(server.call(name, input).await?).map_err(failure)?;
        let (mut texts, mut fruit) = (Vec::new(), Fruit::default());
        for block in result["content"].as_array().into_iter().flatten() {
            let resource = block.get("resource").unwrap_or(block);
            match (block["type"].as_str(), resource["text"].as_str(), block["data"].as_str()) {
                (_, Some(text), _) => texts.push(text.to_owned()),
                (Some("image"), _, Some(data)) if fruit.pictures.len() < PICTURES_FROM_A_CALL => {
                    fruit.pictures.push(data.into())
                }
                (kind, ..) => texts.push(format!(
                    "[{} {}]",
                    kind.unwrap_or_default(),
                    resource["uri"].as_str().unwrap_or("left out")
                )),
            }
        }
        texts.extend(
            result.get("structuredContent").filter(|_| texts.is_empty()).map(Value::to_string),
        );
        fruit.text = texts.join("\n");
        if result["isError"] == true { Err(Error::invalid(fruit.text)) } else { Ok(fruit) }
    }

    /// For after a call that has taken too long.
    pub fn check_server(&self) {
        if let Action::Mcp(server, _) = &self.action {
            server.check();
        }
    }
}
