//! Quiet lines about the app as a whole: its connection, its outbox, its storage and its release.

use super::{
    icon::icon,
    panels::{Panel, Panels},
    site::Site,
};
use crate::client::{Client, worker};
use icondata_core::Icon;
use icondata_lu::{LuCircleAlert, LuRefreshCw, LuWifiOff};
use leptos::prelude::*;
use leptos_router::hooks::use_navigate;

#[component]
pub fn Banner() -> impl IntoView {
    let (client, panels, site) =
        (expect_context::<Client>(), use_context::<Panels>(), Site::current());
    let navigate = use_navigate();
    let open_outbox = Callback::new(move |()| match panels {
        Some(panels) => panels.open(Panel::Outbox),
        None => navigate(&format!("{}?open=outbox", site.back_url()), Site::as_given()),
    });
    let state = Memo::new(move |_| {
        let (items, online) = (client.outbox.items().read(), client.online.get());
        let refused = items.iter().filter(|item| item.refusal.is_some()).count();
        let waiting = if client.outbox.is_stalled() || refused > 0 { items.len() } else { 0 };
        (online, waiting, refused > 0)
    });
    let connection = move || {
        let (online, waiting, refused) = state.get();
        let (picture, words) = match online {
            false => (LuWifiOff, "Offline. Reconnecting…"),
            true if refused => (LuCircleAlert, "Something was not sent."),
            true if waiting > 0 => (LuWifiOff, "Sending again soon…"),
            true => return None,
        };
        Some(line(
            picture,
            words,
            (waiting > 0).then(|| (format!("Outbox ({waiting})"), open_outbox)),
        ))
    };
    let release = move || {
        let reload = || ("Reload".into(), Callback::new(|()| worker::reload_from_server()));
        client.outdated.get().then(|| line(LuRefreshCw, "A new version is ready.", Some(reload())))
    };
    let storage = move || {
        let words = "This browser’s storage is full or blocked, so Natter needs a connection.";
        let dismiss = || ("OK".into(), Callback::new(move |()| client.storage_noted.set(true)));
        (client.storage_failed.get() && !client.storage_noted.get())
            .then(|| line(LuCircleAlert, words, Some(dismiss())))
    };
    view! { <div class="lines" role="status">{connection}{release}{storage}</div> }.into_any()
}

fn line(picture: Icon, words: &'static str, offer: Option<(String, Callback<()>)>) -> AnyView {
    let button =
        offer.map(|(label, act)| view! { <button on:click=move |_| act.run(())>{label}</button> });
    view! { <div>{icon(picture)}<p>{words}</p>{button}</div> }.into_any()
}
