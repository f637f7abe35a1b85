//! What can be done with a chat, and with a reply.

use super::{
    Panel, form,
    menu::{Item, item, leads_to, menu},
};
use crate::{
    client::{Client, browser},
    model::{Chat, ErrandId, Feedback, Message, Move, Place, limits},
    ui::{
        composer::ComposerHandle,
        dialog,
        form::{Attempt, TextArea, TextField, submitted},
        site::Site,
    },
};
use icondata_lu::{
    LuArchive, LuArchiveRestore, LuDownload, LuFolderInput, LuGitBranch, LuMessageSquareText,
    LuPencil, LuPin, LuPinOff, LuPrinter, LuRefreshCw, LuSave, LuShare, LuShuffle, LuTrash2,
};
use leptos::prelude::*;

pub fn for_chat(chat: Chat) -> AnyView {
    menu("Chat options", chat_items(chat))
}

pub fn chat_items(chat: Chat) -> Vec<Item> {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let (id, url) = (chat.id.clone(), Site::current().chat_url(Some(&chat.id)));
    let mover = |picture, label, to: Move| {
        let id = id.clone();
        item(picture, label, move || client.act(client.move_chats(vec![id.clone()], to.clone())))
    };
    let (file, paper) = (format!("{url}/markdown"), format!("{url}/print"));
    let copies = [
        item(LuDownload, "Download as Markdown", move || {
            browser::report(window().open_with_url(&file))
        }),
        item(LuPrinter, "Print", move || browser::report(window().open_with_url(&paper))),
    ];
    if chat.is_temporary() {
        return [mover(LuSave, "Keep this chat", Move::List)].into_iter().chain(copies).collect();
    }
    let pin = match chat.place {
        Place::Pinned => mover(LuPinOff, "Unpin", Move::List),
        _ => mover(LuPin, "Pin", Move::Pin),
    };
    let (back, archived, deleted) =
        (if chat.place == Place::Pinned { Move::Pin } else { Move::List }, id.clone(), id.clone());
    let archive = match chat.place {
        Place::Archived => mover(LuArchiveRestore, "Unarchive", Move::List),
        _ => item(LuArchive, "Archive", move || {
            composer.focus();
            client.move_with_undo(
                archived.clone(),
                [Move::Archive, back.clone()],
                "Archived. It is under All chats.".into(),
            );
        }),
    };
    let delete = move || {
        if composer.chat.get().as_ref() == Some(&deleted) {
            composer.go_to.run(None);
        }
        composer.focus();
        client.delete_chats(vec![deleted.clone()]);
    };
    let mut items = vec![
        leads_to(LuPencil, "Rename", Panel::Rename(chat.clone(), None)),
        pin,
        leads_to(LuFolderInput, "Move to a folder", Panel::MoveToFolder(chat)),
        leads_to(LuShare, "Share", Panel::Share(id.clone())),
    ];
    items.extend(copies.into_iter().chain([archive, item(LuTrash2, "Delete", delete)]));
    items
}

pub fn rename(chat: Chat, replaced: Option<(ErrandId, String)>) -> AnyView {
    let (client, attempt) = (expect_context::<Client>(), Attempt::new(None));
    let (replaced, value) =
        replaced.map_or((None, chat.title.clone()), |(id, title)| (Some(id), title));
    let submit = move |event| match client.outbox.rename(
        &chat,
        &submitted(&event)("title"),
        replaced.as_ref(),
    ) {
        Ok(()) => dialog::close(),
        Err(error) => attempt.error.set(Some(error)),
    };
    let field = view! { <TextField label="Title" name="title" value most=limits::TITLE_CHARS /> };
    form("Rename chat", field.into_any(), "Save", attempt, Box::new(submit))
}

pub fn for_reply(reply: Message) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let (again, chat, id) = (reply.clone(), reply.chat.clone(), reply.id.clone());
    let forks = client.store.chat(&chat).is_some_and(|chat| !chat.is_temporary());
    let fork = move || {
        let forked = client.fork(chat.clone(), id.clone());
        client.act(async move { forked.await.map(|new| _ = composer.go_to.try_run(Some(new))) });
    };
    let retry = move || {
        client.regenerate(&again, None);
        composer.scroll.follow();
        composer.focus();
    };
    let mut items = vec![
        item(LuRefreshCw, "Try again", retry),
        leads_to(LuShuffle, "Try another model", Panel::OtherModel(Box::new(reply.clone()))),
    ];
    items.extend(forks.then(|| item(LuGitBranch, "Fork to a new chat", fork)));
    if reply.details.feedback.is_some() {
        items.push(leads_to(
            LuMessageSquareText,
            "Comment on your rating",
            Panel::Comment(Box::new(reply)),
        ));
    }
    menu("Reply options", items)
}

pub fn comment(reply: Message) -> AnyView {
    let (client, attempt) = (expect_context::<Client>(), Attempt::new(None));
    let Some(Feedback { good, comment }) = reply.details.feedback else { return ().into_any() };
    let submit = move |event| {
        let feedback = Feedback { good, comment: submitted(&event)("comment").trim().into() };
        attempt.run(client.rate(reply.chat.clone(), reply.id.clone(), Some(feedback)), |()| {
            dialog::close()
        });
    };
    let label = if good { "What was good about it?" } else { "What was wrong with it?" };
    let field = view! { <TextArea label=label.into() name="comment".into() value=comment /> };
    form("Your rating", field.into_any(), "Save", attempt, Box::new(submit))
}
