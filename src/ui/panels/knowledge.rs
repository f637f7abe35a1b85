//! Which collections a chat or a folder searches.

use super::{Panel, Panels, form};
use crate::{
    client::{self, Client},
    model::{ChatId, Collection, Folder, FolderId, Knowledge, Result},
    ui::{
        composer::ComposerHandle,
        dialog,
        figures::about_collection,
        form::{Attempt, submitted, tick},
        icon::icon,
        site::Site,
    },
};
use icondata_lu::{LuBookOpen, LuFolder, LuX};
use leptos::{logging, prelude::*, task::spawn_local};

/// A temporary chat is in none.
fn new_folder(client: Client) -> Option<FolderId> {
    client.new_chat_folder.get().filter(|_| !client.new_chat_is_temporary.get())
}

async fn load(client: Client, chat: Option<ChatId>) -> Result<Knowledge> {
    let mut knowledge =
        client::load_knowledge(chat.clone(), untrack(|| new_folder(client))).await?;
    if chat.is_none() {
        knowledge.of_chat = client.new_chat_settings.get_untracked().collections;
    }
    Ok(knowledge)
}

/// For the composer: the folder that a new chat will be in, and the collections in use.
pub fn chips() -> AnyView {
    let (client, panels, chat) = (
        expect_context::<Client>(),
        expect_context::<Panels>(),
        expect_context::<ComposerHandle>().chat,
    );
    let in_use = RwSignal::new(Vec::<String>::new());
    // `None` where there can be none. The rest is what they depend on.
    let basis = Memo::new(move |_| match chat.get() {
        Some(id) => {
            let held = client
                .store
                .chat(&id)
                .filter(|held| held.rev > 0 && (held.has_settings || held.folder.is_some()))?;
            Some((Some(id), held.folder, Vec::new()))
        }
        None => Some((None, new_folder(client), client.new_chat_settings.get().collections))
            .filter(|(_, folder, own): &(_, Option<FolderId>, Vec<_>)| {
                folder.is_some() || !own.is_empty()
            }),
    });
    Effect::new(move || {
        panels.chosen.track();
        in_use.set(Vec::new());
        let Some(asked) = basis.get().filter(|_| client.online.get()) else { return };
        spawn_local(async move {
            match load(client, asked.0.clone()).await {
                Ok(Knowledge { all, of_chat, of_folder })
                    if basis.try_get_untracked() == Some(Some(asked)) =>
                {
                    let used = all
                        .into_iter()
                        .filter(|one| of_chat.contains(&one.id) || of_folder.contains(&one.id));
                    in_use.set(used.map(|one| one.name).collect());
                }
                Ok(_) => {}
                Err(error) => logging::warn!("{error}"),
            }
        });
    });
    let chip = move |name: String| {
        view! {
            <button type="button" class="chip on" title="Searched for each message" on:click=move |_| panels.open(Panel::Knowledge(None))>
                {icon(LuBookOpen)}<span dir="auto">{name}</span>
            </button>
        }
    };
    let folder = move || {
        let id = new_folder(client).filter(|_| chat.read().is_none())?;
        let name =
            client.store.profile.read().folders.iter().find(|folder| folder.id == id)?.name.clone();
        Some(view! {
            <button type="button" class="chip" title="Start it outside the folder" on:click=move |_| client.new_chat_folder.set(None)>
                {icon(LuFolder)}<span dir="auto">{name}</span>{icon(LuX)}
            </button>
        })
    };
    view! { {folder}{move || in_use.get().into_iter().map(chip).collect_view()} }.into_any()
}

pub fn choose(chat: Option<ChatId>, folder: Option<Folder>) -> AnyView {
    let (client, panels, site) =
        (expect_context::<Client>(), expect_context::<Panels>(), Site::current());
    let (attempt, shown) = (Attempt::new(None), RwSignal::new(None::<Knowledge>));
    let lead = match &folder {
        Some(folder) => format!("Every chat in “{}” searches these for each message.", folder.name),
        None => "This chat searches these for each message, and cites what it finds.".into(),
    };
    let (folder, for_folder) = (folder.as_ref().map(|folder| folder.id.clone()), folder.is_some());
    match folder.clone() {
        Some(folder) => attempt
            .run(client::load_knowledge(None, Some(folder)), move |found| shown.set(Some(found))),
        None => attempt.run(load(client, chat.clone()), move |found| shown.set(Some(found))),
    }
    let submit = move |event| {
        let (ticked, Some(knowledge)) = (submitted(&event), shown.get_untracked()) else { return };
        let collections = Vec::from_iter(
            knowledge
                .all
                .into_iter()
                .map(|one| one.id)
                .filter(|id| !ticked(id.as_str()).is_empty()),
        );
        let (chat, folder) = (chat.clone(), folder.clone());
        let save = async move {
            match folder {
                Some(folder) => client::attach_to_folder(folder, collections).await,
                None => {
                    client
                        .change_chat_settings(chat, Box::new(|own| own.collections = collections))
                        .await
                }
            }
        };
        attempt.run(save, move |()| {
            panels.chosen.notify();
            dialog::close();
        });
    };
    let rows = move || {
        let Knowledge { all, of_chat, of_folder } = shown.get()?;
        let row = |one: &Collection| {
            let (inherited, ticked) = (of_folder.contains(&one.id), of_chat.contains(&one.id));
            let about = if inherited && !for_folder {
                "From this chat’s folder".into()
            } else {
                about_collection(one)
            };
            tick(
                one.id.to_string(),
                one.name.clone(),
                about,
                inherited || ticked,
                inherited && !for_folder,
            )
        };
        let link = if all.is_empty() {
            "Make your first collection of documents"
        } else {
            "Manage collections"
        };
        Some(
            view! { <ul class="list">{all.iter().map(row).collect_view()}</ul><p><a href=site.url("/knowledge")>{link}</a></p> },
        )
    };
    let fields = view! { <p class="hint">{lead}</p>{rows} };
    form("Knowledge", fields.into_any(), "Save", attempt, Box::new(submit))
}
