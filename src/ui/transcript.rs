//! The current branch of one chat, and the loading of more of it.

use super::{
    clipboard,
    message::MessageView,
    notice::{error_notice, text_button},
    panels::{Panel, Panels},
    scroll::Scroll,
    site::Site,
};
use crate::{
    client::{Client, Load},
    model::{ChatId, Cut, Message, MessageId, Refusal},
};
use leptos::prelude::*;

/// Fewer messages than this may not fill the screen, so scrolling could not ask for more.
const FEW: usize = 10;

#[component]
pub fn Transcript(id: ChatId, scroll: Scroll) -> impl IntoView {
    let (client, site) = (expect_context::<Client>(), Site::current());
    let (thread, id) = (RwSignal::from(client.store.thread(&id)), StoredValue::new(id));
    let rows = Memo::new(move |_| client.store.rows(&id.read_value()));
    let load = Memo::new(move |_| thread.read().load.clone());
    let earlier = Memo::new(move |_| rows.read().earlier.clone());
    let empty = Memo::new(move |_| rows.read().rows.is_empty());
    let last = Memo::new(move |_| rows.read().rows.last().map(|row| row.id.clone()));
    let forks = Memo::new(move |_| thread.read().forks());
    // As of the last reply that got far enough to have one.
    let cut = Memo::new(move |_| {
        thread.track();
        let tells = |reply: &Message| {
            reply.details.cut.is_some() || (reply.model.is_some() && !reply.status.is_running())
        };
        let rows = rows.read();
        let last = rows.rows.iter().rev().find(|row| row.message.with_untracked(tells))?;
        last.message.read_untracked().details.cut.clone()
    });
    let exists = Memo::new(move |_| client.store.chat(&id.read_value()).is_some());

    Effect::new(move || {
        // Again when the server is back, in case the last try failed.
        client.online.track();
        // The server has just said what there is to say about a chat that it drew.
        if !matches!(load.get_untracked(), Load::Failed(error) if error.is(Refusal::NotFound)) {
            client.open_chat(&id.read_value());
        }
    });
    let load_earlier = move || client.load_branch(&id.read_value(), earlier.get_untracked());
    Effect::new(move |asked: Option<Option<MessageId>>| {
        let (asked, earlier) = (asked.flatten(), earlier.get());
        let wanted = scroll.near_top.get() || rows.read().rows.len() < FEW;
        // Never twice for the same message, so that no answer can start a loop.
        let new = earlier.is_some() && earlier != asked;
        if !(wanted && new && exists.get() && load.get() == Load::Loaded) {
            return asked;
        }
        // Until the new rows are measured, the top is not known to be near.
        scroll.near_top.set(false);
        load_earlier();
        earlier
    });

    let missing = move || {
        view! {
            <div class="greeting">
                <h1>"This chat isn’t here"</h1>
                <p>"It was deleted, or it belongs to another account."</p>
                <a class="button" href=site.url("/")>"Start a new chat"</a>
            </div>
        }
        .into_any()
    };
    let top = move || {
        match load.get() {
        Load::Failed(error) if error.is(Refusal::NotFound) && empty.get() => missing(),
        Load::Failed(error) => error_notice(error.message, text_button("Retry", load_earlier)),
        Load::Loaded if empty.get() && !exists.get() => missing(),
        Load::Loaded if earlier.read().is_some() && exists.get() => {
            view! { <div class="earlier">{text_button("Show earlier messages", load_earlier)}</div> }
                .into_any()
        }
        Load::Loaded if empty.get() => {
            view! { <div class="greeting"><p>"No messages. Write one below."</p></div> }.into_any()
        }
        Load::Loaded => ().into_any(),
        Load::Unopened | Load::Loading => {
            view! { <div class="earlier"><span class="spinner" role="status" aria-label="Loading"></span></div> }
                .into_any()
        }
    }
    };
    view! {
        {top}
        <div class="messages" on:click=move |event| clipboard::copy_code(client, &event)>
            <For each=move || rows.read().rows.clone() key=|row| row.id.clone() let:row>
                {divider(row.id.clone(), cut)}
                <MessageView row last forks />
            </For>
        </div>
    }
}

/// Marks where the history that the model gets word for word begins, if that is at `before`.
fn divider(before: MessageId, cut: Memo<Option<Cut>>) -> AnyView {
    let panels: Panels = expect_context();
    let line = move || {
        let Cut { at, summarized } = cut.get().filter(|cut| cut.at == before)?;
        let words = match summarized {
            true => "The model gets a summary of the messages above.",
            false => "The messages above no longer fit, and the model does not get them.",
        };
        let read = summarized.then(|| {
            text_button("Read the summary", move || panels.open(Panel::Summary(at.clone())))
        });
        Some(view! { <div class="cut"><p>{words}</p>{read}</div> })
    };
    line.into_any()
}
