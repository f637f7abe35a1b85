//! Making, choosing and removing folders.

use super::{
    Panel, form,
    menu::{item, leads_to, menu},
};
use crate::{
    client::{self, Client, browser},
    model::{Chat, ChatId, Folder, FolderId, Move, limits},
    ui::{
        composer::ComposerHandle,
        dialog::{self, Confirmations},
        form::{Attempt, TextArea, TextField, submitted},
    },
};
use icondata_lu::{
    LuBookOpen, LuFolder, LuFolderOutput, LuFolderPlus, LuPencil, LuScrollText, LuSquarePen,
    LuTrash2,
};
use leptos::prelude::*;

pub fn choose(chat: Chat) -> AnyView {
    let client: Client = expect_context();
    let back = chat.folder.clone().map_or(Move::OutOfFolder, Move::IntoFolder);
    let mover = |picture, label: &str, to: Move| {
        let done = if to == Move::OutOfFolder {
            "Moved out of its folder.".into()
        } else {
            format!("Moved to “{label}”.")
        };
        let (id, back) = (chat.id.clone(), back.clone());
        item(picture, label, move || {
            client.move_with_undo(id.clone(), [to.clone(), back.clone()], done.clone())
        })
    };
    let folders = client.store.profile.get().folders.into_iter();
    let mut items = Vec::from_iter(
        folders.map(|folder| mover(LuFolder, &folder.name, Move::IntoFolder(folder.id))),
    );
    items.extend(
        chat.folder.is_some().then(|| mover(LuFolderOutput, "No folder", Move::OutOfFolder)),
    );
    items.push(leads_to(LuFolderPlus, "New folder", Panel::NameFolder(None, Some(chat.id))));
    menu("Move to a folder", items)
}

pub fn options(folder: Folder) -> AnyView {
    let (client, confirmations) = (expect_context::<Client>(), expect_context::<Confirmations>());
    let rename = leads_to(LuPencil, "Rename", Panel::NameFolder(Some(folder.clone()), None));
    let knowledge = leads_to(LuBookOpen, "Knowledge", Panel::Knowledge(Some(folder.clone())));
    let instructions = leads_to(LuScrollText, "Instructions", Panel::Instructions(folder.clone()));
    let (composer, id) = (expect_context::<ComposerHandle>(), folder.id.clone());
    let new_chat = item(LuSquarePen, "New chat in this folder", move || {
        client.new_chat_folder.set(Some(id.clone()));
        client.new_chat_is_temporary.set(false);
        composer.go_to.run(None);
        // The drawer closes by itself only when the chat changes.
        browser::find(".scrim").inspect(|scrim| scrim.click());
        composer.focus();
    });
    let delete = move || {
        let (id, detail) = (folder.id.clone(), format!("The chats in “{}” are kept.", folder.name));
        confirmations
            .ask("Delete this folder?", detail, "Delete", move || client.delete_folder(id.clone()));
    };
    menu(
        "Folder options",
        vec![new_chat, instructions, knowledge, rename, item(LuTrash2, "Delete", delete)],
    )
}

pub fn name(folder: Option<Folder>, chat: Option<ChatId>) -> AnyView {
    let (client, attempt) = (expect_context::<Client>(), Attempt::new(None));
    let title = if folder.is_some() { "Rename folder" } else { "New folder" };
    let new = || Folder { id: FolderId::from_bytes(browser::random_bytes()), name: String::new() };
    let Folder { id, name } = folder.unwrap_or_else(new);
    let first = name.clone();
    let submit = move |event| {
        let seen = attempt.seen(Some(first.clone()));
        let (folder, chat) =
            (Folder { id: id.clone(), name: submitted(&event)("name") }, chat.clone());
        let save = async move {
            client.save_folder(folder.clone(), seen).await?;
            match chat {
                Some(chat) => client.move_chats(vec![chat], Move::IntoFolder(folder.id)).await,
                None => Ok(()),
            }
        };
        attempt.run(save, |()| dialog::close());
    };
    let field = view! { <TextField label="Name" name="name" value=name most=limits::NAME_CHARS /> };
    form(title, field.into_any(), "Save", attempt, Box::new(submit))
}

pub fn instructions(Folder { id, name }: Folder) -> AnyView {
    let (attempt, first) = (Attempt::new(None), RwSignal::new(None::<String>));
    attempt.run(client::load_folder_instructions(id.clone()), move |text| first.set(Some(text)));
    let submit = move |event| {
        let text = submitted(&event)("instructions").trim().to_owned();
        if let Some(first) = first.get_untracked() {
            attempt.run(
                client::save_instructions(Some(id.clone()), text, attempt.seen(Some(first))),
                |()| dialog::close(),
            );
        }
    };
    let label = format!("For every chat in “{name}”");
    let field = move || {
        first.get().map(
            |value| view! { <TextArea label=label.clone() name="instructions".into() value /> },
        )
    };
    form("Instructions", field.into_any(), "Save", attempt, Box::new(submit))
}
