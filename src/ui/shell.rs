//! The document around the app.

use super::{app::App, site::page_title};
use crate::{
    client::copy,
    model::{Boot, Fringe, Screen},
};
use leptos::{nonce::use_nonce, prelude::*};
use std::sync::LazyLock;

macro_rules! styles {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../style/", $name, ".css"))),*) };
}

pub(super) use styles;

/// In the page itself, so that one round trip shows the composer.
pub(super) static STYLES: LazyLock<String> = LazyLock::new(|| {
    compact(styles![
        "colors", "base", "controls", "layout", "sidebar", "chat", "message", "markdown", "code",
        "composer", "files", "tools", "dialog", "pages", "print"
    ])
});

pub(super) static EARLY: LazyLock<String> =
    LazyLock::new(|| compact(include_str!("../../public/early.js")));

/// Without indents, and without the lines that are only a comment.
pub(super) fn compact(source: &str) -> String {
    let is_comment = |line: &str| {
        line.starts_with("//")
            || (line.starts_with("/*") && line.find("*/") == Some(line.len() - 2))
    };
    Vec::from_iter(
        source.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line)),
    )
    .join("\n")
}

/// Where markup is not read, Leptos's own marks between children would show as text.
pub(super) fn as_raw_text(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

pub(super) fn title_element(title: &str) -> AnyView {
    view! { <title inner_html=as_raw_text(title)></title> }.into_any()
}

/// Without `<`, no text can end the script element that it sits in.
pub(super) fn boot_json(boot: &impl serde::Serialize) -> String {
    serde_json::to_string(boot).expect("it has only string keys").replace('<', "\\u003c")
}

pub fn shell(boot: Boot) -> AnyView {
    let base = boot.base.clone();
    let url = |path: &str| format!("{base}/{path}");
    let pkg = url(&boot.release);
    let from_copy = matches!(boot.screen, Screen::FromCopy);
    let signed_out = !from_copy && !matches!(boot.screen, Screen::App(_));
    let title = page_title(
        match &boot.screen {
            Screen::App(snapshot) => snapshot.open.as_ref().and_then(|(_, open)| open.as_ref()),
            _ => None,
        }
        .map(|open| open.chat.title.as_str()),
    );
    let json = boot_json(&boot);
    let wasm = format!("{pkg}/natter_bg.wasm");
    // The client is compiled while the page is still being read.
    let start = format!(
        "import init, {{ hydrate }} from '{pkg}/natter.js'; \
         const read = document.readyState === 'loading' && new Promise((go) => addEventListener('DOMContentLoaded', go)); \
         Promise.all([init({{ module_or_path: '{wasm}' }}), read]).then(() => hydrate());"
    );
    let viewport = "width=device-width, initial-scale=1, viewport-fit=cover, \
        interactive-widget=resizes-content";
    let fringe = fringe(&boot.fringe, &base);
    let styles = fringe
        .as_ref()
        .map(|_| view! { <style nonce=use_nonce() inner_html=compact(styles!["fringe"])></style> });
    let app = if from_copy { ().into_any() } else { view! { <App boot /> }.into_any() };
    view! {
        <!DOCTYPE html>
        <html lang="en" data-wipe=signed_out.then(|| copy::name_under(&base))>
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content=viewport />
                {title_element(&title)}
                <meta name="theme-color" content="#ffffff" media="(prefers-color-scheme: light)" />
                <meta name="theme-color" content="#1d1e20" media="(prefers-color-scheme: dark)" />
                <link rel="icon" href=url("favicon.svg") />
                <link rel="apple-touch-icon" href=url("apple-touch-icon.png") />
                // With credentials, for a site behind a proxy that asks for its own.
                <link rel="manifest" href=url("manifest.webmanifest") crossorigin="use-credentials" />
                <style nonce=use_nonce() inner_html=STYLES.as_str()></style>
                {styles}
                <script nonce=use_nonce() inner_html=EARLY.as_str()></script>
                <link rel="modulepreload" href=format!("{pkg}/natter.js") />
                <link rel="modulepreload" href=format!("{pkg}/__wasm_split.js") />
                <link rel="preload" href=wasm r#as="fetch" crossorigin="" />
                <script type="module" async nonce=use_nonce() inner_html=start></script>
            </head>
            <body>{app}{fringe}<script type="application/json" id="boot" inner_html=json></script></body>
        </html>
    }
    .into_any()
}

/// It follows the app, so hydration never meets it.
fn fringe(Fringe { sso, sign_up, admins_read }: &Fringe, base: &str) -> Option<AnyView> {
    let door = |label: &'static str, path: &str| view! { <a class="button" href=format!("{base}{path}")>{label}</a> };
    let doors = [
        sso.as_ref().map(|path| door("Use single sign-on", path)),
        sign_up.then(|| door("Create an account", "/sign-up")),
    ];
    let doors = doors
        .iter()
        .any(Option::is_some)
        .then(|| view! { <nav class="card doors" aria-label="Other ways in">{doors}</nav> });
    let notice = admins_read.then(|| view! { <aside class="openly" aria-label="Privacy">"Admins of this site can read your chats."</aside> });
    (doors.is_some() || notice.is_some()).then(|| (doors, notice).into_any())
}
