//! What one node asks of the others. It goes through the database, so it arrives without Redis too.

use crate::{
    model::{ChatId, FileId, MessageId, Result, UserId},
    server::{App, secrets::random_number, store::failure},
};
use serde::{Deserialize, Serialize};
use std::{sync::Arc, time::Duration};
use tokio::time::{sleep, timeout};

/// Longer than a node takes to look without Redis. One that is dead is not waited for beyond it.
const PATIENCE: Duration = Duration::from_secs(2);
const GLANCE: Duration = Duration::from_millis(20);

/// Acting on one twice does no harm.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    /// These replies of the chat, or all.
    Stop {
        user: UserId,
        chat: ChatId,
        replies: Option<Vec<MessageId>>,
    },
    /// The user's, or everyone's.
    DisconnectTabs(Option<UserId>),
    /// The account is suspended or deleted.
    ShutOut(UserId),
    CallOffUpload(UserId, FileId),
    /// Somebody has answered a roll call.
    Looking(UserId),
    /// Someone's role, tier, groups or keys have changed.
    Standings,
    /// An admin has changed something.
    Settings,
    RestartToolServer(String),
    /// For the node that has begun it.
    FinishToolSignIn {
        admin: UserId,
        query: String,
    },
}

/// Acts on it here, and has the other nodes do so. It waits for them where what follows depends on that.
pub async fn everywhere(app: &App, notice: Notice) {
    if let Err(error) = act(app, &notice).await {
        tracing::warn!("{error}");
    }
    match notice {
        Notice::Standings | Notice::ShutOut(_) | Notice::CallOffUpload(..) => {
            tell(app, &notice).await;
        }
        _ => _ = post(app, &notice).await,
    }
}

/// Waits until the other nodes have acted on it, since the caller's next request may go to any.
/// False if there is none.
pub async fn tell(app: &App, notice: &Notice) -> bool {
    let Some(id) = post(app, notice).await else { return false };
    let read = async {
        while app.store.is_notice_unread(id).await == Ok(true) {
            sleep(GLANCE).await;
        }
    };
    if timeout(PATIENCE, read).await.is_err() {
        tracing::warn!("a node is slow to take a notice");
    }
    true
}

/// Gives its id if there is a node to get it. What it tells of has happened, so a failure is only logged.
pub async fn post(app: &App, notice: &Notice) -> Option<i64> {
    if !app.store.is_shared() {
        return None;
    }
    let (id, body) = (random_number(), serde_json::to_string(notice).map_err(failure).ok()?);
    let posted = app.store.post_notice(app.writer.lease(), id, &body).await;
    if !posted.inspect_err(|_| tracing::warn!("the other nodes were not told")).ok()? {
        return None;
    }
    app.bus.link().inspect(|link| link.ring());
    Some(id)
}

pub(super) async fn read(app: &Arc<App>) -> Result<()> {
    loop {
        let notices = app.store.notices(app.writer.lease()).await?;
        if notices.is_empty() {
            return Ok(());
        }
        for (_, body) in &notices {
            let Ok(notice) = serde_json::from_str(body) else {
                tracing::warn!(
                    "a node of another release has sent a notice that this one does not know"
                );
                continue;
            };
            let app = app.clone();
            let acting = tokio::spawn(async move {
                if let Err(error) = act(&app, &notice).await {
                    tracing::warn!("a notice has failed: {error}");
                }
            });
            // A slow one goes on by itself, so that it holds up no Stop.
            drop(timeout(PATIENCE, acting).await);
        }
        app.store.delete_notices(notices.iter().map(|(seq, _)| *seq)).await?;
    }
}

async fn act(app: &App, notice: &Notice) -> Result<()> {
    match notice {
        Notice::Stop { user, chat, replies } => {
            app.writer.stop(user, chat, |id| replies.as_ref().is_none_or(|ids| ids.contains(id)));
        }
        Notice::DisconnectTabs(user) => app.bus.disconnect_tabs(user.as_ref()),
        Notice::ShutOut(user) => {
            app.writer.stop_all(user);
            app.bus.disconnect_tabs(Some(user));
            app.site.forget_standings();
        }
        Notice::CallOffUpload(user, file) => app.arrivals.call_off(user, file),
        Notice::Looking(user) => app.push.note_look(user.clone()),
        Notice::Standings => app.site.forget_standings(),
        Notice::Settings => reload_settings(app).await?,
        Notice::RestartToolServer(name) => app.tool_servers.restart(name).await?,
        Notice::FinishToolSignIn { admin, query } if app.tool_servers.is_signing_in(admin) => {
            let name = app.tool_servers.finish_sign_in(admin, query).await?;
            post(app, &Notice::RestartToolServer(name)).await;
        }
        Notice::FinishToolSignIn { .. } => {}
    }
    Ok(())
}

/// All that a node keeps in memory of what admins have set.
pub(super) async fn reload_settings(app: &App) -> Result<()> {
    app.site.reload().await?;
    app.connections.catch_up().await?;
    app.tool_settings.reload().await?;
    app.tool_servers.reload().await
}
