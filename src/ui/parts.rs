//! Draws each kind of part.

use super::{
    icon::icon,
    notice::text_button,
    panels::{Panel, Panels},
    prose::{has_ended, markdown},
    site::Site,
};
use crate::{
    client::Client,
    markdown::is_safe_link,
    model::{Medium, Message, Part, Passage, PictureWish, Role, voice::Spoken},
};
use icondata_core::Icon;
use icondata_lu::{LuBraces, LuChevronRight, LuFileText, LuFilm, LuImage, LuMusic};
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
        let shown = (0..parts.len()).filter(|index| {
            parts[*index].prose() != Some("") && !matches!(parts[*index], Part::Step)
        });
        let (sources, rest): (Vec<_>, Vec<_>) = shown.partition(is_source);
        // A part that changes its kind is drawn anew, as when a text turns out to be reasoning.
        Vec::from_iter(
            rest.into_iter().chain(sources).map(|at| (at, std::mem::discriminant(&parts[at]))),
        )
    });
    // A quick reply can end before its last parts are drawn.
    let watched = message.read_untracked().status.is_running();
    view! {
        <For each=move || order.get() key=|place| *place let:place>{part(message, place.0, watched)}</For>
    }
}

fn part(message: RwSignal<Message>, index: usize, watched: bool) -> AnyView {
    let held = message.read_untracked();
    match &held.parts[index] {
        Part::Text { text, .. } if held.role != Role::Assistant => prompt(visible(text)),
        Part::Text { .. } => markdown(message, index),
        Part::Reasoning { .. } => reasoning(message, index),
        Part::File { .. } => live_file(message, index),
        Part::ToolCall { name, .. } | Part::Data { name, .. } if held.role == Role::Assistant => {
            // The style sheet shows the name until the card's code is in.
            let card =
                Panel::Card { reply: message, index, is_new: watched || held.status.is_running() };
            let (name, card) = (visible(name), expect_context::<Panels>().inline(card));
            view! { <div class="slot" data-name=name>{card}</div> }.into_any()
        }
        other => fixed_part(other, held.role),
    }
}

/// It changes when it is uploaded, and when a sketch gives way to the picture.
fn live_file(message: RwSignal<Message>, index: usize) -> AnyView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let role = message.read_untracked().role;
    let shown = Memo::new(move |_| {
        let message = message.read();
        let part = message.parts.get(index)?.clone();
        let preview = client.upload(&part.file_id()?).and_then(|upload| upload.preview);
        Some((part, (message.rev > 0).then(|| site.url("/")), preview))
    });
    (move || shown.get().map(|(part, root, preview)| file(&part, role, root, preview))).into_any()
}

pub fn picture_of(medium: Medium) -> Icon {
    match medium {
        Medium::Picture => LuImage,
        Medium::Video => LuFilm,
        Medium::Sound => LuMusic,
        Medium::Document => LuFileText,
    }
}

/// `root` comes before its address. Without one, the server does not have it yet.
fn file(part: &Part, role: Role, root: Option<String>, preview: Option<String>) -> AnyView {
    let Part::File { media_type, name, url } = part else { return ().into_any() };
    let (medium, name) = (Medium::of(media_type), visible(name.as_deref().unwrap_or("File")));
    let (open, href) = root.map(|root| (url.clone(), root + url)).unzip();
    let size = if role == Role::Assistant { "" } else { "/thumbnail" };
    let content = match preview
        .or(href.as_ref().map(|href| format!("{href}{size}")))
        .filter(|_| medium == Medium::Picture)
    {
        Some(source) => view! { <img src=source alt=name loading="lazy" /> }.into_any(),
        None => view! { {icon(picture_of(medium))}<span dir="auto">{name}</span> }.into_any(),
    };
    view! { <a class="attachment" href=href target="_blank" data-open=open>{content}</a> }
        .into_any()
}

/// One of the kinds that do not stream.
pub fn fixed_part(part: &Part, role: Role) -> AnyView {
    let chip = |picture, name: &str| {
        view! { <p class="chip">{icon(picture)}{visible(name)}</p> }.into_any()
    };
    match part {
        Part::Text { .. } | Part::Reasoning { .. } | Part::Step => ().into_any(),
        Part::File { .. } => file(part, role, Some(String::new()), None),
        Part::Source { url, title } => {
            let host = url.split('/').nth(2).unwrap_or(url);
            let name = visible(title.as_deref().unwrap_or(host));
            let open = url.starts_with(Passage::ADDRESS).then(|| url.clone());
            let href = is_safe_link(url).then(|| url.clone()).or(open.as_ref().map(|_| "#".into()));
            view! { <a class="chip source" href=href target="_blank" rel="noopener noreferrer" data-open=open title=name.clone()><span>{name.clone()}</span></a> }
                .into_any()
        }
        Part::Data { .. } if Spoken::is(part) => ().into_any(),
        Part::Data { .. } if PictureWish::is(part) => chip(LuImage, "Create a picture"),
        Part::ToolCall { name, .. } | Part::Data { name, .. } => chip(LuBraces, name),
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
