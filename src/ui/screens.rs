//! The screens outside the chat. The code of each is fetched when it is first shown.

use super::{banner::Banner, site::Site};
use crate::client::{Client, browser, worker};
use futures::future::LocalBoxFuture;
use leptos::{
    prelude::*,
    wasm_split::{SplitLoaderError, wasm_split},
};
use leptos_router::ChooseView;

type Page = fn() -> AnyView;

/// One type for all of them, so that the client holds one copy of the router's code. Unlike
/// `#[lazy_route]`, it survives a failed fetch.
#[derive(Clone, Copy)]
pub struct LazyScreen {
    pub path: &'static str,
    load: fn() -> LocalBoxFuture<'static, Result<Page, SplitLoaderError>>,
}

impl ChooseView for LazyScreen {
    async fn choose(self) -> AnyView {
        frame((self.load)().await.unwrap_or(missing))
    }

    async fn preload(&self) {
        // `choose` meets the same failure.
        _ = (self.load)().await;
    }
}

macro_rules! screen {
    ($name:ident, $path:literal, $module:ident, $load:ident, $chunk:ident) => {
        #[wasm_split($chunk, wasm_split_path = ::leptos::wasm_split, fallible)]
        fn $load() -> Result<Page, SplitLoaderError> {
            Ok(super::$module::page)
        }

        pub const $name: LazyScreen = LazyScreen { path: $path, load: || Box::pin($load()) };
    };
}

screen!(CHATS, "chats", chats_page, load_chats_page, screens);
screen!(KNOWLEDGE, "knowledge", knowledge, load_knowledge_page, screens);
screen!(ASSISTANTS, "assistants", assistants, load_assistants_page, screens);
screen!(PERSONAL, "personal", personal, load_personal_page, screens);
screen!(SETTINGS, "settings", settings, load_settings, screens);
screen!(CONNECT, "connect", connect, load_connect, admin);
screen!(MODELS, "models", models_page, load_models_page, admin);
screen!(TOOLS, "tools", tools_page, load_tools_page, admin);

/// Fetches the code of the screen at this path, if it has any of its own. False if that fails.
pub async fn fetch(path: &str) -> bool {
    let all = [CHATS, KNOWLEDGE, ASSISTANTS, PERSONAL, SETTINGS, CONNECT, MODELS, TOOLS];
    match all.iter().find(|screen| screen.path == path.trim_matches('/')) {
        Some(screen) => (screen.load)().await.is_ok(),
        None => true,
    }
}

fn frame(page: Page) -> AnyView {
    view! { <aside aria-label="Connection"><Banner /></aside>{page()} }.into_any()
}

fn missing() -> AnyView {
    let client: Client = expect_context();
    // The server has no code of an older release. Nobody is writing here, and drafts outlive a reload.
    Effect::new(move |_| client.outdated.get().then(worker::reload_from_server));
    view! {
        <main class="card">
            <h1>"This screen could not be loaded"</h1>
            <p class="lead">"Check your connection."</p>
            <button class="button primary" on:click=|_| browser::reload()>"Try again"</button>
            <a class="back" href=Site::current().back_url()>"Back to chats"</a>
        </main>
    }
    .into_any()
}
