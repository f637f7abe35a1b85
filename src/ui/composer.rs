//! Where the user writes. The text box holds its own text, so hydration cannot wipe it.

use super::{
    forecast::ForecastLine, form::is_composing, icon::icon, notice::error_notice, scroll::Scroll,
    site::Site,
};
use crate::{
    client::{Client, Load, browser},
    model::{ChatId, Error},
};
use icondata_lu::{LuArrowUp, LuSquare};
use leptos::{ev, html::Textarea, prelude::*};
use web_sys::{HtmlElement, HtmlTextAreaElement};

/// Lets the rest of the screen put text into the composer.
#[derive(Clone, Copy)]
pub struct ComposerHandle {
    client: Client,
    chat: Memo<Option<ChatId>>,
    go_to: Callback<Option<ChatId>>,
    input: NodeRef<Textarea>,
    edits: Trigger,
}

impl ComposerHandle {
    pub fn new(chat: Memo<Option<ChatId>>) -> Self {
        let go_to = Site::current().navigator();
        Self { client: expect_context(), chat, go_to, input: NodeRef::new(), edits: Trigger::new() }
    }

    /// For after a button that goes away when it is pressed.
    pub fn focus(self) {
        if let Some(input) = self.input.get_untracked().filter(|_| !browser::is_touch()) {
            browser::report(input.focus());
        }
    }

    /// Moves the chat's unsent prompt back into the composer, ahead of what is there.
    pub fn take_back(self, chat: &ChatId) {
        let (client, Some(input)) = (self.client, self.input.get_untracked()) else { return };
        let text = joined(&client.take_back(chat).unwrap_or_default(), &input.value());
        if untrack(|| client.store.chat(chat)).is_some() {
            self.set(&input, &text);
            browser::report(input.focus());
        } else {
            // The prompt was all that the chat had, so it starts a new one again.
            client.save_draft(Some(chat), "");
            client.save_draft(None, &joined(&text, &client.draft(None)));
            self.go_to.run(None);
        }
    }

    fn set(self, input: &HtmlTextAreaElement, text: &str) {
        if input.value() != text {
            input.set_value(text);
        }
        self.changed(input);
    }

    fn changed(self, input: &HtmlTextAreaElement) {
        self.client.save_draft(self.chat.get_untracked().as_ref(), &input.value());
        self.edits.notify();
        // Measuring costs a layout, so it is only for browsers that cannot size the box themselves.
        let style = HtmlElement::style(input);
        if !js_sys::Reflect::has(&style, &"fieldSizing".into()).unwrap_or_default() {
            browser::report(style.set_property("height", "auto"));
            browser::report(style.set_property("height", &format!("{}px", input.scroll_height())));
        }
    }
}

fn joined(first: &str, second: &str) -> String {
    // A browser may itself have restored the text on a reload.
    match first.is_empty() || second.is_empty() || first == second {
        true => if second.is_empty() { first } else { second }.to_owned(),
        false => format!("{first}\n\n{second}"),
    }
}

#[component]
pub fn Composer(chat: Memo<Option<ChatId>>, scroll: Scroll) -> impl IntoView {
    let handle: ComposerHandle = expect_context();
    let ComposerHandle { client, input, go_to, edits, .. } = handle;
    let thread = move || chat.read().as_ref().map(|id| client.store.thread(id));
    let running = Memo::new(move |_| thread().is_some_and(|thread| thread.read().is_running()));
    let held_up = Memo::new(move |_| {
        let known = chat.read().as_ref().is_some_and(|id| client.store.chat(id).is_some());
        let thread = thread()?;
        let thread = thread.read();
        match (running.get(), &thread.unsent, &thread.load) {
            (true, ..) => Some("This will be sent when the reply ends."),
            (_, Some(_), _) => Some("This will be sent after the message above."),
            (.., Load::Unopened | Load::Loading) if !known => {
                Some("This will be sent in a moment.")
            }
            _ => None,
        }
    });
    let error = RwSignal::new(None::<Error>);
    // It names the chat, so that a switch to another can never send the text there.
    let waiting_in = RwSignal::new(None::<Option<ChatId>>);
    let set_waiting = move |on: bool| waiting_in.set(on.then(|| chat.get_untracked()));
    let waiting = move || waiting_in.get() == Some(chat.get());

    let send = move || {
        let Some(input) = input.get_untracked().filter(|i| !i.value().trim().is_empty()) else {
            return;
        };
        if held_up.get_untracked().is_some() {
            return set_waiting(true);
        }
        match untrack(|| client.send(chat.get(), input.value())) {
            Err(refusal) => error.set(Some(refusal)),
            Ok(sent_to) => {
                handle.set(&input, "");
                scroll.follow();
                if chat.get_untracked().as_ref() != Some(&sent_to) {
                    go_to.run(Some(sent_to));
                }
            }
        }
    };
    Effect::new(move || {
        if held_up.read().is_none() && waiting() {
            set_waiting(false);
            // After a failure the user decides, since a new message would take Continue away.
            if !untrack(|| chat.get().is_some_and(|chat| client.store.ends_badly(&chat))) {
                send();
            }
        }
    });
    Effect::new(move |ran_before: Option<Option<()>>| {
        let (input, draft) = (input.get()?, client.draft(chat.read().as_ref()));
        let first = ran_before.flatten().is_none();
        handle.set(&input, &if first { joined(&draft, &input.value()) } else { draft });
        error.set(None);
        // `public/early.js` sets this when the user sends before the page is hydrated.
        set_waiting(false);
        if first && input.has_attribute("data-send") {
            send();
        }
        if !first || input.value().is_empty() {
            handle.focus();
        }
        Some(())
    });

    let keydown = move |event: ev::KeyboardEvent| {
        let plain = !event.shift_key() && !browser::is_touch();
        let sends = plain || event.ctrl_key() || event.meta_key();
        if event.key() == "Enter" && sends && !is_composing(&event) {
            event.prevent_default();
            send();
        }
    };
    let typed = move |event| {
        handle.changed(&event_target(&event));
        set_waiting(false);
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
    let label = move || if running.get() { "Stop" } else { "Send" };
    view! {
        {move || error.get().map(|error| error_notice(error.message, ().into_any()))}
        <form class="composer" on:submit=submit>
            <textarea
                node_ref=input
                rows="1"
                dir="auto"
                aria-label="Message"
                placeholder="Ask anything"
                autofocus
                on:keydown=keydown
                on:input=typed
            ></textarea>
            // Pressing it must not take the focus, or a phone's keyboard would close.
            <button aria-label=label title=label data-stop=running on:mousedown=|event| event.prevent_default()>
                {move || icon(if running.get() { LuSquare } else { LuArrowUp })}
            </button>
        </form>
        <div class="hint">
            <p role="status">{move || held_up.get().filter(|_| waiting())}</p>
            <ForecastLine chat input edits running />
        </div>
    }
}
