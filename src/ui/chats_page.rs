//! Every chat, the archive included, and what can be done with many at once.

use super::{
    form::Attempt,
    icon::icon,
    notice::text_button,
    site::{Site, page_title},
};
use crate::{
    client::Client,
    model::{Chat, ChatId, Move, Place, Shelf, limits},
};
use icondata_lu::LuArrowLeft;
use leptos::prelude::*;

pub fn page() -> AnyView {
    Effect::new(|| document().set_title(&page_title(Some("All chats"))));
    let (client, shelf) = (expect_context::<Client>(), RwSignal::new(Shelf::All));
    let tab = move |(label, own): (String, Shelf)| {
        let chosen = own.clone();
        let pressed = move || (*shelf.read() == own).to_string();
        view! { <button class="button" aria-pressed=pressed on:click=move |_| shelf.set(chosen.clone())>{label}</button> }
    };
    let tabs = move || {
        let fixed = [
            ("All", Shelf::All),
            ("Pinned", Shelf::Pinned),
            ("Archived", Shelf::Archive),
            ("Shared", Shelf::Shared),
        ];
        let folders =
            client.store.profile.get().folders.into_iter().map(|f| (f.name, Shelf::Folder(f.id)));
        fixed
            .into_iter()
            .map(|(label, shelf)| (label.into(), shelf))
            .chain(folders)
            .map(tab)
            .collect_view()
    };
    view! {
        <main class="page">
            <a class="back" href=Site::current().back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
            <h1>"All chats"</h1>
            <div class="buttons tabs" role="group" aria-label="Show">{tabs}</div>
            <For each=move || [shelf.get()] key=Shelf::clone children=list />
        </main>
    }
    .into_any()
}

fn list(shelf: Shelf) -> AnyView {
    let (client, attempt, shelf) =
        (expect_context::<Client>(), Attempt::new(None), StoredValue::new(shelf));
    let (listed, next) = (RwSignal::new(None::<Vec<ChatId>>), RwSignal::new(None));
    let load = move || {
        attempt.run(client.list_chats(shelf.get_value(), next.get_untracked()), move |page| {
            let mut listed = listed.write();
            let listed = listed.get_or_insert_default();
            let new = Vec::from_iter(
                page.chats.into_iter().map(|chat| chat.id).filter(|id| !listed.contains(id)),
            );
            listed.extend(new);
            next.set(page.next);
        });
    };
    Effect::new(move || untrack(load));
    let belongs = move |chat: Chat| match &*shelf.read_value() {
        Shelf::All | Shelf::Shared => true,
        own => chat.shelf().as_ref() == Some(own),
    };
    let shown = Memo::new(move |_| {
        let still_here = |id: &ChatId| client.store.chat(id).is_some_and(belongs);
        Vec::from_iter(listed.get().into_iter().flatten().filter(still_here))
    });
    let ticked = RwSignal::new(Vec::new());
    let end = move || match (listed.read().is_some(), next.read().is_some()) {
        _ if attempt.busy.get() => ().into_any(),
        (false, _) => attempt.error.read().is_some().then(|| text_button("Retry", load)).into_any(),
        (_, true) => text_button("Show older chats", load),
        _ => shown
            .read()
            .is_empty()
            .then(|| view! { <p class="hint">"No chats here."</p> })
            .into_any(),
    };
    view! {
        {bulk_actions(shown, ticked)}
        <ul class="list"><For each=move || shown.get() key=ChatId::clone let:id>{row(id, ticked)}</For></ul>
        {attempt.spinner()}
        {attempt.notice()}
        {end}
    }
    .into_any()
}

fn row(id: ChatId, ticked: RwSignal<Vec<ChatId>>) -> AnyView {
    let (client, url) = (expect_context::<Client>(), Site::current().chat_url(Some(&id)));
    let id = StoredValue::new(id);
    let chat = Memo::new(move |_| client.store.chat(&id.read_value()));
    let title = move || chat.get().map(|chat| chat.title).unwrap_or_default();
    let about = move || {
        let (chat, profile) = (chat.get()?, client.store.profile.read());
        let folder = profile.folders.iter().find(|folder| Some(&folder.id) == chat.folder.as_ref());
        let place = [(Place::Pinned, "Pinned"), (Place::Archived, "Archived")]
            .into_iter()
            .find(|(own, _)| *own == chat.place);
        let all = [
            Some(client.clock.get().period(chat.active_at)),
            place.map(|(_, word)| word.into()),
            folder.map(|f| f.name.clone()),
        ];
        Some(all.into_iter().flatten().collect::<Vec<_>>().join(" · "))
    };
    let tick = move |event| {
        let mut ticked = ticked.write();
        ticked.retain(|other| *other != *id.read_value());
        ticked.extend(event_target_checked(&event).then(|| id.get_value()));
    };
    let is_ticked = move || ticked.read().contains(&id.read_value());
    view! {
        <li class="chat-line">
            <label><input type="checkbox" aria-label=move || format!("Select {}", title()) prop:checked=is_ticked on:change=tick /></label>
            <a href=url><span dir="auto">{title}<small>{about}</small></span></a>
        </li>
    }
    .into_any()
}

fn bulk_actions(shown: Memo<Vec<ChatId>>, ticked: RwSignal<Vec<ChatId>>) -> AnyView {
    let client: Client = expect_context();
    let chosen = Memo::new(move |_| {
        Vec::from_iter(ticked.get().into_iter().filter(|id| shown.read().contains(id)))
    });
    let all_are = move |place| {
        chosen.read().iter().all(|id| client.store.chat(id).is_some_and(|chat| chat.place == place))
    };
    let none = move || chosen.read().is_empty();
    // Without a move, it deletes.
    let apply = move |to: Option<Move>| {
        let ids = chosen.get_untracked();
        client.act(async move {
            match to {
                Some(to) => client.move_chats(ids, to).await?,
                None => client.delete_chats(ids),
            }
            ticked.try_set(Vec::new());
            crate::client::browser::focus_soon(".bulk input".into());
            Ok(())
        });
    };
    let toggle = move |place, to: Move, [forth, back]: [&'static str; 2]| {
        let undoes = move || !none() && all_are(place);
        let press = move |_| apply(Some(if untrack(undoes) { Move::List } else { to.clone() }));
        view! { <button class="button" disabled=none on:click=press>{move || if undoes() { back } else { forth }}</button> }
    };
    let into_folder = move |event| {
        let select: web_sys::HtmlSelectElement = event_target(&event);
        apply(Some(select.value().parse().map_or(Move::OutOfFolder, Move::IntoFolder)));
        select.set_value("");
    };
    let folders = move || client.store.profile.get().folders;
    let tick_all = move |event| {
        let count = if event_target_checked(&event) { limits::CHATS_AT_ONCE } else { 0 };
        ticked.set(shown.get_untracked().into_iter().take(count).collect());
    };
    let count = move || match chosen.read().len() {
        0 => "Select all".into(),
        count => format!("{count} selected"),
    };
    view! {
        <div class="bulk" hidden=move || shown.read().is_empty()>
            <label><input type="checkbox" prop:checked=move || !none() on:change=tick_all />{count}</label>
            <div class="buttons">
                {toggle(Place::Pinned, Move::Pin, ["Pin", "Unpin"])}
                {toggle(Place::Archived, Move::Archive, ["Archive", "Unarchive"])}
                <select class="button" aria-label="Move to a folder" hidden=move || folders().is_empty() disabled=none on:change=into_folder>
                    <option value="" hidden>"Move to"</option>
                    {move || folders().into_iter().map(|f| view! { <option value=f.id.to_string()>{f.name}</option> }).collect_view()}
                    <option value="/">"No folder"</option>
                </select>
                <button class="button" disabled=none on:click=move |_| apply(None)>"Delete"</button>
            </div>
        </div>
    }
    .into_any()
}
