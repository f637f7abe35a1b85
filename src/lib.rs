//! Natter, a self-hosted AI chat app. `docs/architecture.md` is the map.
//!
//! The library serves the `natter` binary and the two browser clients, and exports only their entry
//! points.

#![recursion_limit = "256"]
// The shared modules hold what either side needs. The server's build sees every use of them.
#![cfg_attr(not(feature = "ssr"), allow(dead_code, unused_imports))]

#[cfg(not(feature = "widget"))]
mod api;
#[cfg(not(feature = "widget"))]
mod client;
mod dom;
#[cfg(test)]
mod fuzz;
mod markdown;
mod model;
mod search;
#[cfg(feature = "ssr")]
mod server;
#[cfg(test)]
#[cfg(feature = "ssr")]
mod simulation;
mod sse;
#[cfg(not(feature = "widget"))]
mod ui;
#[cfg(any(feature = "ssr", feature = "widget"))]
mod widget;

/// Runs the `natter` command with this process's arguments and environment.
#[cfg(feature = "ssr")]
pub fn run() -> std::process::ExitCode {
    server::run(server::http::Shell {
        app: ui::shell,
        sheet: ui::sheet,
        plain: ui::plain,
        widget: ui::widget_page,
        loader: ui::loader,
    })
}

/// Makes the page that the server rendered interactive.
#[cfg(feature = "hydrate")]
#[wasm_bindgen::prelude::wasm_bindgen]
pub fn hydrate() {
    console_error_panic_hook::set_once();
    #[cfg(not(feature = "widget"))]
    ui::hydrate();
    #[cfg(feature = "widget")]
    widget::hydrate();
}

/// Writes past the test harness, which would hide what a passing test prints.
#[cfg(test)]
fn skipped(why: &str) {
    use std::io::Write;
    writeln!(std::io::stderr(), "notice: a test is skipped, since {why}").unwrap();
}
