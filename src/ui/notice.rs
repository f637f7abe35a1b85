//! How the page says that something went wrong.

use super::icon::{icon, icon_button};
use crate::client::Client;
use icondata_lu::{LuCircleAlert, LuWifiOff, LuX};
use leptos::prelude::*;

pub fn error_notice(message: String, actions: AnyView) -> AnyView {
    view! {
        <div class="notice error" role="alert">
            {icon(LuCircleAlert)}
            <p>{message}</p>
            {actions}
        </div>
    }
    .into_any()
}

pub fn text_button(label: &'static str, on_click: impl Fn() + 'static) -> AnyView {
    let on_click: Box<dyn FnMut(_)> = Box::new(move |_| on_click());
    view! { <button type="button" class="button" on:click=on_click>{label}</button> }.into_any()
}

#[component]
pub fn Toasts() -> impl IntoView {
    let client: Client = expect_context();
    let failure = move || {
        let dismiss = || icon_button(LuX, "Dismiss", move |_| client.failure.set(None));
        client.failure.get().map(|error| error_notice(error.message, dismiss()))
    };
    let offline = move || {
        let notice = || view! { <div class="notice">{icon(LuWifiOff)}<p>"Reconnecting…"</p></div> };
        (!client.online.get()).then(notice)
    };
    view! {
        <div class="toasts">
            <div role="status">{offline}</div>
            {failure}
        </div>
    }
}
