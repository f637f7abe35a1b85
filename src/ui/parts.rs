//! Draws each kind of part.

use super::{
    icon::icon,
    notice::text_button,
    prose::{has_ended, markdown},
};
use crate::{
    markdown::is_safe_link,
    model::{Message, Part, Role},
};
use icondata_lu::{LuBraces, LuChevronRight, LuPaperclip, LuWrench};
use leptos::prelude::*;

/// A longer prompt is folded, since laying out a huge paste would stall the page.
const PROMPT_PREVIEW_CHARS: usize = 1_500;
const PROMPT_PREVIEW_LINES: usize = 20;

#[component]
pub fn Parts(message: RwSignal<Message>) -> impl IntoView {
    // Sources arrive at any time, and read best at the end.
    let order = Memo::new(move |_| {
        let parts = &message.read().parts;
        let is_source = |index: &usize| matches!(parts[*index], Part::Source { .. });
        // An empty part only carries a provider's state.
        let shown = (0..parts.len()).filter(|index| parts[*index].prose() != Some(""));
        let (sources, rest): (Vec<_>, Vec<_>) = shown.partition(is_source);
        // A text may turn out to be reasoning, and is then drawn anew.
        Vec::from_iter(rest.into_iter().chain(sources).map(|at| (at, parts[at].is_reasoning())))
    });
    view! {
        <For each=move || order.get() key=|place| *place let:place>{part(message, place.0)}</For>
    }
}

fn part(message: RwSignal<Message>, index: usize) -> AnyView {
    let held = message.read_untracked();
    match &held.parts[index] {
        Part::Text { text, .. } if held.role != Role::Assistant => prompt(visible(text)),
        Part::Text { .. } => markdown(message, index),
        Part::Reasoning { .. } => reasoning(message, index),
        other => fixed_part(other),
    }
}

/// One of the kinds that do not stream.
pub fn fixed_part(part: &Part) -> AnyView {
    let chip = |picture, name: &str| view! { <p class="chip">{icon(picture)}{visible(name)}</p> };
    match part {
        Part::Text { .. } | Part::Reasoning { .. } => ().into_any(),
        Part::File { media_type, name, url, .. } if media_type.starts_with("image/") => {
            let alt = name.clone().unwrap_or_else(|| "Attached image".into());
            view! { <img class="attachment" src=url.clone() alt=alt /> }.into_any()
        }
        Part::File { name, .. } => chip(LuPaperclip, name.as_deref().unwrap_or("File")).into_any(),
        Part::Source { url, title } => {
            let host = url.split('/').nth(2).unwrap_or(url);
            let (name, href) = (visible(title.as_deref().unwrap_or(host)), url.clone());
            let href = is_safe_link(url).then_some(href);
            view! { <a class="chip source" href=href target="_blank" rel="noopener noreferrer">{name}</a> }
                .into_any()
        }
        Part::ToolCall { name, .. } => chip(LuWrench, name).into_any(),
        Part::Data { name, .. } => chip(LuBraces, name).into_any(),
    }
}

/// An HTML parser drops NUL, and hydration would then miss the text.
fn visible(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

fn prompt(text: String) -> AnyView {
    let by_chars = text.char_indices().nth(PROMPT_PREVIEW_CHARS).map(|(at, _)| at);
    let by_lines = text.match_indices('\n').nth(PROMPT_PREVIEW_LINES).map(|(at, _)| at);
    let Some(cut) = [by_chars, by_lines].into_iter().flatten().min() else {
        return view! { <div class="bubble" dir="auto">{text}</div> }.into_any();
    };
    let whole = RwSignal::new(false);
    let shown = move || if whole.get() { text.clone() } else { format!("{}…", &text[..cut]) };
    let toggle = move || {
        let label = if whole.get() { "Show less" } else { "Show all" };
        text_button(label, move || whole.update(|whole| *whole = !*whole))
    };
    view! { <div class="bubble" dir="auto"><div>{shown}</div>{toggle}</div> }.into_any()
}

fn reasoning(message: RwSignal<Message>, index: usize) -> AnyView {
    let active = Memo::new(move |_| !has_ended(&message.read(), index));
    let label = Memo::new(move |_| {
        let reply = message.read();
        let is_first =
            !reply.parts.iter().take(index).any(|p| p.is_reasoning() && p.prose() != Some(""));
        match reply
            .details
            .thinking_ms
            .filter(|_| is_first)
            .map(|ms| (ms.saturating_add(500) / 1_000).max(1))
        {
            _ if active.get() => "Thinking".into(),
            None => "Reasoning".into(),
            Some(seconds @ ..60) => format!("Thought for {seconds} s"),
            Some(seconds) => format!("Thought for {} min {} s", seconds / 60, seconds % 60),
        }
    });
    view! {
        <details class="reasoning" data-active=active>
            <summary><span>{label}</span>{icon(LuChevronRight)}</summary>
            {markdown(message, index)}
        </details>
    }
    .into_any()
}
