//! A chat to read or to print. It has no client.

use super::{
    icon::logo,
    parts::fixed_part,
    shell::{EARLY, STYLES, title_element},
    site::page_title,
};
use crate::{
    markdown::{Extras, Renderer},
    model::{Part, Role, Sheet, SheetMessage},
};
use leptos::prelude::*;

pub fn sheet(sheet: Option<Sheet>, prints: bool, base: &str, nonce: &str) -> String {
    let title = page_title(sheet.as_ref().map(|sheet| sheet.title.as_str()));
    let content = match sheet {
        Some(sheet) => chat(sheet, prints),
        None => view! {
            <div class="greeting">
                <h1>"This link leads nowhere"</h1>
                <p>"The chat is no longer shared, or the address is incomplete."</p>
            </div>
        }
        .into_any(),
    };
    let nonce = || nonce.to_owned();
    view! {
        <!DOCTYPE html>
        <html lang="en" data-sheet=if prints { "print" } else { "shared" }>
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                {title_element(&title)}
                <link rel="icon" href=format!("{base}/favicon.svg") />
                <style nonce=nonce() inner_html=STYLES.as_str()></style>
                <script nonce=nonce() inner_html=EARLY.as_str()></script>
            </head>
            <body><main class="column">{content}</main></body>
        </html>
    }
    .to_html()
}

fn chat(Sheet { title, messages, diagrams }: Sheet, prints: bool) -> AnyView {
    let diagrams = diagrams.into_iter().map(|(source, svg)| (source, Ok(svg))).collect();
    let extras = Extras { diagrams, ..Extras::built_in() };
    view! {
        <header>
            <h1 dir="auto">{title}</h1>
            {(!prints).then(|| view! { <p class="hint">{logo()}"A read-only copy of a chat in Natter"</p> })}
        </header>
        {messages.iter().map(|said| message(said, &extras)).collect_view()}
    }
    .into_any()
}

fn message(message: &SheetMessage, extras: &Extras) -> AnyView {
    let sources: Vec<_> = Part::sources(&message.parts).cloned().collect();
    let part = |part: &Part| match part {
        Part::Text { text, .. } if message.role == Role::Assistant => {
            let mut renderer = Renderer::citing(sources.clone());
            renderer.update(text, true, extras);
            view! { <div class="markdown" inner_html=renderer.html()></div> }.into_any()
        }
        Part::Text { text, .. } => {
            view! { <div class="bubble" dir="auto">{text.clone()}</div> }.into_any()
        }
        other => fixed_part(other, message.role),
    };
    let (cited, rest): (Vec<_>, Vec<_>) =
        message.parts.iter().partition(|part| matches!(part, Part::Source { .. }));
    view! {
        <article data-role=message.role.as_str() data-status="done">
            <p class="aside">{message.speaker().to_owned()}</p>
            {rest.into_iter().chain(cited).map(part).collect_view()}
        </article>
    }
    .into_any()
}
