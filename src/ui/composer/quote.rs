//! Takes what is selected in the chat into the composer.

use super::{ComposerHandle, handle::joined};
use crate::ui::icon::icon;
use icondata_lu::LuTextQuote;
use leptos::{ev, prelude::*};
use wasm_bindgen::{JsCast, closure::Closure};
use web_sys::Selection;

fn selection() -> Option<Selection> {
    let selection = window().get_selection().ok()??;
    let node = selection.anchor_node().filter(|_| !selection.is_collapsed())?;
    let element = node.dyn_ref::<web_sys::Element>().cloned().or_else(|| node.parent_element())?;
    element.closest(".messages").ok()?.map(|_| selection)
}

impl ComposerHandle {
    pub fn quote_selection(self) {
        let Some(selection) = selection() else { return };
        let text = String::from(selection.to_string());
        let quote: String = text.trim().lines().flat_map(|line| ["> ", line, "\n"]).collect();
        crate::client::browser::report(selection.remove_all_ranges());
        self.write(&joined(self.text().trim_end(), &(quote + "\n")));
    }
}

#[component]
pub fn QuoteButton() -> impl IntoView {
    let (composer, selected) = (expect_context::<ComposerHandle>(), RwSignal::new(false));
    Effect::new(move || {
        // This event does not reach the window.
        let changed = Closure::<dyn Fn()>::new(move || {
            // Each keystroke moves the caret, and must not set off an effect.
            let has_selection = selection().is_some();
            if has_selection != selected.get_untracked() {
                selected.set(has_selection);
            }
        });
        document().set_onselectionchange(Some(changed.as_ref().unchecked_ref()));
        StoredValue::new_local(changed);
        on_cleanup(|| document().set_onselectionchange(None));
    });
    view! {
        <button
            class="button quote"
            hidden=move || !selected.get()
            on:mousedown=|event: ev::MouseEvent| event.prevent_default()
            on:click=move |_| composer.quote_selection()
        >
            {icon(LuTextQuote)}
            "Quote"
        </button>
    }
}
