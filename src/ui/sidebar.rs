use super::{
    dialog::Confirmations,
    form::is_composing,
    icon::{icon, icon_button, logo},
    site::Site,
};
use crate::{
    client::{Client, browser},
    model::{ChatId, limits},
};
use icondata_lu::{LuEllipsis, LuLogOut, LuPanelLeft, LuPencil, LuSettings, LuSquarePen, LuTrash2};
use leptos::{ev, html, prelude::*};

#[component]
pub fn Sidebar(open_chat: Memo<Option<ChatId>>, toggle: Callback<()>) -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let chats = Memo::new(move |_| client.store.chat_ids());
    let go_to = site.navigator();
    let load_near_end = move |event| {
        let list: web_sys::Element = event_target(&event);
        if list.scroll_height() - list.scroll_top() < 2 * list.client_height() {
            client.load_more_chats();
        }
    };
    let list_end = move || {
        match (chats.read().is_empty(), client.more_chats.read().is_some()) {
        (_, true) => view! {
            <button class="row quiet" on:click=move |_| client.load_more_chats()>"Show older chats"</button>
        }
        .into_any(),
        (true, _) => view! { <p class="hint">"Your chats will appear here."</p> }.into_any(),
        _ => ().into_any(),
    }
    };
    view! {
        <aside class="sidebar" aria-label="Sidebar">
            <header>
                {logo()}
                <strong>"Natter"</strong>
                {icon_button(LuPanelLeft, "Close sidebar", move |_| toggle.run(()))}
            </header>
            <a class="row" href=site.url("/")>{icon(LuSquarePen)}"New chat"</a>
            <nav aria-label="Chats" on:scroll=load_near_end>
                <h2>"Chats"</h2>
                <ul>
                    <For each=move || chats.get() key=ChatId::clone let:id>
                        <ChatRow id open_chat go_to />
                    </For>
                </ul>
                {list_end}
            </nav>
            <footer>
                <a class="row" href=site.url("/settings")>
                    {icon(LuSettings)}
                    <span class="account">
                        "Settings"
                        <small>{client.account.read_value().email.clone()}</small>
                    </span>
                </a>
                {icon_button(LuLogOut, "Sign out", move |_| client.sign_out())}
            </footer>
        </aside>
    }
}

#[component]
fn ChatRow(
    id: ChatId,
    open_chat: Memo<Option<ChatId>>,
    go_to: Callback<Option<ChatId>>,
) -> impl IntoView {
    let (client, confirmations) = (expect_context::<Client>(), expect_context::<Confirmations>());
    let (url, thread) = (Site::current().chat_url(Some(&id)), client.store.thread(&id));
    let running = Memo::new(move |_| thread.read().is_running());
    let id = StoredValue::new(id);
    let title = Memo::new(move |_| {
        client.store.chat(&id.read_value()).map(|chat| chat.title).unwrap_or_default()
    });
    let current = move || open_chat.read().as_ref() == Some(&*id.read_value());
    let (renaming, revealed) = (RwSignal::new(false), RwSignal::new(false));

    let delete = move |_| {
        let (id, detail) = (id.get_value(), format!("“{}” will be gone for good.", title.get()));
        confirmations.ask("Delete this chat?", detail, "Delete", move || {
            if open_chat.get_untracked().as_ref() == Some(&id) {
                go_to.run(None);
            }
            client.delete_chat(id.clone());
        });
    };
    let link = NodeRef::<html::A>::new();
    let renamed = move |new: Option<String>| {
        // Removing the field blurs it, which must not save a second time.
        if !renaming.try_get_untracked().unwrap_or_default() {
            return;
        }
        renaming.set(false);
        revealed.set(false);
        if let Some(new) = new.filter(|new| !new.trim().is_empty() && *new != title.get()) {
            client.rename_chat(id.get_value(), new);
        }
    };
    view! {
        <li data-current=current data-revealed=revealed data-running=running>
            <a node_ref=link class="row" href=url aria-current=move || current().then_some("page") title=title>
                <span dir="auto">{title}</span>
            </a>
            <span class="row-more">{icon_button(LuEllipsis, "Chat options", move |_| revealed.set(true))}</span>
            <span class="row-actions">
                {icon_button(LuPencil, "Rename chat", move |_| renaming.set(true))}
                {icon_button(LuTrash2, "Delete chat", delete)}
            </span>
            {move || renaming.get().then(|| title_field(title.get_untracked(), link, renamed))}
        </li>
    }
}

/// `done` gets the new title, or nothing if the user backs out.
fn title_field(
    title: String,
    link: NodeRef<html::A>,
    done: impl Fn(Option<String>) + Copy + 'static,
) -> AnyView {
    let input = NodeRef::<html::Input>::new();
    Effect::new(move || {
        if let Some(input) = input.get() {
            browser::report(input.focus());
            input.select();
        }
    });
    let keydown = move |event: ev::KeyboardEvent| {
        let key = event.key();
        if !is_composing(&event) && (key == "Enter" || key == "Escape") {
            // Or Enter would go on to the link, and Escape would close the drawer.
            event.prevent_default();
            event.stop_propagation();
            done((key == "Enter").then(|| event_target_value(&event)));
            link.get().inspect(|link| browser::report(link.focus()));
        }
    };
    view! {
        <input
            node_ref=input
            aria-label="Title"
            maxlength=limits::TITLE_CHARS
            prop:value=title
            on:keydown=keydown
            on:blur=move |event| done(Some(event_target_value(&event)))
        />
    }
    .into_any()
}
