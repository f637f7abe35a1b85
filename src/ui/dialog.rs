//! Modal dialogs. The browser keeps the focus inside, and returns it afterwards.

use crate::dom::browser::is_composing;
use crate::{
    client::{Client, browser},
    model::Error,
};
use leptos::{
    ev::{KeyboardEvent, SubmitEvent},
    html,
    prelude::*,
};
use leptos_router::hooks::use_location;
use std::sync::Arc;
use wasm_bindgen::JsCast;
use web_sys::HtmlDialogElement;

/// Open for as long as it is in the page. Escape, a click outside or any submit button inside
/// closes it, and `on_close` should then take it out. `on_submit` may prevent that.
#[component]
pub fn Dialog(
    class: &'static str,
    label: String,
    on_close: impl Fn() + 'static,
    #[prop(optional)] on_submit: Option<Box<dyn Fn(SubmitEvent)>>,
    children: Children,
) -> impl IntoView {
    let dialog = NodeRef::<html::Dialog>::new();
    Effect::new(move |_| {
        browser::report(dialog.get()?.show_modal());
        // So that typing replaces a name.
        browser::find("dialog input:required:focus")
            .map(|name| name.unchecked_into::<web_sys::HtmlInputElement>().select())
    });
    let click = move |event: leptos::ev::MouseEvent| {
        // The form fills the dialog, so only the backdrop has the dialog itself as its target.
        if let Some(dialog) = dialog.get().filter(|_| event.target() == event.current_target()) {
            dialog.close();
        }
    };
    let submit = move |event| {
        if let Some(on_submit) = &on_submit {
            on_submit(event);
        }
    };
    view! {
        <dialog node_ref=dialog class=class aria-label=label on:close=move |_: web_sys::Event| on_close() on:click=click on:keydown=keys>
            <form method="dialog" on:submit=submit>{children()}</form>
        </dialog>
    }
}

/// The arrows walk through a dialog's rows, and an input method keeps its own keys.
fn keys(event: KeyboardEvent) {
    let step = match event.key().as_str() {
        "Enter" | "Escape" if is_composing(&event) => return event.prevent_default(),
        _ if is_composing(&event) => return,
        // A search box would only be emptied.
        "Escape" => {
            event.prevent_default();
            event.stop_propagation();
            return close();
        }
        "ArrowDown" => 1,
        "ArrowUp" => -1,
        _ => return,
    };
    let stops = "dialog[open] :is([type=search], a.row, button.row, .row :enabled)";
    let Ok(stops) = document().query_selector_all(stops) else { return };
    let (count, from) = (stops.length() as i32, Some(event_target::<web_sys::Node>(&event)));
    let place = (0..count).find(|at| stops.get(*at as u32) == from);
    if let Some(next) = place.and_then(|at| stops.get((at + step).rem_euclid(count) as u32)) {
        event.prevent_default();
        browser::report(next.unchecked_into::<web_sys::HtmlElement>().focus());
    }
}

/// Closes the dialog that is open.
pub fn close() {
    if let Some(dialog) = browser::find("dialog[open]") {
        dialog.unchecked_into::<HtmlDialogElement>().close();
    }
}

#[derive(Clone)]
struct Question {
    title: &'static str,
    detail: String,
    answer: &'static str,
    action: Arc<dyn Fn() + Send + Sync>,
}

/// Asks before something that cannot be undone.
#[derive(Clone, Copy, Default)]
pub struct Confirmations(RwSignal<Option<Question>>);

impl Confirmations {
    pub fn ask(
        self,
        title: &'static str,
        detail: String,
        answer: &'static str,
        action: impl Fn() + Send + Sync + 'static,
    ) {
        self.0.set(Some(Question { title, detail, answer, action: Arc::new(action) }));
    }

    /// Asks only if that would lose something.
    pub fn sign_out(self, client: Client) {
        match client.outbox.items().read_untracked().len() {
            _ if !client.online.get_untracked() => {
                let message =
                    "Signing out needs a connection, since the server has to end the login.";
                client.failure.set(Some(Error { message: message.into(), ..Error::unreachable() }));
            }
            0 => client.sign_out(),
            count => {
                let detail = format!(
                    "Unsent messages and changes on this device: {count}. Signing out deletes them."
                );
                self.ask("Sign out and lose what is unsent?", detail, "Sign out", move || {
                    client.sign_out()
                });
            }
        }
    }
}

#[component]
pub fn Confirmation() -> impl IntoView {
    let (Confirmations(question), path) = (expect_context(), use_location().pathname);
    // A question must not outlive the screen that its action works on.
    Effect::watch(move || path.get(), move |_, _, _| question.set(None), false);
    move || {
        question.get().map(|Question { title, detail, answer, action }| {
            // The action waits for the close, so that it may move the focus or leave the screen.
            let agreed = StoredValue::new(false);
            let on_close = move || {
                if agreed.try_get_value() == Some(true) {
                    action();
                }
                question.set(None);
            };
            view! {
                <Dialog class="confirm" label=title.into() on_close>
                    <h2>{title}</h2>
                    <p>{detail}</p>
                    <div class="buttons">
                        <button class="button">"Cancel"</button>
                        <button class="button danger" on:click=move |_| agreed.set_value(true)>{answer}</button>
                    </div>
                </Dialog>
            }
        })
    }
}
