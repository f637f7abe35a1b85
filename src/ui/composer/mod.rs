//! Where the user writes. The text box holds its own text, so hydration cannot wipe it.

mod files;
mod handle;
pub mod pastes;
mod queue;
mod quote;

pub use files::pick;
pub use handle::{ComposerHandle, joined};

use super::{
    icon::{icon, icon_button},
    later::later,
    notice::error_notice,
    panels::{Panel, Panels},
};
use crate::dom::browser::is_composing;
use crate::{
    client::{Client, browser, outbox::Item},
    model::{Error, Role, voice::Spoken},
};
use icondata_lu::{LuArrowUp, LuListPlus, LuPlus, LuSquare};
use leptos::{ev, prelude::*};

/// Whether this key sends what is written.
pub fn sends(event: &ev::KeyboardEvent) -> bool {
    let plain = !event.shift_key() && !browser::is_touch();
    event.key() == "Enter"
        && (plain || event.ctrl_key() || event.meta_key())
        && !is_composing(event)
}

pub fn above(running: Memo<bool>) -> AnyView {
    view! { <quote::QuoteButton /><queue::Queue running />{super::voice::bar()} }.into_any()
}

#[component]
pub fn Composer(running: Memo<bool>) -> impl IntoView {
    let (client, handle) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let ComposerHandle { chat, input, edits, .. } = handle;
    let error = RwSignal::new(None::<Error>);
    let send = move || {
        let from = chat.get_untracked();
        let attached = untrack(|| client.attached(from.as_ref()));
        let Some(input) =
            input.get_untracked().filter(|i| !i.value().trim().is_empty() || !attached.is_empty())
        else {
            return;
        };
        match handle.send(handle.text(), attached) {
            Err(refusal) => error.set(Some(refusal)),
            Ok(()) => {
                client.save_draft(from.as_ref(), "");
                client.detach(from.as_ref(), &|_| true);
                error.set(None);
                handle.set(&input, "");
            }
        }
    };
    Effect::new(move |ran_before: Option<Option<()>>| {
        let (input, draft) = (input.get()?, client.draft(chat.read().as_ref()));
        let first = ran_before.flatten().is_none();
        handle.set(&input, &if first { joined(&draft, &handle.text()) } else { draft });
        error.set(None);
        // One may have been picked before the page was hydrated.
        handle.take_picked();
        // `public/early.js` sets this when the user sends before the page is hydrated.
        if first && input.has_attribute("data-send") {
            send();
        }
        if !first || input.value().is_empty() {
            handle.focus();
            // Coming from another screen, it may not be in the page yet.
            if !input.is_connected() && !browser::is_touch() {
                browser::focus_soon(".composer textarea".into());
            }
        }
        Some(())
    });

    let edit_last_prompt = move || {
        let rows = client.store.rows(&chat.get()?).rows;
        let last = rows
            .iter()
            .rev()
            .map(|row| row.message.read())
            .find(|m| m.role == Role::User && m.rev > 0)?;
        client.begin_rewording(last.id.clone(), last.text());
        Some(())
    };
    // On the form, so that the list of saved prompts hears a key first.
    let keydown = move |event: ev::KeyboardEvent| {
        let in_box = event_target::<web_sys::Element>(&event).tag_name() == "TEXTAREA";
        if event.default_prevented() || !in_box || is_composing(&event) {
        } else if sends(&event) {
            event.prevent_default();
            send();
        } else if event.key() == "ArrowUp" && !event.alt_key() && handle.text().is_empty() {
            untrack(edit_last_prompt).inspect(|()| event.prevent_default());
        }
    };
    let typed = move |event| {
        handle.changed(&event_target(&event));
        error.set(None);
    };
    let submit = move |event: ev::SubmitEvent| {
        event.prevent_default();
        handle.focus();
        match chat.get_untracked().filter(|_| running.get_untracked()) {
            Some(chat) if untrack(|| client.waits_for_files(&chat)) => handle.take_back(&chat),
            Some(chat) => client.stop(chat),
            None => send(),
        }
    };
    let panels: Panels = expect_context();
    let needs_help = move || {
        edits.track();
        client.store.profile.read().preferences.ghost_text || handle.text().starts_with('/')
    };
    let needs_tray = move || {
        let chat = chat.get();
        let has_files = |item: &Item| {
            item.errand.prompt().is_some_and(|prompt| !prompt.attached.iter().all(Spoken::is))
        };
        let has_chips = match chat.as_ref().and_then(|id| client.store.chat(id)) {
            Some(chat) => client.online.get() && (chat.has_settings || chat.folder.is_some()),
            None => {
                !client.new_chat_settings.read().is_default()
                    || client.new_chat_folder.read().is_some()
            }
        };
        has_chips
            || (client.online.get() && client.store.profile.read().has_tools)
            || !client.attached(chat.as_ref()).is_empty()
            || client.outbox.items().read().iter().any(has_files)
    };
    let label = move || if running.get() { "Stop" } else { "Send" };
    // Pressing a button must not take the focus, or a phone's keyboard would close.
    let keep_focus = |event: ev::MouseEvent| event.prevent_default();
    view! {
        {later(|kit| kit.above_composer, running)}
        {move || error.get().map(|error| error_notice(error, ().into_any()))}
        <form class="composer" on:submit=submit on:keydown=keydown>
            {panels.once_needed(Panel::Tray(error), Box::new(needs_tray))}
            <input type="file" multiple hidden on:change=move |_| handle.take_picked() />
            <span class="add">{icon_button(LuPlus, "Add files and more", move |event| panels.open_at(&event, Panel::AddMenu))}</span>
            <textarea
                node_ref=input
                rows="1"
                dir="auto"
                aria-label="Message"
                placeholder="Ask anything"
                autofocus
                on:beforeinput=pastes::fold_paste
                on:paste=move |event| handle.pasted(event)
                on:input=typed
            ></textarea>
            {panels.once_needed(Panel::WritingHelp, Box::new(needs_help))}
            {later(|kit| kit.voice_buttons, running)}
            <button
                type="button"
                class="enqueue"
                aria-label="Add to queue"
                title="Add to queue"
                hidden=move || !running.get()
                on:mousedown=keep_focus
                on:click=move |_| send()
            >
                {icon(LuListPlus)}
            </button>
            <button class="send" aria-label=label title=label data-stop=running on:mousedown=keep_focus>
                // Swapping one for the other would parse SVG just before a first token.
                <span hidden=running>{icon(LuArrowUp)}</span>
                <span hidden=move || !running.get()>{icon(LuSquare)}</span>
            </button>
        </form>
        <div class="hint">{later(|kit| kit.below_composer, running)}</div>
    }
}
