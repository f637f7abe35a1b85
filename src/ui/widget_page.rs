//! The document around the widget, and the script that puts it into another site.

use super::shell::{boot_json, compact, styles, title_element};
use crate::{model::widget::Boot, widget::widget};
use leptos::prelude::*;
use std::sync::LazyLock;

static STYLES: LazyLock<String> = LazyLock::new(|| {
    compact(styles![
        "colors", "base", "controls", "chat", "message", "markdown", "code", "composer", "tools",
        "widget"
    ])
});

pub fn loader() -> &'static str {
    static LOADER: LazyLock<String> =
        LazyLock::new(|| compact(include_str!("../../public/embed.js")));
    &LOADER
}

pub fn widget_page(boot: Boot, nonce: &str) -> String {
    let (pkg, json, nonce) =
        (format!("{}/{}", boot.base, boot.release), boot_json(&boot), || nonce.to_owned());
    let wasm = format!("{pkg}/widget_bg.wasm");
    let start = format!(
        "import init, {{ hydrate }} from '{pkg}/widget.js'; init({{ module_or_path: '{wasm}' }}).then(hydrate);"
    );
    Owner::new().with(|| {
        view! {
            <!DOCTYPE html>
            <html lang="en" data-theme=boot.theme.clone()>
                <head>
                    <meta charset="utf-8" />
                    <meta name="viewport" content="width=device-width, initial-scale=1, interactive-widget=resizes-content" />
                    {title_element(&boot.name)}
                    <meta name="description" content=boot.about.clone() />
                    <link rel="icon" href=format!("{}/favicon.svg", boot.base) />
                    <style nonce=nonce() inner_html=STYLES.as_str()></style>
                    <link rel="preload" href=wasm r#as="fetch" crossorigin="" />
                    <script type="module" nonce=nonce() inner_html=start></script>
                </head>
                <body>{widget(boot.clone())}<script type="application/json" id="boot" inner_html=json></script></body>
            </html>
        }
        .to_html()
    })
}
