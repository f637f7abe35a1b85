//! Owns the chat's scrolling: it follows a growing reply only while the reader is at the end.

use leptos::{html::Div, prelude::*};
use wasm_bindgen::{JsCast, closure::Closure};
use web_sys::{HtmlElement, ResizeObserver};

/// Scrolling down to within this of the end resumes the following.
const NEAR_END_PX: i32 = 48;
const NEAR_TOP_PX: i32 = 800;

#[derive(Clone, Copy)]
pub struct Scroll {
    pub viewport: NodeRef<Div>,
    pub content: NodeRef<Div>,
    pub following: RwSignal<bool>,
    pub near_top: RwSignal<bool>,
    last_top: StoredValue<i32>,
}

impl Scroll {
    pub fn new() -> Self {
        let this = Self {
            viewport: NodeRef::new(),
            content: NodeRef::new(),
            following: RwSignal::new(true),
            near_top: RwSignal::new(false),
            last_top: StoredValue::new(0),
        };
        let hydrating = Owner::current_shared_context().is_some_and(|page| page.during_hydration());
        Effect::new(move |_| this.observe(hydrating));
        this
    }

    pub fn follow(self) {
        // While it follows already, the observer does the rest.
        if !self.following.get_untracked() {
            self.following.set(true);
            self.move_to(|viewport| viewport.scroll_height());
        }
    }

    pub fn on_scroll(self) {
        let Some(viewport) = self.viewport.try_get_untracked().flatten() else { return };
        let top = viewport.scroll_top();
        let from_end = viewport.scroll_height() - viewport.client_height() - top;
        // Growth never moves the top up, so only the reader can have.
        let following = match top < self.last_top.get_value() {
            true => from_end <= 1,
            false => from_end < NEAR_END_PX || self.following.get_untracked(),
        };
        self.last_top.set_value(top);
        for (signal, value) in [(self.following, following), (self.near_top, top < NEAR_TOP_PX)] {
            if signal.get_untracked() != value {
                signal.set(value);
            }
        }
    }

    fn move_to(self, top: impl FnOnce(&HtmlElement) -> i32) {
        if let Some(viewport) = self.viewport.try_get_untracked().flatten() {
            viewport.set_scroll_top(top(&viewport));
            self.last_top.set_value(viewport.scroll_top());
        }
    }

    /// An observer runs after layout and before painting, so a correction is free and unseen.
    fn observe(self, hydrating: bool) -> Option<()> {
        let (viewport, content) = (self.viewport.get()?, self.content.get()?);
        // The reader may have scrolled before the page was hydrated.
        if hydrating {
            self.last_top.set_value(i32::MAX);
            self.on_scroll();
        }

        let (column, mut first) = (content.clone(), None::<(HtmlElement, i32)>);
        let resized = Closure::<dyn FnMut()>::new(move || {
            if self.following.try_get_untracked() == Some(true) {
                self.move_to(|viewport| viewport.scroll_height());
            } else if let Some((message, offset)) = first.as_ref().filter(|(m, _)| m.is_connected())
            {
                // Earlier messages have come in above it.
                let shift = message.offset_top() - offset;
                if shift != 0 {
                    self.move_to(|viewport| viewport.scroll_top() + shift);
                }
            }
            let message = column.query_selector("article").ok().flatten();
            first = message
                .map(JsCast::unchecked_into::<HtmlElement>)
                .map(|m| (m.clone(), m.offset_top()));
        });
        let observer = ResizeObserver::new(resized.as_ref().unchecked_ref()).ok()?;
        observer.observe(&viewport);
        observer.observe(&content);
        let held = StoredValue::new_local((observer, resized));
        on_cleanup(move || {
            held.try_with_value(|(observer, _)| observer.disconnect());
        });
        Some(())
    }
}
