use super::Line;
use crate::model::{
    Changes, ChatId, ChatSettings, Error, MessageId, Outfit, ToolAdmin, ToolServerForm,
    ToolSetting, Verdict,
};
#[cfg(feature = "ssr")]
use crate::server::{
    http::{CALLBACK, Call},
    nodes::{self, Notice},
    personal, reply, tools,
};
use leptos::{prelude::*, server_fn::codec::Json};

/// `settings` is for a chat that does not exist yet.
#[server(prefix = "/fn", endpoint = "load_outfit", input = Json, client = Line)]
pub async fn load_outfit(chat: Option<ChatId>, settings: ChatSettings) -> Result<Outfit, Error> {
    let (app, user) = Call::by_user()?;
    personal::outfit(&app, &user, chat.as_ref(), settings).await
}

#[server(prefix = "/fn", endpoint = "answer_call", input = Json, client = Line)]
pub async fn answer_call(
    chat: ChatId,
    reply: MessageId,
    call: String,
    verdict: Verdict,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    reply::answer_calls(&app, &user, (&chat, &reply), vec![(call, reply::Answer::Verdict(verdict))])
        .await
}

#[server(prefix = "/fn", endpoint = "save_artifact", input = Json, client = Line)]
pub async fn save_artifact(
    chat: ChatId,
    id: String,
    text: String,
    seen: Option<u32>,
) -> Result<Changes, Error> {
    let (app, user) = Call::by_user()?;
    tools::artifacts::by_user(&app, &user, (&chat, &id), &text, seen).await
}

#[server(prefix = "/fn", endpoint = "load_tool_admin", client = Line)]
pub async fn load_tool_admin() -> Result<ToolAdmin, Error> {
    let (app, user) = Call::by_admin()?;
    tools::overview(&app, &user).await
}

#[server(prefix = "/fn", endpoint = "save_tool_settings", input = Json, client = Line)]
pub async fn save_tool_settings(values: Vec<(ToolSetting, String)>) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Changed the tools’ settings", "", app.tool_settings.save(&values)).await
}

#[server(prefix = "/fn", endpoint = "add_tool_server", input = Json, client = Line)]
pub async fn add_tool_server(server: ToolServerForm) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Added a tool server", &server.name, app.tool_servers.add(&server)).await
}

#[server(prefix = "/fn", endpoint = "set_tool_server_everywhere", input = Json, client = Line)]
pub async fn set_tool_server_everywhere(name: String, on: bool) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    let what =
        if on { "Put a tool server in every chat" } else { "Left a tool server to each chat" };
    Call::admin_act(what, &name, app.tool_servers.set_everywhere(&name, on)).await
}

#[server(prefix = "/fn", endpoint = "restart_tool_server", input = Json, client = Line)]
pub async fn restart_tool_server(name: String) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Restarted a tool server", &name, app.tool_servers.restart(&name)).await?;
    nodes::tell(&app, &Notice::RestartToolServer(name)).await;
    Ok(())
}

#[server(prefix = "/fn", endpoint = "remove_tool_server", input = Json, client = Line)]
pub async fn remove_tool_server(name: String) -> Result<(), Error> {
    let (app, _) = Call::by_admin()?;
    Call::admin_act("Removed a tool server", &name, app.tool_servers.remove(&name)).await
}

/// `origin` is the site's, as the browser has it. Returns where to go.
#[server(prefix = "/fn", endpoint = "sign_in_to_tool_server", input = Json, client = Line)]
pub async fn sign_in_to_tool_server(name: String, origin: String) -> Result<String, Error> {
    let (app, user) = Call::by_admin()?;
    let callback = format!("{origin}{}{CALLBACK}", app.config.base());
    Call::admin_act(
        "Began to sign in to a tool server",
        &name,
        app.tool_servers.begin_sign_in(&user, &name, &callback),
    )
    .await
}
