//! The answers that a reply waits for: the user's to a call that asks first, and a program's to a call of
//! its own tools. A reply that waits is only a row, so the wait outlives a restart, and any device can end it.

use super::{
    admission::admit,
    start::{Started, open},
    task::Task,
};
use crate::{
    model::{
        Changes, Chat, ChatId, Error, Message, MessageId, Part, Result, Status, ToolState, UserId,
        Verdict, limits,
    },
    server::{
        App,
        secrets::random_number,
        store::{AuditedCall, Edit},
        tools::{clipped, permit},
        trace,
    },
};
use serde_json::Value;
use std::sync::Arc;

pub enum Answer {
    Verdict(Verdict),
    Output(Value),
    Failure(String),
}

/// Each answer comes with its call's id, and the first for a call counts. The reply goes on once none of its
/// calls is waiting.
pub async fn answer_calls(
    app: &Arc<App>,
    user: &UserId,
    (chat, id): (&ChatId, &MessageId),
    answers: Vec<(String, Answer)>,
) -> Result<Changes> {
    let model = app.store.view(user).await?.message(chat, id).await?.model;
    let route = app.connections.route(model.as_deref()).await?;
    let mut edit = app.store.edit(user).await?;
    let (chat, stored) = (edit.chat(chat).await?, edit.message(chat, id).await?);
    let mut reply = stored.clone();
    for (call, answer) in answers.into_iter().filter(|_| stored.status == Status::Waiting) {
        match answer {
            Answer::Verdict(verdict) => judge(&mut edit, &mut reply, &call, verdict).await?,
            Answer::Output(output) => {
                take_result(&mut reply, &call, ToolState::OutputAvailable, output)
            }
            Answer::Failure(why) => {
                take_result(&mut reply, &call, ToolState::OutputError, why.into())
            }
        }
    }
    let has = |state| reply.parts.iter().any(|part| part.call_state() == Some(state));
    if reply == stored {
        return Ok(Changes { messages: vec![reply], ..Changes::default() });
    } else if has(ToolState::ApprovalRequested) || reply.parts.iter().any(Part::awaits_caller) {
        edit.save_message(reply, None).await?;
        return app.commit(edit).await;
    }
    if let Err(error) = admit(app, &mut edit, &[&route], &reply).await {
        // An approval can be given again later. A denial or a result must count whatever the limits say.
        if has(ToolState::ApprovalResponded) {
            return Err(error);
        }
        let error = Some(Error { refusal: None, ..error });
        edit.save_message(Message { error, ..reply.ended(Status::Failed) }, None).await?;
        return app.commit(edit).await;
    }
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

async fn judge(edit: &mut Edit, reply: &mut Message, call: &str, verdict: Verdict) -> Result<()> {
    let asking = |part: &Part| match part {
        Part::ToolCall { id, name, server, state: ToolState::ApprovalRequested, .. } => {
            Some((id == call, permit(server.as_deref(), name)))
        }
        _ => None,
    };
    let Some((_, tool)) = reply.parts.iter().filter_map(asking).find(|(is_it, _)| *is_it) else {
        return Ok(());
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
        Verdict::Approve => Ok(()),
        Verdict::Deny => {
            edit.audit_call(
                reply,
                &AuditedCall { id: random_number(), tool, consent: "denied", outcome: "not run" },
            )
            .await
        }
        Verdict::Always => {
            let mut personal = edit.personal().await?;
            personal.allowed.retain(|known| *known != tool);
            personal.allowed.push(tool);
            edit.save_personal(&personal).await
        }
    }
}

fn take_result(reply: &mut Message, call: &str, to: ToolState, result: Value) {
    let text = result.as_str().map_or_else(|| result.to_string(), str::to_owned);
    let result = match text.len() {
        // Some providers refuse an empty result.
        0 => "The call has ended, and said nothing.".into(),
        bytes if bytes > limits::TOOL_RESULT_BYTES => {
            clipped(text, limits::TOOL_RESULT_BYTES).into()
        }
        _ => result,
    };
    let is_it = |part: &&mut Part| {
        part.awaits_caller() && matches!(part, Part::ToolCall { id, .. } if id == call)
    };
    if let Some(Part::ToolCall { state, output, .. }) = reply.parts.iter_mut().find(is_it) {
        (*state, *output) = (to, result);
    }
}
