//! The browsers that are signed in, and this one's notifications.

use crate::{
    client::{self, Client, notifications},
    model::Device,
    ui::{dialog::Confirmations, form::Attempt},
};
use leptos::prelude::*;

#[component]
pub fn Devices() -> impl IntoView {
    let (client, confirmations) = (expect_context::<Client>(), expect_context::<Confirmations>());
    let (attempt, devices) = (Attempt::new(None), RwSignal::new(Vec::new()));
    let load = move || attempt.run(client::list_devices(), move |all| devices.set(all));
    Effect::new(move |_| client.online.get().then(|| untrack(load)));
    let row = move |Device { id, name, seen_at, current, notified }| {
        let label = format!("Sign out {name}");
        let detail = format!("{name} removes its copy of your chats when it next connects.");
        let ask = move |_| {
            let id = id.clone();
            let sign_out =
                move || attempt.run(client::sign_out_device(id.clone()), move |()| load());
            confirmations.ask("Sign this device out?", detail.clone(), "Sign out", sign_out);
        };
        let when = if current {
            "This device".into()
        } else {
            format!("Last connected {}", date(seen_at))
        };
        view! {
            <li>
                <span>{name}<small>{when + if notified { " · Gets notifications" } else { "" }}</small></span>
                {(!current).then(|| view! { <button class="button" aria-label=label on:click=ask>"Sign out"</button> })}
            </li>
        }
    };
    view! {
        <Notifications devices />
        <section>
            <h2>"Devices"</h2>
            <p>{move || if client.online.get() { "You are signed in on these." } else { "The list needs a connection." }}</p>
            <ul class="list" aria-label="Devices">{move || devices.get().into_iter().map(row).collect_view()}</ul>
            {attempt.notice()}
        </section>
    }
}

fn date(time: i64) -> String {
    let options =
        js_sys::JSON::parse(r#"{"dateStyle":"medium","timeStyle":"short"}"#).unwrap_or_default();
    js_sys::Date::new(&(time as f64).into()).to_locale_string("default", &options).into()
}

#[component]
fn Notifications(devices: RwSignal<Vec<Device>>) -> impl IntoView {
    let (attempt, possible) = (Attempt::new(None), RwSignal::new(true));
    Effect::new(move || possible.set(notifications::are_possible()));
    let saved = move || devices.read().first().map(|own| own.notified);
    // The box stays as the user has left it until the answer is in.
    let ticked = move || saved().unwrap_or(false) != attempt.busy.get();
    let change = move |event| {
        let on = event_target_checked(&event);
        let done = move |()| devices.write().iter_mut().take(1).for_each(|own| own.notified = on);
        match on {
            true => attempt.run(notifications::turn_on(), done),
            false => attempt.run(notifications::turn_off(), done),
        }
    };
    let hint = move || match possible.get() {
        true => "When a reply ends or needs your approval, and you are not looking on any device.",
        false => {
            "This browser cannot show them here. They need HTTPS, and on an iPhone or iPad the installed app."
        }
    };
    let disabled = move || !possible.get() || saved().is_none() || attempt.busy.get();
    view! {
        <section>
            <h2>"Notifications"</h2>
            <ul class="list">
                <li><label><input type="checkbox" disabled=disabled prop:checked=ticked on:change=change /><span>"Notify me on this device"<small>{hint}</small></span></label></li>
            </ul>
            {attempt.notice()}
        </section>
    }
}
