//! The screens outside the chat. The code of each is fetched when it is first shown.

use super::{banner::Banner, site::Site};
use crate::client::{Client, browser, worker};
use leptos::{
    prelude::*,
    wasm_split::{SplitLoaderError, wasm_split},
};
use leptos_router::LazyRoute;

// Unlike `#[lazy_route]`, this survives a failed fetch.
macro_rules! screen {
    ($route:ident, $module:ident, $load:ident, $chunk:ident) => {
        pub struct $route;

        #[wasm_split($chunk, wasm_split_path = ::leptos::wasm_split, fallible)]
        fn $load() -> Result<fn() -> AnyView, SplitLoaderError> {
            Ok(super::$module::page)
        }

        impl LazyRoute for $route {
            fn data() -> Self {
                Self
            }

            async fn view(_: Self) -> AnyView {
                frame($load().await.unwrap_or(missing))
            }

            async fn preload() {
                // `view` meets the same failure.
                _ = $load().await;
            }
        }
    };
}

screen!(ChatsPage, chats_page, load_chats_page, screens);
screen!(KnowledgePage, knowledge, load_knowledge_page, screens);
screen!(AssistantsPage, assistants, load_assistants_page, screens);
screen!(PersonalPage, personal, load_personal_page, screens);
screen!(ToolsPage, tools_page, load_tools_page, admin);
screen!(SettingsPage, settings, load_settings, screens);
screen!(ConnectPage, connect, load_connect, admin);
screen!(ModelsPage, models_page, load_models_page, admin);

fn frame(page: fn() -> AnyView) -> AnyView {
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
