//! Draws the pages that need no client. They cost the chat's first load nothing.

mod blocks;
mod form;

use super::{
    icon::{icon, logo},
    shell::{EARLY, STYLES, compact, title_element},
    site::page_title,
};
use crate::{
    client::copy,
    model::{
        Error,
        plain::{Block, Page},
    },
};
use icondata_lu::{LuArrowLeft, LuCircleAlert, LuCircleCheck};
use leptos::prelude::*;
use std::sync::LazyLock;

static OWN_STYLES: LazyLock<String> =
    LazyLock::new(|| compact(include_str!("../../../style/plain.css")));
static OWN_SCRIPT: LazyLock<String> =
    LazyLock::new(|| compact(include_str!("../../../public/plain.js")));

/// What every part of a page may need.
struct Frame<'a> {
    base: &'a str,
    address: String,
    error: Option<(Error, String)>,
    done: Option<String>,
    forms: usize,
    /// A card's first field takes it.
    has_focus_to_give: bool,
}

impl Frame<'_> {
    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.base)
    }

    fn notice(&self, error: Error) -> AnyView {
        let link = |id: String| view! { <a class="hint" href=self.url(&format!("/inspect?id={id}"))>{format!("Request {id}")}</a> };
        view! { <div class="notice error" role="alert">{icon(LuCircleAlert)}<p>{error.message}</p>{error.request.map(link)}</div> }.into_any()
    }
}

/// The address after a form leads here.
fn done_notice() -> AnyView {
    view! { <div id="done" class="notice success" role="status">{icon(LuCircleCheck)}<p>"Done."</p></div> }.into_any()
}

pub fn plain(
    Page { title, back, tabs, blocks, address, done, error, keeps_copy, .. }: Page,
    base: &str,
    nonce: &str,
) -> String {
    let is_card = back.is_none();
    let mut frame = Frame { base, address, error, done, forms: 0, has_focus_to_give: is_card };
    let (mut opening, mut sections) = (Vec::new(), Vec::new());
    for block in blocks {
        sections.extend(matches!(block, Block::Heading(_)).then(Vec::new));
        sections.last_mut().unwrap_or(&mut opening).push(blocks::block(block, &mut frame));
    }
    // Unless their own form has shown them.
    let done = frame.done.take().map(|_| done_notice());
    let error = frame.error.take().map(|(error, _)| frame.notice(error));
    let top = match back {
        Some(back) => {
            view! { <a class="back" href=frame.url(&back.to)>{icon(LuArrowLeft)}{back.label}</a> }
                .into_any()
        }
        None => logo(),
    };
    let tabs = (!tabs.is_empty()).then(
        || view! { <nav aria-label="Pages">{blocks::links(tabs, "buttons tabs", &frame)}</nav> },
    );
    let nonce = || nonce.to_owned();
    view! {
        <!DOCTYPE html>
        <html lang="en" data-hydrated="" data-wipe=(is_card && !keeps_copy).then(|| copy::name_under(base))>
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                {title_element(&page_title(Some(&title)))}
                <link rel="icon" href=frame.url("/favicon.svg") />
                <style nonce=nonce() inner_html=format!("{}\n{}", *STYLES, *OWN_STYLES)></style>
                <script nonce=nonce() inner_html=format!("{}\n{}", *EARLY, *OWN_SCRIPT)></script>
            </head>
            <body>
                <main class=if is_card { "card plain" } else { "page plain" }>
                    {top}
                    {tabs}
                    <h1 dir="auto">{title.clone()}</h1>
                    {done}
                    {error}
                    {opening}
                    {sections.into_iter().map(|section| view! { <section>{section}</section> }).collect_view()}
                </main>
            </body>
        </html>
    }
    .to_html()
}
