//! The dialogs of the chat screen. Their code is fetched when the first of them is opened.

mod add;
mod artifact;
mod assistant;
mod cards;
mod chat_settings;
mod details;
mod folders;
mod ghost;
mod knowledge;
mod menu;
mod menus;
mod models;
mod notes;
mod outbox;
mod outfit;
mod palette;
mod saved_prompts;
mod share;
mod shortcuts;
mod slash;
mod tray;

use super::{composer::ComposerHandle, dialog::Dialog, form::Attempt, notice::text_button};
use crate::{
    client::{Client, browser},
    model::{Chat, ChatId, ErrandId, Error, Folder, Message, MessageId, SavedPrompt},
};
use leptos::{
    ev::{MouseEvent, SubmitEvent},
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};
use std::sync::Arc;
use wasm_bindgen::JsCast;

#[derive(Clone)]
pub enum Panel {
    Models,
    ChatSettings,
    Details(Box<Message>),
    /// Of what comes before this message.
    Summary(MessageId),
    ReplyMenu(Box<Message>),
    OtherModel(Box<Message>),
    Comment(Box<Message>),
    ChatMenu(Chat),
    /// With an item of the outbox to take the place of, and its title.
    Rename(Chat, Option<(ErrandId, String)>),
    MoveToFolder(Chat),
    Share(ChatId),
    FolderMenu(Folder),
    /// With a chat to put into it.
    NameFolder(Option<Folder>, Option<ChatId>),
    Palette,
    Outbox,
    /// A message in the outbox, with whether to show the outbox afterwards.
    Reword(ErrandId, bool),
    Shortcuts,
    SavedPrompts,
    EditSavedPrompt(Option<SavedPrompt>),
    Variables(SavedPrompt),
    AddMenu,
    /// A file or a passage, by its address.
    File(String),
    /// The collections of a folder, or else of the chat.
    Knowledge(Option<Folder>),
    Tools,
    Assistants,
    Instructions(Folder),
    /// Those that a reply was given, by their ids.
    Memories(Vec<String>),
    /// Not a dialog: a reply's part that is a call or an artifact. A new one has come while the user watched.
    Card {
        reply: RwSignal<Message>,
        index: usize,
        is_new: bool,
    },
    /// Not a dialog: what a reply has remembered, and what it had to do without.
    Notes(RwSignal<Message>),
    /// Not a dialog: the one that is open, beside the chat.
    Artifact,
    /// Not a dialog: the assistant of a new chat.
    Welcome,
    /// Not a dialog: what is attached, inside the composer. With the composer's last refusal.
    Tray(RwSignal<Option<Error>>),
    /// Not a dialog: the list of saved prompts and the ghost text, inside the composer.
    WritingHelp,
}

type Draw = fn(Panel, Option<ChatId>) -> AnyView;
type Action = Arc<dyn Fn() + Send + Sync>;

#[derive(Clone, Copy)]
pub struct Panels {
    client: Client,
    chat: Memo<Option<ChatId>>,
    open: RwSignal<Option<(Panel, Draw)>>,
    /// The left, top and bottom of the button that has opened a menu.
    opener: StoredValue<[f64; 3]>,
    /// It waits for the close, so that it may move the focus, open another panel or leave the screen.
    after_close: StoredValue<Option<Action>>,
    /// Fires when the user has chosen other collections or tools.
    chosen: Trigger,
    /// The message and the part whose artifact is open.
    pub artifact: RwSignal<Option<(MessageId, usize)>>,
}

// Unlike `#[lazy]`, this survives a failed fetch.
#[wasm_split(panels, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<Draw, SplitLoaderError> {
    Ok(draw)
}

fn draw(panel: Panel, chat: Option<ChatId>) -> AnyView {
    match panel {
        Panel::Models => models::picker(chat, None),
        Panel::OtherModel(reply) => models::picker(chat, Some(*reply)),
        Panel::ChatSettings => chat_settings::form(chat),
        Panel::Details(reply) => details::details(*reply),
        Panel::Summary(before) => chat.map(|chat| details::summary(chat, before)).into_any(),
        Panel::ReplyMenu(reply) => menus::for_reply(*reply),
        Panel::Comment(reply) => menus::comment(*reply),
        Panel::ChatMenu(chat) => menus::for_chat(chat),
        Panel::Rename(chat, replaced) => menus::rename(chat, replaced),
        Panel::MoveToFolder(chat) => folders::choose(chat),
        Panel::FolderMenu(folder) => folders::options(folder),
        Panel::NameFolder(folder, chat) => folders::name(folder, chat),
        Panel::Share(chat) => share::dialog(chat),
        Panel::Palette => palette::palette(chat),
        Panel::Outbox => outbox::list(),
        Panel::Reword(item, back) => outbox::reword(item, back),
        Panel::Shortcuts => shortcuts::help(),
        Panel::SavedPrompts => saved_prompts::list(),
        Panel::EditSavedPrompt(prompt) => saved_prompts::edit(prompt),
        Panel::Variables(prompt) => saved_prompts::variables(prompt),
        Panel::AddMenu => add::menu(chat),
        Panel::File(address) => add::viewer(address, chat),
        Panel::Knowledge(folder) => knowledge::choose(chat, folder),
        Panel::Tools => outfit::choose_tools(chat),
        Panel::Assistants => assistant::choose(chat),
        Panel::Instructions(folder) => folders::instructions(folder),
        Panel::Memories(ids) => notes::memories(ids),
        Panel::Card { reply, index, is_new } => cards::card(reply, index, is_new),
        Panel::Notes(reply) => notes::notes(reply),
        Panel::Artifact => artifact::beside_chat(),
        Panel::Welcome => assistant::welcome(),
        Panel::Tray(refusal) => tray::tray(refusal),
        Panel::WritingHelp => vec![slash::list(), ghost::text()].into_any(),
    }
}

impl Panels {
    pub fn new(chat: Memo<Option<ChatId>>) -> Self {
        let open = RwSignal::new(None);
        Effect::watch(move || chat.get(), move |_, _, _| open.set(None), false);
        Self {
            client: expect_context(),
            chat,
            open,
            opener: StoredValue::default(),
            after_close: StoredValue::new(None),
            chosen: Trigger::new(),
            artifact: RwSignal::new(None),
        }
    }

    fn fetch(self, then: Box<dyn FnOnce(Draw)>) {
        spawn_local(async move {
            load()
                .await
                .map_or_else(|_| self.client.failure.set(Some(unloaded(self.client))), then);
        });
    }

    pub fn open(self, panel: Panel) {
        self.fetch(Box::new(move |draw| drop(self.open.try_set(Some((panel, draw))))));
    }

    /// For one that is no dialog. It stays from the moment that it is first needed.
    pub fn once_needed(
        self,
        panel: Panel,
        is_needed: Box<dyn Fn() -> bool + Send + Sync>,
    ) -> AnyView {
        let (needed, loaded) = (
            Memo::new(move |before| before == Some(&true) || is_needed()),
            RwSignal::new(None::<Draw>),
        );
        Effect::new(move || {
            // Again when the server is back, in case the last try failed.
            if needed.get() && loaded.read().is_none() {
                self.client.online.track();
                self.fetch(Box::new(move |draw| {
                    if loaded.try_get_untracked().is_some_and(|held| held.is_none()) {
                        loaded.set(Some(draw));
                    }
                }));
            }
        });
        (move || loaded.get().map(|draw| untrack(|| draw(panel.clone(), None)))).into_any()
    }

    /// For one that is no dialog, and is needed at once.
    pub fn inline(self, panel: Panel) -> AnyView {
        self.once_needed(panel, Box::new(|| true))
    }

    /// Beside the button that was pressed.
    pub fn open_at(self, event: &MouseEvent, panel: Panel) {
        if let Some(button) = event.current_target() {
            let place = button.unchecked_into::<web_sys::Element>().get_bounding_client_rect();
            self.opener.set_value([place.left(), place.top(), place.bottom()]);
        }
        self.open(panel);
    }

    fn then(self, action: Action) {
        self.after_close.set_value(Some(action));
    }

    pub fn view(self) -> AnyView {
        let panel =
            move || self.open.get().map(|(panel, draw)| untrack(|| draw(panel, self.chat.get())));
        panel.into_any()
    }
}

/// For a chunk of code that could not be fetched.
pub fn unloaded(client: Client) -> Error {
    let message = match client.outdated.get_untracked() {
        true => "This needs the new version. Reload the page: your draft is kept.",
        false => "This could not be loaded. Check your connection, or reload the page.",
    };
    Error { message: message.into(), ..Error::unreachable() }
}

/// What to do when a panel's dialog has closed.
fn closer() -> impl Fn() + 'static {
    let (panels, composer) = (expect_context::<Panels>(), expect_context::<ComposerHandle>());
    move || {
        panels.open.set(None);
        // What opened it is gone.
        if browser::find("body :focus")
            .is_none_or(|held| held.closest("dialog").is_ok_and(|d| d.is_some()))
        {
            composer.focus();
        }
        let action = panels.after_close.try_update_value(Option::take).flatten();
        action.inspect(|action| untrack(|| action()));
    }
}

/// A panel with fields, and a button that is called `answer`.
fn form(
    title: &'static str,
    fields: AnyView,
    answer: &'static str,
    attempt: Attempt,
    submit: Box<dyn Fn(SubmitEvent)>,
) -> AnyView {
    view! {
        <Dialog class="sheet" label=title.into() on_close=closer() on_submit=submit>
            <h2>{title}</h2>
            {fields}
            {attempt.notice()}
            <div class="buttons">{text_button("Cancel", super::dialog::close)}{attempt.submit_button(answer)}</div>
        </Dialog>
    }
    .into_any()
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
