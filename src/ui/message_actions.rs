//! The buttons under a message.

use super::{
    clipboard,
    composer::ComposerHandle,
    dialog::Confirmations,
    figures,
    icon::{icon, icon_button},
    panels::{Panel, Panels},
};
use crate::{
    client::Client,
    model::{Message, MessageId, Role},
};
use icondata_lu::{LuCheck, LuChevronLeft, LuChevronRight, LuCopy, LuInfo, LuRefreshCw, LuTrash2};
use leptos::prelude::*;

#[component]
pub fn Actions(
    message: RwSignal<Message>,
    is_last: Memo<bool>,
    forks: Memo<Vec<Vec<MessageId>>>,
) -> impl IntoView {
    let (client, confirmations) = (expect_context::<Client>(), expect_context::<Confirmations>());
    let place =
        move || message.with_untracked(|m| (m.chat.clone(), m.id.clone(), m.parent.clone()));
    let (role, has_text) = message.with_untracked(|message| (message.role, message.has_text()));

    let copy = has_text.then(|| {
        let copy = move |event: leptos::ev::MouseEvent| {
            clipboard::copy(client, message.read_untracked().text(), event.current_target());
        };
        view! {
            <button class="icon-button" aria-label="Copy" title="Copy" data-copy on:click=copy>
                {icon(LuCopy)}
                {icon(LuCheck)}
            </button>
        }
    });
    let composer: ComposerHandle = expect_context();
    let regenerate = move |_| {
        composer.focus();
        if let (chat, _, Some(prompt)) = place() {
            client.regenerate(chat, prompt);
        }
    };
    let delete = move |_| {
        let ((chat, id, _), detail) = (place(), "Its reply goes with it, for good.".into());
        let delete = move || {
            client.delete_prompt(chat.clone(), id.clone());
            composer.focus();
        };
        confirmations.ask("Delete this message?", detail, "Delete", delete);
    };
    let own = move || match role {
        Role::User => Some(icon_button(LuTrash2, "Delete", delete)),
        Role::Assistant if has_text && is_last.get() => {
            Some(icon_button(LuRefreshCw, "Regenerate", regenerate))
        }
        Role::Assistant | Role::System => None,
    };
    view! {
        <Versions message forks />
        {copy}
        {own}
        {(role == Role::Assistant).then(|| details_button(message))}
    }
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

#[component]
fn Versions(message: RwSignal<Message>, forks: Memo<Vec<Vec<MessageId>>>) -> impl IntoView {
    let client: Client = expect_context();
    let id = message.read_untracked().id.clone();
    let versions = Memo::new(move |_| forks.read().iter().find(|fork| fork.contains(&id)).cloned());
    let step = move |picture, label, to: Option<MessageId>| {
        let disabled = to.is_none();
        let show = move |_| {
            if let Some(to) = to.clone() {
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
