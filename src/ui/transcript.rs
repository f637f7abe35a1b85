//! The current branch of one chat, and the loading of more of it.

use super::{
    message::MessageView,
    notice::{error_notice, text_button},
    panels::{Panel, Panels},
    prose::Painting,
    scroll::{Edge, Scroll},
    site::Site,
    window::Window,
};
use crate::{
    client::{Client, Load, Row, browser},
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
    let window = Window::new(rows, scroll);
    let compared = Memo::new(move |_| {
        let (rows, thread) = (rows.read(), thread.read());
        let last = rows.rows.last().filter(|_| window.range.read().end == rows.rows.len());
        let last = last
            .map(|row| row.message.read_untracked())
            .filter(|last| last.details.compared && thread.winner.as_ref() != Some(&last.id));
        last.map(|last| thread.compared_with(&last)).filter(|all| all.len() > 1).unwrap_or_default()
    });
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
        let (few, asked, earlier) = (rows.read().rows.len() < FEW, asked.flatten(), earlier.get());
        let at_top = scroll.edge.get() == Some(Edge::Top) && window.range.read().start == 0;
        let wanted = (at_top && !scroll.following.get()) || few;
        // Never twice for the same message, so that no answer can start a loop.
        let new = earlier.is_some() && earlier != asked;
        if !(wanted && new && exists.get() && load.get() == Load::Loaded) {
            return asked;
        }
        load_earlier();
        earlier
    });
    Effect::new(move |_| {
        let (_, target) = client.revealed.get().filter(|(chat, _)| *chat == *id.read_value())?;
        client.revealed.set(None);
        scroll.following.set(!window.bring_in(&target));
        request_animation_frame(move || _ = spotlight(&target, scroll));
        Some(())
    });

    let show_earlier = move || {
        scroll.following.set(false);
        if window.range.get_untracked().start > 0 { window.slide_up() } else { load_earlier() }
    };
    let has_earlier = Memo::new(move |_| {
        window.range.read().start > 0 || (earlier.read().is_some() && exists.get())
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
        // The unsent message says so.
        Load::Failed(error) if error.is(Refusal::NotFound) => ().into_any(),
        Load::Failed(error) => error_notice(error, text_button("Retry", load_earlier)),
        Load::Loaded if empty.get() && !exists.get() => missing(),
        Load::Loaded if has_earlier.get() => {
            view! { <div class="earlier">{text_button("Show earlier messages", show_earlier)}</div> }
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
    let painting: Painting = expect_context();
    let list = move |rows: Memo<Vec<Row>>, rival: bool| {
        view! {
            <For each=move || rows.get() key=|row| row.id.clone() let:row>
                {divider(row.id.clone(), cut)}
                <MessageView row last forks rival />
            </For>
        }
    };
    let in_line = Memo::new(move |_| {
        let mut shown = window.shown();
        shown.truncate(shown.len().saturating_sub(compared.read().len().min(1)));
        shown
    });
    let panels: Panels = expect_context();
    let click = move |event: leptos::ev::MouseEvent| {
        let opener = event_target::<web_sys::Element>(&event).closest("[data-open]").ok().flatten();
        match opener.and_then(|opener| opener.get_attribute("data-open")) {
            Some(address) => {
                event.prevent_default();
                panels.open(Panel::File(address));
            }
            None => painting.click(&event),
        }
    };
    view! {
        {top}
        <div class="messages" on:click=click>
            {list(in_line, false)}
            <div class="compared">{list(compared, true)}</div>
        </div>
    }
}

fn spotlight(message: &MessageId, scroll: Scroll) -> Option<()> {
    let article = browser::find(&format!("article[data-id='{message}']"))?;
    // The style sheet marks it for as long as it has the focus.
    article.set_tab_index(-1);
    browser::report(article.focus());
    scroll.show(&article);
    Some(())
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
