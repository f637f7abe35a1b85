//! The dialogs of the chat screen. Their code is fetched when the first of them is opened.

mod chat_settings;
mod details;
mod models;

use super::dialog::Dialog;
use crate::{
    client::Client,
    model::{ChatId, Error, Message, MessageId},
};
use leptos::{
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};

#[derive(Clone)]
pub enum Panel {
    Models,
    ChatSettings,
    Details(Box<Message>),
    /// Of what comes before this message.
    Summary(MessageId),
}

type Draw = fn(Panel, Option<ChatId>) -> AnyView;

#[derive(Clone, Copy)]
pub struct Panels {
    client: Client,
    chat: Memo<Option<ChatId>>,
    open: RwSignal<Option<(Panel, Draw)>>,
}

// Unlike `#[lazy]`, this survives a failed fetch.
#[wasm_split(panels, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<Draw, SplitLoaderError> {
    Ok(draw)
}

fn draw(panel: Panel, chat: Option<ChatId>) -> AnyView {
    match (panel, chat) {
        (Panel::Models, chat) => models::picker(chat),
        (Panel::ChatSettings, chat) => chat_settings::form(chat),
        (Panel::Details(reply), _) => details::details(*reply),
        (Panel::Summary(before), Some(chat)) => details::summary(chat, before),
        (Panel::Summary(_), None) => ().into_any(),
    }
}

impl Panels {
    pub fn new(chat: Memo<Option<ChatId>>) -> Self {
        let open = RwSignal::new(None);
        Effect::watch(move || chat.get(), move |_, _, _| open.set(None), false);
        Self { client: expect_context(), chat, open }
    }

    pub fn open(self, panel: Panel) {
        spawn_local(async move {
            match load().await {
                Ok(draw) => drop(self.open.try_set(Some((panel, draw)))),
                Err(_) => {
                    let message =
                        "This could not be loaded. Check your connection, or reload the page.";
                    self.client
                        .failure
                        .set(Some(Error { message: message.into(), ..Error::unreachable() }));
                }
            }
        });
    }

    pub fn view(self) -> AnyView {
        let panel =
            move || self.open.get().map(|(panel, draw)| untrack(|| draw(panel, self.chat.get())));
        panel.into_any()
    }
}

/// What to do when a panel's dialog has closed.
fn closer() -> impl Fn() + 'static {
    let panels: Panels = expect_context();
    move || panels.open.set(None)
}

/// A panel that is only read.
fn sheet(title: &'static str, content: AnyView) -> AnyView {
    view! {
        <Dialog class="sheet" label=title.into() on_close=closer()>
            <h2>{title}</h2>
            {content}
            <div class="buttons"><button class="button" autofocus>"Close"</button></div>
        </Dialog>
    }
    .into_any()
}
