//! Picks the screen, and routes within the app.

use super::{
    dialog::{Confirmation, Confirmations},
    later::Later,
    layout::Layout,
    notice::Toasts,
    prose::Painting,
    screens,
    sign_in::{OutOfReach, SignIn},
    site::Site,
};
use crate::{
    client::{Client, browser},
    model::{Boot, Screen},
};
use leptos::prelude::*;
use leptos_router::{
    StaticSegment,
    components::{ParentRoute, Route, Router, Routes},
    path,
};

#[cfg(feature = "hydrate")]
pub fn hydrate() {
    let json = document().get_element_by_id("boot").and_then(|script| script.text_content());
    let boot: Boot =
        crate::client::json::parse(&json.unwrap_or_default()).expect("the server wrote it");
    leptos::server_fn::client::set_server_url(boot.base.clone().leak());
    wasm_bindgen_futures::spawn_local(async move {
        let body = document().body().expect("the page has a body");
        let (boot, is_drawn) = match boot.screen {
            Screen::FromCopy => match from_copy(boot).await {
                Some(boot) => (boot, false),
                None => return,
            },
            Screen::SignIn { .. } => (boot, true),
            Screen::App(_) => {
                let is_kept = keep_drawn_screen(&boot.base).await;
                (boot, is_kept)
            }
        };
        if is_drawn {
            // The async form, since the first route may be a lazy one.
            leptos::mount::hydrate_from_async(body, || view! { <App boot /> }).await.forget();
        } else {
            leptos::mount::mount_to(body, || view! { <App boot /> }).forget();
        }
        if let Some(html) = document().document_element() {
            browser::report(html.set_attribute("data-hydrated", ""));
        }
    });
}

/// Hydration needs the very view that the server drew. So the screen's code comes first: effects
/// would change the view during a later wait. Without that code, the server's drawing is removed.
#[cfg_attr(not(feature = "hydrate"), expect(dead_code, reason = "only a browser hydrates"))]
async fn keep_drawn_screen(base: &str) -> bool {
    let path = location().pathname().unwrap_or_default();
    let has_code = screens::fetch(path.strip_prefix(base).unwrap_or_default()).await;
    while !has_code && let Some(drawn) = browser::find("body > :not(.openly, script)") {
        drawn.remove();
    }
    has_code
}

/// `None` if there is no copy after all, and the server is asked instead.
#[cfg_attr(not(feature = "hydrate"), expect(dead_code, reason = "only a browser has a copy"))]
async fn from_copy(boot: Boot) -> Option<Boot> {
    use crate::client::{copy, worker};
    let path = location().pathname().unwrap_or_default();
    // A mere visit to the kept page's own address.
    if path.strip_prefix(&boot.base) == Some("/offline") {
        browser::load("/");
        return None;
    }
    let open = path.strip_prefix(&format!("{}/c/", boot.base)).and_then(|id| id.parse().ok());
    match futures::join!(copy::snapshot(open), Painting::preload()).0 {
        Some(snapshot) => Some(Boot { screen: Screen::App(Box::new(snapshot)), ..boot }),
        None if worker::forbid_start_from_copy().await => {
            browser::report(location().reload());
            None
        }
        None => Some(boot),
    }
}

#[component]
pub fn App(boot: Boot) -> impl IntoView {
    provide_context(Site::new(boot.base.clone()));
    match boot.screen {
        Screen::SignIn { error } => view! { <SignIn error /> }.into_any(),
        Screen::App(snapshot) => signed_in(Client::new(*snapshot, boot.release), boot.base),
        Screen::FromCopy => view! { <OutOfReach /> }.into_any(),
    }
}

fn signed_in(client: Client, base: String) -> AnyView {
    provide_context(client);
    provide_context(Confirmations::default());
    provide_context(Painting::new(client));
    provide_context(Later::new(client));
    Effect::new(move || untrack(|| client.start()));
    let at = |screen: screens::LazyScreen| (StaticSegment(screen.path),);
    view! {
        <Router base>
            <Routes fallback=NotFound>
                // One parent for both, so that the first message leaves the composer in place.
                <ParentRoute path=path!("") view=Layout>
                    <Route path=path!("") view=|| () />
                    <Route path=path!("c/:id") view=|| () />
                </ParentRoute>
                <Route path=at(screens::CHATS) view=screens::CHATS />
                <Route path=at(screens::KNOWLEDGE) view=screens::KNOWLEDGE />
                <Route path=at(screens::ASSISTANTS) view=screens::ASSISTANTS />
                <Route path=at(screens::PERSONAL) view=screens::PERSONAL />
                <Route path=at(screens::TOOLS) view=screens::TOOLS />
                <Route path=at(screens::SETTINGS) view=screens::SETTINGS />
                <Route path=at(screens::CONNECT) view=screens::CONNECT />
                <Route path=at(screens::MODELS) view=screens::MODELS />
            </Routes>
            <Confirmation />
        </Router>
        <Toasts />
    }
    .into_any()
}

#[component]
fn NotFound() -> impl IntoView {
    view! {
        <main class="card">
            <h1>"Nothing here"</h1>
            <p class="lead">"This page does not exist."</p>
            <a class="button primary" href=Site::current().url("/")>"Go to your chats"</a>
        </main>
    }
}
