//! Natter as an app on this device: installing it, and what it keeps for use offline.

use crate::{
    client::{Client, browser},
    dom::untyped,
    model::limits,
    ui::{figures::file_size, install::is_installed, notice::text_button},
};
use js_sys::Reflect;
use leptos::{ev, prelude::*, task::spawn_local};
use wasm_bindgen::JsValue;

/// Where `public/early.js` leaves the browser's offer.
const OFFER: &str = "natterInstall";

#[derive(Clone, Copy, PartialEq)]
enum Install {
    Done,
    Offered,
    ByHand,
    NeedsHttps,
}

fn offer() -> Option<JsValue> {
    Some(untyped::get(&window(), OFFER)).filter(JsValue::is_truthy)
}

/// An offer works once.
fn take_offer() -> Result<(), JsValue> {
    let offer = offer().ok_or("the offer is gone")?;
    Reflect::delete_property(&window(), &OFFER.into())?;
    untyped::call(&offer, "prompt", &[]).map(drop)
}

fn install_state() -> Install {
    match () {
        () if is_installed() => Install::Done,
        () if !window().is_secure_context() => Install::NeedsHttps,
        () if offer().is_some() => Install::Offered,
        () => Install::ByHand,
    }
}

#[component]
pub fn ThisDevice() -> impl IntoView {
    let (client, state, kept) =
        (expect_context::<Client>(), RwSignal::new(Install::ByHand), RwSignal::new(None));
    let look = move || _ = state.try_set(install_state());
    Effect::new(move || {
        look();
        let listener = window_event_listener(
            ev::Custom::new("beforeinstallprompt"),
            move |_: web_sys::Event| look(),
        );
        on_cleanup(move || listener.remove());
    });
    Effect::new(move || {
        client.copy.written.track();
        spawn_local(async move {
            kept.try_set(
                client.copy_head().await.map(|head| (head.filled_chats().count(), head.bytes())),
            );
        });
    });
    let install = move || {
        match state.get() {
        Install::Done => view! { <p>"Natter is installed on this device."</p> }.into_any(),
        Install::NeedsHttps => view! {
            <p>"To install Natter, start it offline or get notifications, open it at an https:// address. Browsers allow none of these over plain HTTP."</p>
        }
        .into_any(),
        Install::Offered => {
            let install = move || {
                browser::report(take_offer());
                look();
            };
            view! {
                <p>"Install Natter to give it its own icon and window."</p>
                <div class="buttons">{text_button("Install Natter", install)}</div>
            }
            .into_any()
        }
        Install::ByHand => view! {
            <p>"Install Natter to give it its own icon and window."</p>
            <ul class="list">
                <li><span>"iPhone and iPad"<small>"In Safari, tap Share, then Add to Home Screen."</small></span></li>
                <li><span>"Android and computers"<small>"In the browser’s menu, choose Install or Add to Home screen. In Safari on a Mac, choose File, then Add to Dock."</small></span></li>
            </ul>
        }
        .into_any(),
    }
    };
    let copy = move || match kept.get() {
        _ if client.storage_failed.get() => {
            "This browser’s storage is full or blocked, so chats may not open offline.".into()
        }
        None => "Your recent and pinned chats are kept here, to read and search offline.".into(),
        Some((chats, bytes)) => format!(
            "Chats kept here to read and search offline: {chats} ({}). Signing out removes them.",
            if bytes < limits::MB { "under 1 MB".into() } else { file_size(bytes as u64) }
        ),
    };
    view! { <section><h2>"App"</h2>{install}<p>{copy}</p></section> }
}
