//! One message, and what it says about how it ended.

use super::{
    composer::ComposerHandle,
    editor::editor,
    later::Later,
    message_actions::Actions,
    notice::{error_notice, text_button, their_version},
    panels::{Panel, Panels},
    parts::Parts,
    site::Site,
};
use crate::{
    client::{Client, Row},
    model::{
        ChatId, ErrandId, Error, ErrorKind, Message, MessageId, Part, Refusal, Role, Status,
        ToolState,
    },
};
use leptos::prelude::*;
use std::{sync::Arc, time::Duration};

const FRESH_FOR: Duration = Duration::from_millis(200);

#[component]
pub fn MessageView(
    row: Row,
    last: Memo<Option<MessageId>>,
    forks: Memo<Vec<Vec<MessageId>>>,
    /// It stands beside other models' answers.
    rival: bool,
) -> impl IntoView {
    let message = RwSignal::from(row.message);
    let role = message.read_untracked().role;
    let status = Memo::new(move |_| message.read().status);
    let (client, id) = (expect_context::<Client>(), StoredValue::new(row.id));
    let is_last = Memo::new(move |_| last.read().as_ref() == Some(&*id.read_value()));
    let composer: ComposerHandle = expect_context();
    let save = move |text| {
        client.send_edit(&message.get_untracked(), text).map(|()| composer.scroll.follow())
    };
    let thinking = Memo::new(move |_| awaits_model(&message.read()));
    // Drawing a fresh prompt's buttons, or its reply's dots, would come just when a first token does.
    let fresh = RwSignal::new(message.read_untracked().rev == 0);
    if fresh.get_untracked() {
        set_timeout(move || _ = fresh.try_set(false), FRESH_FOR);
    }
    let settled =
        Memo::new(move |_| !fresh.get() && !status.get().is_running() && message.read().rev > 0);
    let ending = Memo::new(move |_| Ending::of(&message.read()));
    let waits = Memo::new(move |_| ending.read().as_ref().is_some_and(Ending::waits));
    let activity = Memo::new(move |_| {
        let reply = message.read();
        reply.details.activity.clone().filter(|_| reply.status.is_running())
    });
    let (models, panels) = (client.models, expect_context::<Panels>());
    let later: Later = expect_context();
    let has_notes = Memo::new(move |_| {
        let details = &message.read().details;
        details.memorized || details.memories.len() + details.notes.len() > 0
    });
    let stand_in = Memo::new(move |_| {
        let reply = message.read();
        let (asked, used) = (reply.details.instead_of.as_ref()?, reply.model.as_ref()?);
        let (mut first, mut second) = (models.name(asked), models.name(used));
        if first == second {
            (first, second) = (asked.clone(), used.clone());
        }
        Some(format!("{first} was not available, so this went to {second}."))
    });
    view! {
        <article
            data-id=id.read_value().to_string()
            data-role=role.as_str()
            data-last=is_last
            data-status=move || if waits.get() { Status::Queued } else { status.get() }.as_str()
            aria-busy=move || status.get().is_running().then_some("true")
        >
            {rival.then(|| rival_header(message, is_last))}
            {editor(id, Arc::new(save))}
            {move || stand_in.get().map(|words| view! { <p class="aside">{words}</p> })}
            <Parts message />
            {move || activity.get().map(|words| view! { <p class="aside" role="timer">{words}</p> })}
            {move || thinking.get().then(|| view! {
                <div class="thinking" role="status" aria-label="Thinking">
                    {move || (!fresh.get()).then(|| view! { <i></i><i></i><i></i> })}
                </div>
            })}
            {move || has_notes.get().then(|| panels.inline(Panel::Notes(message)))}
            {move || ending.get().map(|ending| ending.view(message, rival || is_last.get()))}
            <div class="actions">
                {move || settled.get().then(|| view! { <Actions message is_last forks rival /> })}
                {move || later.kit().filter(|_| role == Role::Assistant).map(|kit| untrack(|| (kit.read_aloud)(message)))}
            </div>
        </article>
    }
}

/// Before its first word, and after each round of calls.
fn awaits_model(reply: &Message) -> bool {
    let is_between = || {
        reply.parts.iter().filter_map(Part::call_state).all(ToolState::has_ended)
            && reply.last_step().len() < reply.parts.len()
            && reply.last_step().iter().all(|part| part.prose().is_none())
    };
    reply.status.is_running() && (reply.parts.is_empty() || is_between())
}

fn rival_header(reply: RwSignal<Message>, is_current: Memo<bool>) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let name = move || reply.read().model.as_deref().map(|id| client.models.name(id));
    let choose = move |_| {
        let Message { chat, id, .. } = &*reply.read_untracked();
        client.models.forget_picks(Some(chat));
        client.store.thread(chat).write().winner = Some(id.clone());
        client.show_version(chat.clone(), id.clone());
        composer.focus();
    };
    view! {
        <header>
            <strong>{Memo::new(move |_| name())}</strong>
            <button class="button" aria-current=move || is_current.get().then_some("true") on:click=choose>
                "Go on with this"
            </button>
        </header>
    }
    .into_any()
}

/// How a reply fell short.
#[derive(Clone, PartialEq)]
struct Ending {
    status: Status,
    error: Option<Error>,
    has_text: bool,
    /// The server never got the prompt.
    unsent: bool,
}

impl Ending {
    fn of(reply: &Message) -> Option<Self> {
        reply.is_unfinished().then(|| Self {
            status: reply.status,
            error: reply.error.clone(),
            has_text: reply.has_text(),
            unsent: reply.rev == 0,
        })
    }

    /// Nothing is wrong with the prompt: the server is out of reach.
    fn waits(&self) -> bool {
        self.unsent && self.error == Some(Error::unreachable())
    }

    fn view(self, reply: RwSignal<Message>, is_last: bool) -> AnyView {
        let buttons = is_last.then(|| self.buttons(reply));
        let buttons = view! { <div class="buttons">{buttons}</div> }.into_any();
        let thread = expect_context::<Client>().store.thread(&reply.read_untracked().chat);
        let (waits, temporary) = (self.waits(), thread.read_untracked().temporary);
        let words = match (self.error, self.status) {
            _ if waits && temporary => "Not sent yet. It is lost if you leave this chat first.",
            _ if waits => "Not sent yet. It goes out as soon as Natter can be reached.",
            (Some(error), _) if self.unsent => {
                let (message, theirs) = (format!("Not sent. {error}"), error.theirs.clone());
                return error_notice(
                    Error { message, ..error },
                    (theirs.map(their_version), buttons).into_any(),
                );
            }
            (Some(error), _) => return error_notice(error, buttons),
            (None, Status::Stopped) => "Stopped.",
            (None, Status::Done) => "The model reached its limit for one reply.",
            (None, _) if self.has_text => "Natter was interrupted here. Everything above is saved.",
            (None, _) => "Natter was interrupted before the reply began.",
        };
        view! { <div class="notice"><p>{words}</p>{buttons}</div> }.into_any()
    }

    fn buttons(&self, reply: RwSignal<Message>) -> Vec<AnyView> {
        let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
        let chat = reply.read_untracked().chat.clone();
        if self.unsent {
            let button = |label, act: fn(Client, &ErrandId)| {
                let chat = chat.clone();
                text_button(label, move || {
                    client.unsent_item(&chat).inspect(|id| act(client, id));
                    composer.focus();
                })
            };
            if self.error.as_ref().is_some_and(|error| error.theirs.is_some()) {
                let drop_mine = button("Keep theirs", |client, id| {
                    client.failure.set(client.outbox.discard(id).err())
                });
                return vec![drop_mine, button("Use mine", Client::retry)];
            }
            let retry = button("Retry", Client::retry);
            let (panels, thread) = (expect_context::<Panels>(), client.store.thread(&chat));
            if self.error.as_ref().is_some_and(|error| error.is(Refusal::NotFound)) {
                let moved = chat.clone();
                let move_on = move || {
                    let item = client.unsent_item(&moved);
                    item.and_then(|item| untrack(|| client.go_ahead(&item)))
                        .into_iter()
                        .for_each(|new| composer.show(new));
                };
                return vec![
                    text_button("Use in a new chat", move_on),
                    text_button("Edit", move || composer.take_back(&chat)),
                ];
            }
            // In the composer, a new version would become a further message, and a queue one text.
            let is_version =
                thread.read_untracked().unsent.as_ref().is_some_and(|p| p.edits.is_some());
            let in_place =
                move |chat: &ChatId| is_version || !untrack(|| client.queue(chat)).is_empty();
            let edit = move || match client.unsent_item(&chat).filter(|_| in_place(&chat)) {
                Some(item) => panels.open(Panel::Reword(item, false)),
                None => composer.take_back(&chat),
            };
            return vec![retry, text_button("Edit", edit)];
        } else if self.error.as_ref().is_some_and(|error| error.is(Refusal::TooLarge)) {
            return Vec::new();
        }
        // With nothing to keep, continuing is simply asking again.
        let label = if self.error.is_some() && !self.has_text { "Retry" } else { "Continue" };
        let go_on = text_button(label, move || {
            client.continue_reply(&reply.read_untracked());
            composer.focus();
        });
        let bad_key = self
            .error
            .as_ref()
            .is_some_and(|error| error.kind == ErrorKind::Auth && error.refusal.is_none());
        let new_key = (bad_key && client.account.read_value().admin).then(|| {
            view! { <a class="button" href=Site::current().url("/models")>"Replace key"</a> }
        });
        vec![new_key.into_any(), go_on]
    }
}
