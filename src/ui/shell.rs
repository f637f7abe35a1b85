//! The document around the app.

use super::{app::App, site::page_title};
use crate::model::{Boot, Screen};
use leptos::{nonce::use_nonce, prelude::*};

macro_rules! styles {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../style/", $name, ".css"))),*) };
}

/// In the page itself, so that one round trip shows the composer.
pub(super) const STYLES: &str = styles![
    "colors", "base", "controls", "layout", "sidebar", "chat", "message", "markdown", "code",
    "composer", "dialog", "pages", "print"
];

pub(super) const EARLY: &str = include_str!("../../public/early.js");

pub fn shell(boot: Boot, pkg_dir: &str) -> AnyView {
    let pkg = format!("{}/{pkg_dir}", boot.base);
    let favicon = format!("{}/favicon.svg", boot.base);
    let title = page_title(
        match &boot.screen {
            Screen::App(snapshot) => snapshot.open.as_ref().and_then(|(_, open)| open.as_ref()),
            _ => None,
        }
        .map(|open| open.chat.title.as_str()),
    );
    // Without `<`, no text can end the script element that it sits in.
    let json = serde_json::to_string(&boot).expect("it has only string keys");
    let json = json.replace('<', "\\u003c");
    let wasm = format!("{pkg}/natter_bg.wasm");
    let start = format!(
        "import init, {{ hydrate }} from '{pkg}/natter.js'; \
         init({{ module_or_path: '{wasm}' }}).then(hydrate);"
    );
    let viewport = "width=device-width, initial-scale=1, viewport-fit=cover, \
        interactive-widget=resizes-content";
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content=viewport />
                <title>{title}</title>
                <link rel="icon" href=favicon />
                <style nonce=use_nonce() inner_html=STYLES></style>
                <script nonce=use_nonce() inner_html=EARLY></script>
                <link rel="modulepreload" href=format!("{pkg}/natter.js") />
                <link rel="modulepreload" href=format!("{pkg}/__wasm_split.js") />
                <link rel="preload" href=wasm r#as="fetch" crossorigin="" />
                <script type="module" nonce=use_nonce() inner_html=start></script>
            </head>
            <body>
                <App boot />
                <script type="application/json" id="boot" inner_html=json></script>
            </body>
        </html>
    }
    .into_any()
}
