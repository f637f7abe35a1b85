use super::sheet;
use crate::{
    client::{self, Client},
    model::{ChatId, Share},
    ui::{clipboard, form::Attempt, icon::icon, notice::text_button, site::Site},
};
use icondata_lu::{LuCheck, LuCopy};
use leptos::prelude::*;

pub fn dialog(chat: ChatId) -> AnyView {
    let (client, site, attempt) = (expect_context::<Client>(), Site::current(), Attempt::new(None));
    let (share, chat) = (RwSignal::new(None::<Option<Share>>), StoredValue::new(chat));
    let show = move |new| {
        share.set(Some(new));
        // The button that was pressed may be gone.
        client::browser::focus_soon("dialog[open] button".into());
    };
    attempt.run(client::load_share(chat.get_value()), show);
    let publish = move || attempt.run(client::share_chat(chat.get_value()), show);
    let revoke = move || attempt.run(client::unshare_chat(chat.get_value()), move |()| show(None));
    let link = move |Share { token, current }| {
        let url = format!(
            "{}{}",
            location().origin().unwrap_or_default(),
            site.url(&format!("/s/{token}"))
        );
        let copied = url.clone();
        let copy = move |event: leptos::ev::MouseEvent| {
            clipboard::copy(client, copied.clone(), event.current_target())
        };
        view! {
            <div class="joined">
                <input aria-label="Link" readonly prop:value=url />
                <button type="button" class="icon-button" aria-label="Copy link" title="Copy link" on:click=copy>
                    {icon(LuCopy)}
                    {icon(LuCheck)}
                </button>
            </div>
            <p class="hint" role="status">
                {if current { "The link shows the chat as it is now." } else { "The chat has changed since. The link shows it as it was." }}
            </p>
            <div class="buttons start">{text_button("Update link", publish)}{text_button("Revoke link", revoke)}</div>
        }
        .into_any()
    };
    let state = move || {
        match share.get() {
        Some(Some(share)) => link(share),
        Some(None) => view! {
            <div class="buttons start">
                <button type="button" class="button primary" on:click=move |_| publish()>"Create link"</button>
            </div>
        }
        .into_any(),
        None => ().into_any(),
    }
    };
    let content = view! {
        <p>"Anyone with the link can read a copy of this chat, without signing in. Later messages, your name, instructions and reasoning stay private."</p>
        {state}
        {attempt.spinner()}
        {attempt.notice()}
    };
    sheet("Share this chat", content.into_any())
}
