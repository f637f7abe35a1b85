//! One box that searches the chats and runs commands.

use super::{
    Panel, Panels, closer,
    menu::{Item, item, leads_to},
    menus::chat_items,
};
use crate::{
    client::{Client, browser},
    model::{ChatId, Error, Found, Hit, Place, limits},
    ui::{
        commands::Commands, composer::ComposerHandle, composer::pick, dialog::Dialog, icon::icon,
        notice::error_notice, search::matches, site::Site, theme,
    },
};
use gloo_timers::future::TimeoutFuture;
use icondata_lu::{
    LuArchive, LuBookOpen, LuBot, LuBrain, LuFolderPlus, LuInbox, LuKeyboard, LuLibrary,
    LuMessageCircle, LuMessageCircleDashed, LuMoon, LuPanelLeft, LuPaperclip, LuSettings,
    LuSlidersHorizontal, LuSparkles, LuSquarePen, LuSquareSlash, LuSun, LuWrench,
};
use leptos::{ev, prelude::*, task::spawn_local};
use std::sync::Arc;

const PAUSE_MS: u32 = 150;

pub fn palette(chat: Option<ChatId>) -> AnyView {
    let (commands, query) = (commands(chat), RwSignal::new(String::new()));
    let (client, only_copy) = (expect_context::<Client>(), RwSignal::new(false));
    // With the query that it answers.
    let answer = RwSignal::new((String::new(), Ok::<_, Error>(Found::default())));
    let search = move |earlier: Found| {
        let asked = query.get_untracked();
        spawn_local(async move {
            let is_current = || query.try_get_untracked().as_ref() == Some(&asked);
            TimeoutFuture::new(PAUSE_MS).await;
            let found = match asked.trim() {
                _ if !is_current() => return,
                "" => Ok((Found::default(), false)),
                words => client.search(words.into(), earlier.next).await,
            };
            if is_current() {
                only_copy.set(matches!(found, Ok((_, true))));
                let joined = |(found, _): (Found, bool)| Found {
                    hits: [earlier.hits, found.hits].concat(),
                    ..found
                };
                answer.set((asked.clone(), found.map(joined)));
            }
        });
    };
    // The server may have chats that the copy lacks.
    let ask_again = move |online: &bool, _: Option<&bool>, _| {
        if *online && only_copy.get_untracked() {
            search(Found::default());
        }
    };
    Effect::watch(move || client.online.get(), ask_again, false);
    let typed = move |event| {
        query.set(event_target_value(&event));
        search(Found::default());
    };
    let waiting = move || answer.read().0 != *query.read();
    let offered = move || {
        let offered = commands.iter().filter(|command| matches(&command.label, &query.read()));
        offered.cloned().map(Item::view).collect_view()
    };
    let hits = move || match answer.get().1 {
        Err(error) => error_notice(error, ().into_any()),
        Ok(found) => {
            let (rows, earlier) =
                (found.hits.iter().cloned().map(hit).collect_view(), found.clone());
            let more = move |_| search(earlier.clone());
            let more = found.next.map(|_| view! { <button type="button" class="row quiet" on:click=more>"More results"</button> });
            (rows, more).into_any()
        }
    };
    let state = move || match &answer.read().1 {
        _ if query.read().trim().is_empty() => String::new(),
        _ if waiting() => "Searching…".into(),
        Ok(found) if only_copy.get() => {
            format!("Offline. Chats found on this device: {}", found.hits.len())
        }
        Ok(Found { hits, next: None }) if hits.is_empty() => "No chat has these words.".into(),
        Ok(Found { hits, next: None }) => format!("Chats found: {}", hits.len()),
        Ok(Found { hits, .. }) => format!("Chats found: {} so far", hits.len()),
        Err(_) => String::new(),
    };
    // Enter takes the first row, which must not be the hit of an earlier query.
    let enter = move |event: ev::KeyboardEvent| {
        let first = browser::find(".palette .choices .row:not(.hit)").is_some();
        if event.key() == "Enter"
            && !first
            && (untrack(waiting) || browser::find(".palette .hit").is_none())
        {
            event.prevent_default();
        }
    };
    view! {
        <Dialog class="palette" label="Search and commands".into() on_close=closer()>
            <input
                type="search"
                aria-label="Search chats and commands"
                placeholder="Search chats and commands"
                maxlength=limits::SEARCH_CHARS
                dir="auto"
                on:input=typed
                on:keydown=enter
            />
            <div class="choices">{offered}{hits}</div>
            <p class="hint" role="status">{state}</p>
        </Dialog>
    }
    .into_any()
}

fn commands(chat: Option<ChatId>) -> Vec<Item> {
    let (client, commands) = (expect_context::<Client>(), expect_context::<Commands>());
    let (site, navigate) = (Site::current(), leptos_router::hooks::use_navigate());
    let page = |picture, label, path: &'static str| {
        let navigate = navigate.clone();
        item(picture, label, move || navigate(&site.url(path), Site::as_given()))
    };
    let mut all = vec![
        item(LuSquarePen, "New chat", move || commands.new_chat(false)),
        item(LuMessageCircleDashed, "New temporary chat", move || commands.new_chat(true)),
        leads_to(LuBot, "Change the model", Panel::Models),
        leads_to(LuSlidersHorizontal, "Chat settings", Panel::ChatSettings),
    ];
    all.extend(
        chat.and_then(|id| client.store.chat(&id)).map(chat_items).into_iter().flatten().map(
            |mut command| {
                command.label.insert_str(0, "This chat: ");
                command
            },
        ),
    );
    all.extend([
        item(LuPaperclip, "Add photos and files", || pick(false)).at_once(),
        leads_to(LuBookOpen, "Use knowledge", Panel::Knowledge(None)),
        leads_to(LuWrench, "Use tools", Panel::Tools),
        leads_to(LuSparkles, "Use an assistant", Panel::Assistants),
        page(LuBrain, "Your instructions and memory", "/personal"),
        leads_to(LuSquareSlash, "Saved prompts", Panel::SavedPrompts),
        leads_to(LuFolderPlus, "New folder", Panel::NameFolder(None, None)),
        page(LuLibrary, "All chats and the archive", "/chats"),
        leads_to(LuInbox, "Outbox", Panel::Outbox),
        page(LuSettings, "Settings", "/settings"),
        item(LuSun, "Light theme", || theme::choose("light")),
        item(LuMoon, "Dark theme", || theme::choose("dark")),
        item(LuPanelLeft, "Show or hide the sidebar", move || commands.toggle_sidebar.run(())),
        leads_to(LuKeyboard, "Keyboard shortcuts", Panel::Shortcuts),
    ]);
    all
}

fn hit(Hit { chat, message, snippet }: Hit) -> AnyView {
    let (client, composer, panels) = (
        expect_context::<Client>(),
        expect_context::<ComposerHandle>(),
        expect_context::<Panels>(),
    );
    let go = Arc::new(move || {
        composer.show(chat.id.clone());
        message.iter().for_each(|message| client.reveal(chat.id.clone(), message.clone()));
    });
    let piece = |(at, text): (usize, String)| match at % 2 {
        0 => text.into_any(),
        _ => view! { <mark>{text}</mark> }.into_any(),
    };
    view! {
        <button class="row hit" on:click=move |_| panels.then(go.clone())>
            {icon(if chat.place == Place::Archived { LuArchive } else { LuMessageCircle })}
            <span dir="auto">
                {chat.title}
                <small class="about" dir="auto">{snippet.into_iter().enumerate().map(piece).collect_view()}</small>
            </span>
            <small>{client.clock.get_untracked().period(chat.active_at).replace("Previous", "Last")}</small>
        </button>
    }
    .into_any()
}
