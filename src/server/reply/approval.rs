//! The user's answer to a call that asks first. A reply that waits is only a row, so the wait outlives a
//! restart, and any device can end it.

use super::{
    admission::admit,
    start::{Started, open},
    task::Task,
};
use crate::{
    model::{Changes, Chat, ChatId, MessageId, Part, Result, Status, ToolState, UserId, Verdict},
    server::{App, secrets::random_number, store::AuditedCall, tools::permit, trace},
};
use std::sync::Arc;

/// The first answer counts. The reply goes on once none of its calls is waiting.
pub async fn answer_call(
    app: &Arc<App>,
    user: &UserId,
    (chat, id): (&ChatId, &MessageId),
    call: &str,
    verdict: Verdict,
) -> Result<Changes> {
    let model = app.store.view(user).await?.message(chat, id).await?.model;
    let route = app.connections.route(model.as_deref()).await?;
    let mut edit = app.store.edit(user).await?;
    let (chat, mut reply) = (edit.chat(chat).await?, edit.message(chat, id).await?);
    let asking = |part: &Part| match part {
        Part::ToolCall { id, name, server, state: ToolState::ApprovalRequested, .. } => {
            Some((id == call, permit(server.as_deref(), name)))
        }
        _ => None,
    };
    let found = reply.parts.iter().filter_map(asking).find(|(is_it, _)| *is_it);
    let Some((_, tool)) = found.filter(|_| reply.status == Status::Waiting) else {
        return Ok(Changes { messages: vec![reply], ..Changes::default() });
    };
    let answered = if verdict == Verdict::Deny {
        ToolState::OutputDenied
    } else {
        ToolState::ApprovalResponded
    };
    for part in &mut reply.parts {
        if asking(part)
            .is_some_and(|(is_it, own)| is_it || (verdict == Verdict::Always && own == tool))
        {
            part.settle(answered, None);
        }
    }
    match verdict {
        Verdict::Approve => {}
        Verdict::Deny => {
            edit.audit_call(
                &reply,
                &AuditedCall { id: random_number(), tool, consent: "denied", outcome: "not run" },
            )
            .await?
        }
        Verdict::Always => {
            let mut personal = edit.personal().await?;
            personal.allowed.retain(|known| *known != tool);
            personal.allowed.push(tool);
            edit.save_personal(&personal).await?;
        }
    }
    if reply.parts.iter().any(|part| asking(part).is_some()) {
        edit.save_message(reply, None).await?;
        return app.commit(edit).await;
    }
    admit(app, &mut edit, &[&route], &reply).await?;
    let wants_title = !chat.titled;
    edit.save_chat(Chat { unread: true, ..chat }).await?;
    reply.finish = None;
    let task = Task {
        app: app.clone(),
        request: trace::id_for_reply(),
        user: user.clone(),
        reply,
        route,
        wants_title,
        may_reuse: false,
        learns: false,
    };
    let task = open(&mut edit, task).await?;
    let changes = app.commit(edit).await?;
    Started(vec![task]).run();
    Ok(changes)
}
