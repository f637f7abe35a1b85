//! The admin's page for MCP servers, web search, the caps on tools, and the calls that were made.

mod servers;
mod settings;

use super::{
    icon::icon,
    notice::error_notice,
    site::{Site, page_title},
};
use crate::{
    client::{self, Client},
    model::{CallRecord, Error, ServerState, ToolAdmin},
};
use gloo_timers::future::TimeoutFuture;
use icondata_lu::LuArrowLeft;
use leptos::{prelude::*, task::spawn_local};

pub fn page() -> AnyView {
    let (client, changed, loads) =
        (expect_context::<Client>(), Trigger::new(), StoredValue::new(0));
    let (shown, failure) = (RwSignal::new(None::<ToolAdmin>), RwSignal::new(None::<Error>));
    Effect::new(|| document().set_title(&page_title(Some("Tools"))));
    Effect::new(move || {
        changed.track();
        client.online.track();
        let own = loads.get_value() + 1;
        loads.set_value(own);
        // Servers come and go by themselves.
        spawn_local(async move {
            while loads.try_get_value() == Some(own) {
                let loaded = client::load_tool_admin().await;
                let is_starting = loaded.as_ref().is_ok_and(|all| {
                    all.servers.iter().any(|one| one.state == ServerState::Starting)
                });
                if loads.try_get_value() == Some(own) {
                    failure.set(loaded.map(|found| shown.set(Some(found))).err());
                }
                TimeoutFuture::new(if is_starting { 500 } else { 3_000 }).await;
            }
        });
    });
    let servers =
        Memo::new(move |_| shown.read().iter().flat_map(|all| all.servers.clone()).collect());
    let values = Memo::new(move |_| shown.read().as_ref().map(|all| all.settings.clone()));
    let calls =
        Memo::new(move |_| Vec::from_iter(shown.read().iter().flat_map(|all| all.calls.clone())));
    let is_loaded = Memo::new(move |_| shown.read().is_some());
    let call = |CallRecord { time, user, tool, outcome }| view! { <li><span>{tool}<small>{format!("{user} · {time} · {outcome}")}</small></span></li> };
    view! {
        <main class="page">
            <a class="back" href=Site::current().back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
            <h1>"Tools"</h1>
            {move || failure.get().map(|error| error_notice(error, ().into_any()))}
            {servers::section(servers, changed)}
            {move || is_loaded.get().then(|| untrack(|| settings::sections(values, changed)))}
            <section>
                <h2>"Latest calls"</h2>
                <p class="hint">{move || if calls.read().is_empty() { "No tool has been called yet." } else { "Arguments and results stay in their chats." }}</p>
                <ul class="list" aria-label="Latest calls">{move || calls.get().into_iter().map(call).collect_view()}</ul>
            </section>
        </main>
    }
    .into_any()
}
