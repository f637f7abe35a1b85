//! A call with its input, its result and its time, and the card that opens an artifact.

use super::Panels;
use crate::{
    client::{self, Client, browser},
    model::{Artifact, Message, Part, Status, ToolState, Verdict},
    ui::{composer::ComposerHandle, form::Attempt, icon::icon, parts::fixed_part},
};
use icondata_core::Icon;
use icondata_lu::{
    LuAppWindow, LuBookOpen, LuCalculator, LuChevronRight, LuClock, LuCode, LuFileText, LuGlobe,
    LuImage, LuMessagesSquare, LuPencil, LuSearch, LuShapes, LuWrench,
};
use leptos::prelude::*;
use serde_json::Value;

/// Of arguments that still stream, only so much of their end is laid out.
const STREAMED_BYTES: usize = 4_000;
/// The same width as in `style/tools.css`.
pub const WIDE: &str = "(width >= 64rem)";

pub fn card(reply: RwSignal<Message>, index: usize, is_new: bool) -> AnyView {
    let held = reply.read_untracked();
    match held.parts.get(index) {
        Some(Part::ToolCall { .. }) => call(reply, index),
        Some(part) if Artifact::of(part).is_some() => artifact(reply, index, is_new),
        other => other.map(|part| fixed_part(part, held.role)).into_any(),
    }
}

/// Its picture, its title, and the argument that says most.
fn known(name: &str) -> Option<(Icon, &'static str, &'static str)> {
    Some(match name {
        "web_search" => (LuSearch, "Web search", "query"),
        "read_page" => (LuGlobe, "Read a page", "url"),
        "search_knowledge" => (LuBookOpen, "Knowledge search", "query"),
        "search_chats" => (LuMessagesSquare, "Past chats", "query"),
        "create_picture" => (LuImage, "Picture", "prompt"),
        "date_and_time" => (LuClock, "Date and time", "time_zone"),
        "calculate" => (LuCalculator, "Calculator", "expression"),
        "write_artifact" => (LuPencil, "Write", "name"),
        "edit_artifact" => (LuPencil, "Edit", "id"),
        _ => return None,
    })
}

/// While a call `asks`, invisible characters are spelled out, so that what is approved is what is seen.
fn written(value: &Value, asks: bool) -> String {
    let text = value.as_str().map_or_else(|| format!("{value:#}"), str::to_owned);
    let hides = |c: char| {
        asks && matches!(u32::from(c), 0xad | 0x61c | 0x200b..=0x200f | 0x202a..=0x202e | 0x2060..=0x2069 | 0xfe00..=0xfe0f | 0xfeff | 0xe0000..=0xe01ef)
    };
    if text.contains(hides) {
        text.chars()
            .map(|c| if hides(c) { c.escape_unicode().to_string() } else { c.into() })
            .collect()
    } else {
        text
    }
}

fn call(reply: RwSignal<Message>, index: usize) -> AnyView {
    // The rest of a call changes only with these.
    let stage = Memo::new(move |_| {
        reply.with(|reply| {
            (reply.parts.get(index).map(Part::progress), reply.status == Status::Waiting)
        })
    });
    let shown = Memo::new(move |_| {
        let ((_, waits), reply) = (stage.get(), reply.read_untracked());
        let Part::ToolCall { name, state, input, server, ms, .. } = reply.parts.get(index)? else {
            return None;
        };
        let own = known(name).filter(|_| server.is_none());
        let (picture, title) =
            own.map_or((LuWrench, name.as_str()), |(picture, title, _)| (picture, title));
        let subject =
            own.and_then(|(.., key)| input[key].as_str()).or(server.as_deref()).unwrap_or_default();
        let time = ms.map(|ms| {
            if ms < 1_000 {
                format!("{ms} ms")
            } else {
                format!("{}.{} s", ms / 1_000, ms % 1_000 / 100)
            }
        });
        let words = match state {
            ToolState::InputStreaming | ToolState::InputAvailable => "Preparing…".into(),
            ToolState::ApprovalRequested => "Needs approval".into(),
            ToolState::ApprovalResponded => "Approved".into(),
            ToolState::Running => "Running…".into(),
            ToolState::OutputAvailable => time.unwrap_or("Done".into()),
            ToolState::OutputError => {
                time.map_or("No result".into(), |time| format!("Failed after {time}"))
            }
            ToolState::OutputDenied => "Denied".into(),
        };
        let subject = subject[..subject.floor_char_boundary(300)].to_owned();
        Some((picture, title.to_owned(), subject, words, *state, waits))
    });
    let state = Memo::new(move |_| shown.get().map(|(.., state, waits)| (state, waits)));
    let is = move |wanted| state.get().is_some_and(|(state, _)| state == wanted);
    let side = move |of_input: bool| {
        let (_, reply) = (stage.get(), reply.read_untracked());
        let Part::ToolCall { input, output, state, .. } = reply.parts.get(index)? else {
            return None;
        };
        let (label, value) = if of_input { ("Input", input) } else { ("Result", output) };
        let mut text = written(
            Some(value).filter(|value| !value.is_null() && **value != "")?,
            *state == ToolState::ApprovalRequested,
        );
        if *state == ToolState::InputStreaming {
            text.drain(..text.ceil_char_boundary(text.len().saturating_sub(STREAMED_BYTES)));
        }
        Some(view! { <small>{label}</small><pre tabindex="0">{text}</pre> })
    };
    let summary = move || {
        let (picture, title, subject, words, ..) = shown.get()?;
        Some(
            view! { {icon(picture)}<strong>{title}</strong><span dir="auto">{subject}</span><small>{words}</small>{icon(LuChevronRight)} },
        )
    };
    // Whatever the user must see is open: what is asked, what is being written, and a call that has no known end.
    let open = Memo::new(move |_| {
        let (_, reply) = (stage.get(), reply.read_untracked());
        match reply.parts.get(index) {
            Some(Part::ToolCall { state: ToolState::InputStreaming, input, .. }) => *input != "",
            Some(Part::ToolCall { state: ToolState::OutputError, ms, .. }) => {
                ms.is_none() && reply.status.needs_user()
            }
            other => other.and_then(Part::call_state) == Some(ToolState::ApprovalRequested),
        }
    });
    let asks = move || state.get() == Some((ToolState::ApprovalRequested, true));
    view! {
        <div class="call" data-asks=asks data-failed=move || is(ToolState::OutputError) data-busy=move || is(ToolState::Running) || is(ToolState::InputStreaming)>
            <details open=open><summary>{summary}</summary>{move || side(true)}{move || side(false)}</details>
            {move || asks().then(|| untrack(|| approval(reply, index)))}
        </div>
    }
    .into_any()
}

fn approval(reply: RwSignal<Message>, index: usize) -> AnyView {
    let (client, composer, attempt) =
        (expect_context::<Client>(), expect_context::<ComposerHandle>(), Attempt::new(None));
    let held = reply.read_untracked();
    let Some(Part::ToolCall { id, name, server, .. }) = held.parts.get(index) else {
        return ().into_any();
    };
    let button = |label: &'static str, class: &'static str, verdict| {
        let (chat, reply, call) = (held.chat.clone(), held.id.clone(), id.clone());
        let answer = move |_| {
            let answered = client::answer_call(chat.clone(), reply.clone(), call.clone(), verdict);
            composer.focus();
            attempt.run(
                async move { answered.await.map(|changes| client.store.merge(changes)) },
                |()| {},
            );
        };
        view! { <button class=class disabled=attempt.busy on:click=answer>{label}</button> }
    };
    let why = match server {
        Some(server) => format!("Run “{name}”? This tool of “{server}” can change something."),
        None => "The model has made this address up, and an address can carry words from this chat. Open it?".into(),
    };
    let buttons = [
        button("Approve", "button primary", Verdict::Approve),
        button(
            if server.is_some() { "Always allow" } else { "Always allow any address" },
            "button",
            Verdict::Always,
        ),
        button("Deny", "button", Verdict::Deny),
    ];
    view! { <footer><p>{why}</p>{attempt.notice()}<div class="buttons">{buttons}</div></footer> }
        .into_any()
}

pub fn about_artifact(one: Artifact, is_running: bool) -> (Icon, String) {
    let (picture, kind) = match one.kind {
        "html" => (LuAppWindow, "Page"),
        "svg" => (LuShapes, "Drawing"),
        "code" => (LuCode, if one.language.is_empty() { "Code" } else { one.language }),
        _ => (LuFileText, "Document"),
    };
    let words = match one.writing {
        true if is_running => "Writing…".into(),
        true => "Unfinished".into(),
        false => format!(
            "{kind} · Version {}{}",
            one.version,
            if one.by_user { ", edited by you" } else { "" }
        ),
    };
    (picture, words)
}

fn artifact(reply: RwSignal<Message>, index: usize, is_new: bool) -> AnyView {
    let panels: Panels = expect_context();
    let shown = Memo::new(move |_| {
        let reply = reply.read();
        let one = Artifact::of(reply.parts.get(index)?).filter(|one| !one.text.is_empty())?;
        Some((one.name.to_owned(), about_artifact(one, reply.status.is_running())))
    });
    let open = move || panels.artifact.set(Some((reply.read_untracked().id.clone(), index)));
    // One that comes while the user watches opens by itself, where there is room beside the chat.
    let opens =
        is_new && browser::matches_media(WIDE) && browser::find(".artifact textarea").is_none();
    Effect::new(move |done: Option<bool>| {
        done == Some(true) || (opens && shown.read().is_some()).then(open).is_some()
    });
    let card = move || {
        let (name, (picture, words)) = shown.get()?;
        let press = move |_| {
            open();
            browser::focus_soon(".artifact h2".into());
        };
        Some(
            view! { <button class="artifact-card" on:click=press>{icon(picture)}<span><strong dir="auto">{name}</strong><small>{words}</small></span></button> },
        )
    };
    view! { <div>{card}</div> }.into_any()
}
