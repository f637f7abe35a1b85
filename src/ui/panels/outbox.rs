//! Everything that the server does not have yet, and what can be done about it.

use super::{Panel, Panels, form, sheet};
use crate::{
    client::{Client, browser, outbox::Item},
    model::{ChatId, Errand, ErrandId, Refusal},
    ui::{
        composer::{ComposerHandle, joined},
        dialog,
        form::{Attempt, TextArea, submitted},
        notice::{text_button, their_version},
    },
};
use leptos::prelude::*;
use std::sync::Arc;

pub fn list() -> AnyView {
    let items = expect_context::<Client>().outbox.items();
    let ids = move || Vec::from_iter(items.read().iter().map(|item| item.id.clone()));
    let lead = move || match items.read().is_empty() {
        true => "Everything has been sent.",
        false => "These are kept on this device, and sent in order.",
    };
    let content = view! {
        // With the focus on Close, a long list would open at its end.
        <p class="hint" role="status" tabindex="-1" autofocus>{lead}</p>
        <ol class="list outbox"><For each=ids key=ErrandId::clone children=row /></ol>
    };
    sheet("Outbox", content.into_any())
}

fn row(id: ErrandId) -> AnyView {
    let client: Client = expect_context();
    let shown = Memo::new(move |_| {
        let item = client.outbox.item(&id)?;
        Some((heading(client, &item), state(client, &item), item))
    });
    let content = move || {
        let (heading, state, item) = shown.get()?;
        let own = match &item.errand {
            Errand::Send(prompt) => {
                let files = prompt
                    .attached
                    .iter()
                    .filter_map(|part| Some(format!("[{}]\n", part.file_name()?)));
                Some(files.collect::<String>() + &prompt.text)
            }
            Errand::Rename { title, .. } => Some(title.clone()),
            _ => None,
        };
        let theirs = item.refusal.as_ref().and_then(|refusal| refusal.theirs.clone());
        Some(view! {
            <strong dir="auto">{heading}</strong>
            {own.map(|text| view! { <blockquote dir="auto" tabindex="0">{text}</blockquote> })}
            <p class="hint" data-refused=item.refusal.is_some()>{state}</p>
            {theirs.map(their_version)}
            <div class="buttons">{untrack(|| buttons(item))}</div>
        })
    };
    view! { <li>{content}</li> }.into_any()
}

fn heading(client: Client, item: &Item) -> String {
    let title = |id: &ChatId| {
        client
            .store
            .title(id)
            .map_or("a chat that is not here".into(), |title| format!("“{title}”"))
    };
    match &item.errand {
        Errand::Send(prompt) if prompt.edits.is_some() && !prompt.queued => {
            format!("Edit in {}", title(&prompt.chat))
        }
        Errand::Send(prompt) => format!("Message in {}", title(&prompt.chat)),
        Errand::Rename { chat, seen, .. } => {
            format!(
                "Rename {}",
                seen.as_ref().map_or_else(|| title(chat), |seen| format!("“{seen}”"))
            )
        }
        Errand::DeleteChats { chats, .. } => match &chats[..] {
            [chat] => format!("Delete {}", title(chat)),
            many => format!("Delete {} chats", many.len()),
        },
        Errand::DeletePrompt { chat, .. } => format!("Delete a message in {}", title(chat)),
        Errand::Undo(_) => "Undo a deletion".into(),
    }
}

fn state(client: Client, item: &Item) -> String {
    let queue = item.errand.prompt().filter(|prompt| prompt.queued);
    match &item.refusal {
        Some(refusal) => format!("Not sent. {refusal}"),
        None if queue.is_some_and(|prompt| client.is_paused(&prompt.chat)) => {
            "On hold: the reply before it did not finish.".into()
        }
        None if client.outbox.is_stalled() => "Waiting for a connection.".into(),
        None if queue.is_some() => "Waiting for the reply before it.".into(),
        None => "Sending…".into(),
    }
}

fn buttons(item: Item) -> Vec<AnyView> {
    let (client, composer, panels) = (
        expect_context::<Client>(),
        expect_context::<ComposerHandle>(),
        expect_context::<Panels>(),
    );
    let conflict = item.refusal.as_ref().is_some_and(|refusal| refusal.theirs.is_some());
    let deletes = matches!(item.errand, Errand::DeleteChats { .. });
    let button = |label, act: fn(Client, &ErrandId)| {
        let id = item.id.clone();
        text_button(label, move || {
            // This button goes away.
            browser::focus_soon("dialog [autofocus]".into());
            act(client, &id);
        })
    };
    let (drop_label, retry_label) = match (conflict, deletes) {
        (true, true) => ("Keep the chat", "Delete anyway"),
        (true, false) => ("Keep theirs", "Use mine"),
        (false, _) => ("Drop", "Retry"),
    };
    let mut buttons =
        vec![button(drop_label, |client, id| client.failure.set(client.outbox.discard(id).err()))];
    if matches!(item.errand, Errand::Send(_) | Errand::Rename { .. }) {
        let edited = item.clone();
        let action: super::Action = Arc::new(move || edit(&edited, client, composer, panels));
        buttons.push(text_button("Edit", move || {
            panels.then(action.clone());
            dialog::close();
        }));
    }
    match item.refusal.as_ref().map(|why| why.is(Refusal::NotFound)) {
        Some(true) if item.errand.prompt().is_some() => buttons
            .push(button("Use in a new chat", |client, id| drop(untrack(|| client.go_ahead(id))))),
        Some(false) => buttons.push(button(retry_label, Client::retry)),
        _ => {}
    }
    buttons
}

fn edit(item: &Item, client: Client, composer: ComposerHandle, panels: Panels) {
    match &item.errand {
        Errand::Rename { chat, title, .. } => match client.store.chat(chat) {
            Some(chat) => panels.open(Panel::Rename(chat, Some((item.id.clone(), title.clone())))),
            None => client.failure.set(Some(crate::model::Error::not_found("chat"))),
        },
        // Its chat is gone, so the words go to the composer.
        Errand::Send(prompt)
            if item.refusal.as_ref().is_some_and(|why| why.is(Refusal::NotFound)) =>
        {
            let text = client.take_back(&prompt.chat);
            let to = client.store.chat(&prompt.chat).map(|chat| chat.id);
            if composer.chat.get() == to {
                return composer.write(&joined(&text, &composer.text()));
            }
            client.save_draft(to.as_ref(), &joined(&text, &client.draft(to.as_ref())));
            composer.go_to.run(to);
        }
        _ => panels.open(Panel::Reword(item.id.clone(), true)),
    }
}

pub fn reword(id: ErrandId, back_to_outbox: bool) -> AnyView {
    let panels: Panels = expect_context();
    let (client, attempt) = (expect_context::<Client>(), Attempt::new(None));
    let value = client.outbox.item(&id).and_then(|item| Some(item.errand.prompt()?.text.clone()));
    let submit =
        move |event| match untrack(|| client.reword_waiting(&id, submitted(&event)("wording"))) {
            Ok(()) => {
                if back_to_outbox {
                    panels.then(Arc::new(move || panels.open(Panel::Outbox)));
                }
                dialog::close();
            }
            Err(error) => attempt.error.set(Some(error)),
        };
    let field = view! { <TextArea label="New wording".into() name="wording".into() value=value.unwrap_or_default() /> };
    form("Edit before it is sent", field.into_any(), "Save", attempt, Box::new(submit))
}
