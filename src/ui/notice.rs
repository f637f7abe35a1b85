//! How the page says what has happened.

use super::{
    icon::{icon, icon_button},
    site::Site,
};
use crate::{
    client::{Client, Notice, browser},
    model::Error,
};
use icondata_lu::{LuCircleAlert, LuX};
use leptos::prelude::*;
use std::time::Duration;

const NOTICE_LIFETIME: Duration = Duration::from_secs(15);

pub fn error_notice(Error { message, request, .. }: Error, actions: AnyView) -> AnyView {
    let link = |id: String| {
        let address = Site::current().url(&format!("/inspect?id={id}"));
        view! { <a class="hint" href=address rel="external">{format!("Request {id}")}</a> }
            .into_any()
    };
    view! {
        <div class="notice error" role="alert">
            {icon(LuCircleAlert)}
            <p>{message}</p>
            {request.map(link)}
            {actions}
        </div>
    }
    .into_any()
}

/// What another device has saved, where the user's version stands nearby.
pub fn their_version(theirs: String) -> AnyView {
    view! { <figure class="version"><figcaption>"From the other device"</figcaption><blockquote dir="auto" tabindex="0">{theirs}</blockquote></figure> }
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
        client.failure.get().map(|error| error_notice(error, dismiss()))
    };
    Effect::new(move |timer: Option<Option<TimeoutHandle>>| {
        timer.flatten().inspect(|timer| timer.clear());
        client.notices.read().last()?;
        set_timeout_with_handle(move || client.notices.set(Vec::new()), NOTICE_LIFETIME).ok()
    });
    let notice = move || {
        let Notice { text, label, .. } = client.notices.read().last()?.clone();
        let act = move || {
            // This button goes away.
            browser::find(".composer textarea")
                .filter(|_| !browser::is_touch())
                .inspect(|composer| browser::report(composer.focus()));
            client.take_offer();
        };
        let dismiss = icon_button(LuX, "Dismiss", move |_| client.notices.set(Vec::new()));
        Some(
            view! { <div class="notice done"><p>{text}</p>{text_button(label, act)}{dismiss}</div> },
        )
    };
    view! {
        <div class="toasts">
            <div role="status">{notice}</div>
            {failure}
        </div>
    }
}
