use super::{
    commands::Commands,
    dialog::Confirmations,
    icon::{icon, icon_button, logo},
    panels::{Panel, Panels},
    site::Site,
};
use crate::{
    client::Client,
    model::{ChatId, FolderId, Shelf},
};
use icondata_lu::{
    LuBookOpen, LuEllipsis, LuFolder, LuFolderOpen, LuLibrary, LuLogOut, LuPanelLeft, LuSearch,
    LuSettings, LuSparkles, LuSquarePen,
};
use leptos::prelude::*;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Entry {
    Heading(String),
    Folder(FolderId),
    /// With whether it is in a folder.
    Chat(ChatId, bool),
    /// The end of what is shown of a shelf, with whether that is nothing.
    End(Shelf, bool),
}

type OpenFolders = RwSignal<Vec<FolderId>>;

#[component]
pub fn Sidebar(open_chat: Memo<Option<ChatId>>) -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let (commands, panels) = (expect_context::<Commands>(), expect_context::<Panels>());
    let (confirmations, open_folders) = (expect_context::<Confirmations>(), OpenFolders::default());
    let entries = Memo::new(move |_| entries(client, &open_folders.read()));
    let load_near_end = move |event| {
        let list: web_sys::Element = event_target(&event);
        if list.scroll_height() - list.scroll_top() < 2 * list.client_height() {
            client.load_more(Shelf::Recent);
        }
    };
    let entry = move |entry| match entry {
        Entry::Heading(text) => view! { <li><h2>{text}</h2></li> }.into_any(),
        Entry::Folder(id) => folder_row(id, open_folders),
        Entry::Chat(id, nested) => chat_row(id, nested, open_chat),
        Entry::End(shelf, empty) => end_row(shelf, empty),
    };
    let link = |(picture, label, path): (_, &'static str, _)| view! { <a class="row" href=site.url(path)>{icon(picture)}{label}</a> };
    view! {
        <aside class="sidebar" aria-label="Sidebar">
            <header>
                {logo()}
                <strong>"Natter"</strong>
                {icon_button(LuPanelLeft, "Close sidebar", move |_| commands.toggle_sidebar.run(()))}
            </header>
            <a class="row" href=site.url("/")>{icon(LuSquarePen)}"New chat"</a>
            <button class="row" title="Search and commands (Ctrl+K)" on:click=move |_| panels.open(Panel::Palette)>{icon(LuSearch)}"Search"</button>
            {Vec::from([(LuLibrary, "All chats", "/chats"), (LuBookOpen, "Knowledge", "/knowledge"), (LuSparkles, "Assistants", "/assistants")].map(link))}
            <nav aria-label="Chats" on:scroll=load_near_end>
                <ul><For each=move || entries.get() key=Entry::clone children=entry /></ul>
            </nav>
            <footer>
                <a class="row" href=site.url("/settings")>
                    {icon(LuSettings)}
                    <span class="account">
                        "Settings"
                        <small>{client.account.read_value().email.clone()}</small>
                    </span>
                </a>
                {icon_button(LuLogOut, "Sign out", move |_| confirmations.sign_out(client))}
            </footer>
        </aside>
    }
}

fn entries(client: Client, open_folders: &[FolderId]) -> Vec<Entry> {
    let (chats, clock, mut entries) = (client.store.shelved(), client.clock.get(), Vec::new());
    let on = |shelf: Shelf| chats.iter().filter(move |(.., own)| *own == shelf);
    entries.extend(on(Shelf::Pinned).next().map(|_| Entry::Heading("Pinned".into())));
    entries.extend(on(Shelf::Pinned).map(|(_, id, _)| Entry::Chat(id.clone(), false)));
    let folders = &client.store.profile.read().folders;
    entries.extend(folders.first().map(|_| Entry::Heading("Folders".into())));
    for id in folders.iter().map(|folder| &folder.id) {
        entries.push(Entry::Folder(id.clone()));
        if open_folders.contains(id) {
            let (shelf, before) = (Shelf::Folder(id.clone()), entries.len());
            entries.extend(on(shelf.clone()).map(|(_, id, _)| Entry::Chat(id.clone(), true)));
            entries.push(Entry::End(shelf, entries.len() == before));
        }
    }
    let mut period = String::new();
    for (time, id, _) in on(Shelf::Recent) {
        let own = clock.period(*time);
        if own != period {
            entries.push(Entry::Heading(own.clone()));
            period = own;
        }
        entries.push(Entry::Chat(id.clone(), false));
    }
    entries.push(Entry::End(Shelf::Recent, entries.is_empty()));
    entries
}

fn chat_row(id: ChatId, nested: bool, open_chat: Memo<Option<ChatId>>) -> AnyView {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let (url, thread) = (Site::current().chat_url(Some(&id)), client.store.thread(&id));
    let id = StoredValue::new(id);
    let chat = Memo::new(move |_| client.store.chat(&id.read_value()));
    let title = move || chat.read().as_ref().map(|chat| chat.title.clone()).unwrap_or_default();
    let current = move || open_chat.read().as_ref() == Some(&*id.read_value());
    let mark = Memo::new(move |_| match thread.read().is_running() {
        true => Some("Replying"),
        false => (chat.read().as_ref()?.unread && !current()).then_some("Unread"),
    });
    let menu = move |event| {
        chat.get_untracked()
            .into_iter()
            .for_each(|chat| panels.open_at(&event, Panel::ChatMenu(chat)))
    };
    view! {
        <li data-current=current data-nested=nested>
            <a class="row" href=url aria-current=move || current().then_some("page") title=title>
                <span dir="auto">{title}</span>
                {move || mark.get().map(|mark| view! { <i class="mark" role="img" aria-label=mark></i> })}
            </a>
            {icon_button(LuEllipsis, "Chat options", menu)}
        </li>
    }
    .into_any()
}

fn folder_row(id: FolderId, open_folders: OpenFolders) -> AnyView {
    let (client, panels, id) =
        (expect_context::<Client>(), expect_context::<Panels>(), StoredValue::new(id));
    let folder = move || {
        client
            .store
            .profile
            .read()
            .folders
            .iter()
            .find(|folder| folder.id == *id.read_value())
            .cloned()
    };
    let open = move || open_folders.read().contains(&id.read_value());
    let toggle = move |_| {
        if untrack(open) {
            return open_folders.write().retain(|other| *other != *id.read_value());
        }
        open_folders.write().push(id.get_value());
        client.load_more(Shelf::Folder(id.get_value()));
    };
    let menu = move |event| {
        untrack(folder)
            .into_iter()
            .for_each(|folder| panels.open_at(&event, Panel::FolderMenu(folder)))
    };
    view! {
        <li>
            <button class="row" aria-expanded=move || open().to_string() on:click=toggle>
                {move || icon(if open() { LuFolderOpen } else { LuFolder })}
                <span dir="auto">{move || folder().map(|folder| folder.name)}</span>
            </button>
            {icon_button(LuEllipsis, "Folder options", menu)}
        </li>
    }
    .into_any()
}

fn end_row(shelf: Shelf, empty: bool) -> AnyView {
    let (client, nested) = (expect_context::<Client>(), shelf != Shelf::Recent);
    let words =
        if nested { "Move chats here from their menus." } else { "Your chats will appear here." };
    let content = move || {
        match client.has_more(&shelf).then(|| shelf.clone()) {
        Some(shelf) => view! {
            <button class="row quiet" on:click=move |_| client.load_more(shelf.clone())>"Show older chats"</button>
        }
        .into_any(),
        None => empty.then(|| view! { <p class="hint">{words}</p> }).into_any(),
    }
    };
    view! { <li data-nested=nested>{content}</li> }.into_any()
}
