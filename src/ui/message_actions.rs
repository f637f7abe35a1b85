//! The buttons under a message.

use super::{
    clipboard,
    composer::ComposerHandle,
    figures,
    icon::{icon, icon_button},
    panels::{Panel, Panels},
};
use crate::{
    client::{Client, browser},
    model::{Feedback, Message, MessageId, Role},
};
use icondata_lu::{
    LuCheck, LuChevronLeft, LuChevronRight, LuCopy, LuEllipsis, LuInfo, LuPencil, LuRefreshCw,
    LuThumbsDown, LuThumbsUp, LuTrash2,
};
use leptos::prelude::*;

#[component]
pub fn Actions(
    message: RwSignal<Message>,
    is_last: Memo<bool>,
    forks: Memo<Vec<Vec<MessageId>>>,
    rival: bool,
) -> impl IntoView {
    let client: Client = expect_context();
    let (role, has_text) = message.with_untracked(|message| (message.role, message.has_text()));
    let copy = has_text.then(|| {
        let copy = move |event: leptos::ev::MouseEvent| {
            clipboard::copy(client, message.read_untracked().text(), event.current_target());
        };
        view! {
            <button class="icon-button" aria-label="Copy" title="Copy" on:click=copy>
                {icon(LuCopy)}
                {icon(LuCheck)}
            </button>
        }
    });
    let own = match role {
        Role::User => for_prompt(message),
        Role::Assistant => for_reply(message, is_last, has_text),
        Role::System => Vec::new(),
    };
    view! {
        {(!rival).then(|| view! { <Versions message forks /> })}
        {copy}
        {own}
    }
}

fn for_prompt(prompt: RwSignal<Message>) -> Vec<AnyView> {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let edit = move |_| prompt.with_untracked(|m| client.begin_rewording(m.id.clone(), m.text()));
    let delete = move |_| {
        prompt.with_untracked(|m| client.delete_prompt(m.chat.clone(), m.id.clone()));
        composer.focus();
    };
    vec![icon_button(LuPencil, "Edit prompt", edit), icon_button(LuTrash2, "Delete", delete)]
}

fn for_reply(reply: RwSignal<Message>, is_last: Memo<bool>, has_text: bool) -> Vec<AnyView> {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let panels: Panels = expect_context();
    let regenerate = move |_| {
        composer.focus();
        client.regenerate(&reply.read_untracked(), None);
    };
    let regenerate = move || {
        (has_text && is_last.get()).then(|| icon_button(LuRefreshCw, "Regenerate", regenerate))
    };
    let more =
        move |event| panels.open_at(&event, Panel::ReplyMenu(Box::new(reply.get_untracked())));
    let mut buttons = Vec::from_iter(
        [true, false].into_iter().filter(|_| has_text).map(|good| thumb(reply, good)),
    );
    buttons.extend([
        regenerate.into_any(),
        icon_button(LuEllipsis, "More", more),
        details_button(reply),
    ]);
    buttons
}

fn thumb(reply: RwSignal<Message>, good: bool) -> AnyView {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let pressed =
        move || reply.read().details.feedback.as_ref().is_some_and(|given| given.good == good);
    let rate = move |_| {
        let (mut reply, undo) = (reply.get_untracked(), untrack(pressed));
        let comment = reply.details.feedback.take().map(|given| given.comment).unwrap_or_default();
        reply.details.feedback = (!undo).then_some(Feedback { good, comment });
        client.act(async move {
            client
                .rate(reply.chat.clone(), reply.id.clone(), reply.details.feedback.clone())
                .await?;
            client.keep_only_undos();
            if !undo {
                client.tell("Rated.".into(), "Add a comment", move || {
                    panels.open(Panel::Comment(Box::new(reply.clone())))
                });
            }
            Ok(())
        });
    };
    let (picture, label) =
        if good { (LuThumbsUp, "Good reply") } else { (LuThumbsDown, "Bad reply") };
    view! {
        <button class="icon-button" aria-label=label title=label aria-pressed=move || pressed().to_string() on:click=rate>
            {icon(picture)}
        </button>
    }
    .into_any()
}

/// Its figures are drawn by the style sheet, so that they stay out of a copied selection.
fn details_button(reply: RwSignal<Message>) -> AnyView {
    let panels: Panels = expect_context();
    let figures = move || {
        let Message { usage, details, .. } = &*reply.read();
        let all = [
            details.reused.then(|| "From the cache".into()),
            usage.map(|usage| figures::tokens(usage.output)),
            details.cost.filter(|cost| cost.0 > 0).map(|cost| cost.to_string()),
            details.tokens_per_second.map(|speed| format!("{speed}/s")),
        ];
        all.into_iter().flatten().collect::<Vec<_>>().join(" · ")
    };
    let open = move |_| panels.open(Panel::Details(Box::new(reply.get_untracked())));
    view! {
        <button class="icon-button figures" aria-label="Details" title="Details" data-figures=figures on:click=open>
            {icon(LuInfo)}
        </button>
    }
    .into_any()
}

thread_local! {
    /// Its arrows take over the focus, since the pressed one goes with its version.
    static STEPPED_TO: std::cell::RefCell<Option<MessageId>> = const { std::cell::RefCell::new(None) };
}

#[component]
fn Versions(message: RwSignal<Message>, forks: Memo<Vec<Vec<MessageId>>>) -> impl IntoView {
    let client: Client = expect_context();
    let id = message.read_untracked().id.clone();
    if STEPPED_TO.with_borrow_mut(|to| to.take_if(|to| *to == id).is_some()) {
        browser::focus_soon(format!("[data-id='{id}'] .versions button:enabled"));
    }
    let versions = Memo::new(move |_| forks.read().iter().find(|fork| fork.contains(&id)).cloned());
    let step = move |picture, label, to: Option<MessageId>| {
        let disabled = to.is_none();
        let show = move |_| {
            if let Some(to) = to.clone() {
                STEPPED_TO.set(Some(to.clone()));
                client.show_version(message.read_untracked().chat.clone(), to);
            }
        };
        view! {
            <button class="icon-button" aria-label=label title=label disabled=disabled on:click=show>
                {icon(picture)}
            </button>
        }
    };
    move || {
        let versions = versions.get()?;
        let at = versions.iter().position(|id| *id == message.read_untracked().id)?;
        let before = at.checked_sub(1).map(|at| versions[at].clone());
        Some(view! {
            <span class="versions">
                {step(LuChevronLeft, "Previous version", before)}
                <span>{format!("{}/{}", at + 1, versions.len())}</span>
                {step(LuChevronRight, "Next version", versions.get(at + 1).cloned())}
            </span>
        })
    }
}
