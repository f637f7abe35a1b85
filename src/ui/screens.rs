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
pub struct LazyScreen(fn() -> LocalBoxFuture<'static, Result<Page, SplitLoaderError>>);

impl ChooseView for LazyScreen {
    async fn choose(self) -> AnyView {
        frame(self.0().await.unwrap_or(missing))
    }

    async fn preload(&self) {
        // `choose` meets the same failure.
        _ = self.0().await;
    }
}

macro_rules! screen {
    ($name:ident, $module:ident, $load:ident, $chunk:ident) => {
        #[wasm_split($chunk, wasm_split_path = ::leptos::wasm_split, fallible)]
        fn $load() -> Result<Page, SplitLoaderError> {
            Ok(super::$module::page)
        }

        pub const $name: LazyScreen = LazyScreen(|| Box::pin($load()));
    };
}

screen!(CHATS, chats_page, load_chats_page, screens);
screen!(KNOWLEDGE, knowledge, load_knowledge_page, screens);
screen!(ASSISTANTS, assistants, load_assistants_page, screens);
screen!(PERSONAL, personal, load_personal_page, screens);
screen!(SETTINGS, settings, load_settings, screens);
screen!(CONNECT, connect, load_connect, admin);
screen!(MODELS, models_page, load_models_page, admin);
screen!(TOOLS, tools_page, load_tools_page, admin);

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
