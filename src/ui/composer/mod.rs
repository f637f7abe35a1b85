//! Where the user writes. The text box holds its own text, so hydration cannot wipe it.

mod handle;
pub mod pastes;
mod queue;
mod quote;

pub use handle::{ComposerHandle, joined};

use super::{
    forecast::ForecastLine,
    form::is_composing,
    icon::icon,
    notice::error_notice,
    panels::{Panel, Panels},
};
use crate::{
    client::{Client, browser},
    model::{Error, Role},
};
use icondata_lu::{LuArrowUp, LuListPlus, LuSquare};
use leptos::{ev, prelude::*};

/// Whether this key sends what is written.
pub fn sends(event: &ev::KeyboardEvent) -> bool {
    let plain = !event.shift_key() && !browser::is_touch();
    event.key() == "Enter"
        && (plain || event.ctrl_key() || event.meta_key())
        && !is_composing(event)
}

#[component]
pub fn Composer(running: Memo<bool>) -> impl IntoView {
    let (client, handle) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let ComposerHandle { chat, input, edits, .. } = handle;
    let error = RwSignal::new(None::<Error>);
    let send = move || {
        let Some(input) = input.get_untracked().filter(|i| !i.value().trim().is_empty()) else {
            return;
        };
        let from = chat.get_untracked();
        match handle.send(handle.text()) {
            Err(refusal) => error.set(Some(refusal)),
            Ok(()) => {
                client.save_draft(from.as_ref(), "");
                handle.set(&input, "");
            }
        }
    };
    Effect::new(move |ran_before: Option<Option<()>>| {
        let (input, draft) = (input.get()?, client.draft(chat.read().as_ref()));
        let first = ran_before.flatten().is_none();
        handle.set(&input, &if first { joined(&draft, &handle.text()) } else { draft });
        error.set(None);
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
            Some(chat) => client.stop(chat),
            None => send(),
        }
    };
    let needs_help = Memo::new(move |before: Option<&bool>| {
        edits.track();
        before == Some(&true)
            || client.store.profile.read().preferences.ghost_text
            || handle.text().starts_with('/')
    });
    let (panels, help) = (expect_context::<Panels>(), RwSignal::new(None));
    Effect::new(move || {
        if needs_help.get() {
            panels.fetch(move |draw| _ = help.try_set(Some(draw)));
        }
    });
    let label = move || if running.get() { "Stop" } else { "Send" };
    // Pressing a button must not take the focus, or a phone's keyboard would close.
    let keep_focus = |event: ev::MouseEvent| event.prevent_default();
    view! {
        <quote::QuoteButton />
        <queue::Queue running />
        {move || error.get().map(|error| error_notice(error.message, ().into_any()))}
        <form class="composer" on:submit=submit on:keydown=keydown>
            <textarea
                node_ref=input
                rows="1"
                dir="auto"
                aria-label="Message"
                placeholder="Ask anything"
                autofocus
                on:beforeinput=pastes::fold_paste
                on:input=typed
            ></textarea>
            {move || help.get().map(|draw| untrack(|| draw(Panel::WritingHelp, None)))}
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
            <button aria-label=label title=label data-stop=running on:mousedown=keep_focus>
                {move || icon(if running.get() { LuSquare } else { LuArrowUp })}
            </button>
        </form>
        <div class="hint"><ForecastLine running /></div>
    }
}
