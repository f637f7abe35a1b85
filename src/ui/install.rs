//! Tells a phone's user, once, that Natter can be installed.

use super::{icon::icon_button, site::Site};
use crate::client::browser;
use icondata_lu::LuX;
use leptos::prelude::*;

const STORAGE_KEY: &str = "natter:install-hint";

pub fn is_installed() -> bool {
    browser::matches_media("(display-mode: standalone)")
}

pub fn hint() -> AnyView {
    let (shown, url) = (RwSignal::new(false), Site::current().url("/settings"));
    let storage = || window().local_storage().ok().flatten();
    Effect::new(move || {
        let unseen = storage().is_some_and(|storage| storage.get_item(STORAGE_KEY) == Ok(None));
        shown.set(unseen && browser::is_touch() && !is_installed() && window().is_secure_context());
    });
    let dismiss = move |_| {
        storage().inspect(|storage| browser::report(storage.set_item(STORAGE_KEY, "seen")));
        shown.set(false);
    };
    let hint = move || {
        let close = || icon_button(LuX, "Hide this hint", dismiss);
        shown.get().then(|| view! { <div class="install"><a href=url.clone()>"Install Natter on this device"</a>{close()}</div> })
    };
    hint.into_any()
}
