//! Owns the chat's scrolling: it follows a growing reply only while the reader is at the end, and
//! otherwise keeps what they are reading where it is.

use leptos::{html::Div, prelude::*};
use wasm_bindgen::{JsCast, closure::Closure};
use web_sys::{HtmlElement, ResizeObserver};

/// Scrolling down to within this of the end resumes the following.
const NEAR_END_PX: i32 = 48;
const NEAR_EDGE_PX: i32 = 800;

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Top,
    Bottom,
}

#[derive(Clone, Copy)]
pub struct Scroll {
    pub viewport: NodeRef<Div>,
    pub content: NodeRef<Div>,
    pub following: RwSignal<bool>,
    /// Told anew after each change, for as long as the reader is near one.
    pub edge: RwSignal<Option<Edge>>,
    /// The chat goes on below what is in the page.
    pub cut_short: StoredValue<bool>,
    last_top: StoredValue<i32>,
    /// The first thing in view, and its offset. Only the browser has one.
    anchor: StoredValue<Option<StoredValue<Anchor, LocalStorage>>>,
}

type Anchor = Option<(HtmlElement, i32)>;

impl Scroll {
    pub fn new() -> Self {
        let this = Self {
            viewport: NodeRef::new(),
            content: NodeRef::new(),
            following: RwSignal::new(true),
            edge: RwSignal::new(None),
            cut_short: StoredValue::new(false),
            last_top: StoredValue::new(0),
            anchor: StoredValue::new(None),
        };
        let hydrating = Owner::current_shared_context().is_some_and(|page| page.during_hydration());
        Effect::new(move |_| this.observe(hydrating));
        this
    }

    pub fn follow(self) {
        // While it follows already, the observer does the rest.
        if !self.following.get_untracked() {
            self.following.set(true);
            request_animation_frame(move || self.settle(false));
        }
    }

    /// Puts `target` near the top of the view.
    pub fn show(self, target: &HtmlElement) {
        let Some((viewport, anchor)) = self.parts() else { return };
        anchor.set_value(None);
        viewport.set_scroll_top(target.offset_top() - viewport.client_height() / 6);
        self.last_top.set_value(i32::MAX);
        self.settle(true);
    }

    fn parts(self) -> Option<(web_sys::HtmlDivElement, StoredValue<Anchor, LocalStorage>)> {
        Some((self.viewport.try_get_untracked()??, self.anchor.try_get_value()??))
    }

    /// For after the reader has scrolled, or the content has changed.
    pub fn settle(self, scrolled: bool) {
        let Some((viewport, anchor)) = self.parts() else { return };
        let (mut top, last) = (viewport.scroll_top(), self.last_top.get_value());
        let end = top_at_end(&viewport);
        let held = anchor.get_value().filter(|(element, _)| element.is_connected());
        let shift = held.map_or(0, |(element, offset)| element.offset_top() - offset);
        let was_following = self.following.get_untracked();
        let following = match top < last {
            _ if self.cut_short.get_value() && !was_following => false,
            // Growth never moves the top up, so only the reader can have. The event may be yet to come.
            true if end - top > 1 => false,
            true => was_following || shift == 0,
            false => {
                was_following || (scrolled && top > last && shift == 0 && end - top < NEAR_END_PX)
            }
        };
        let wanted = match following {
            true if !scrolled => end,
            // The browser has pulled it up, since the content is shorter.
            false if shift < 0 && top >= end => last.max(top).saturating_add(shift),
            false => top + shift,
            true => top,
        };
        if wanted != top {
            viewport.set_scroll_top(wanted);
            top = viewport.scroll_top();
        }
        self.last_top.set_value(top);
        anchor.set_value(if following { None } else { first_in_view(&viewport, top) });
        if following != was_following {
            self.following.set(following);
        }
        let near_bottom = self.cut_short.get_value() && end - top < NEAR_EDGE_PX;
        let edge =
            if top < NEAR_EDGE_PX { Some(Edge::Top) } else { near_bottom.then_some(Edge::Bottom) };
        if edge.is_some() || self.edge.get_untracked().is_some() {
            self.edge.set(edge);
        }
    }

    /// For after a layout between frames. If shorter content has pulled the top up, growth before
    /// the frame must not make that look like the reader's doing.
    pub fn note_layout(self) {
        let Some((viewport, _)) = self.parts() else { return };
        let top = viewport.scroll_top();
        if self.following.get_untracked() && top_at_end(&viewport) - top <= 1 {
            self.last_top.set_value(top);
        }
    }

    /// An observer runs after layout and before painting, so a correction is free and unseen.
    fn observe(self, hydrating: bool) -> Option<()> {
        let (viewport, content) = (self.viewport.get()?, self.content.get()?);
        self.anchor.set_value(Some(StoredValue::new_local(None)));
        // The reader may have scrolled before the page was hydrated.
        if hydrating {
            self.last_top.set_value(i32::MAX);
            untrack(|| self.settle(true));
        }
        let resized = Closure::<dyn FnMut()>::new(move || self.settle(false));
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

fn top_at_end(viewport: &HtmlElement) -> i32 {
    viewport.scroll_height() - viewport.client_height()
}

/// The first message or block that begins in view, or else the last.
fn first_in_view(viewport: &HtmlElement, top: i32) -> Anchor {
    let all = viewport
        .query_selector_all(".messages > article, .messages > article > .markdown > div")
        .ok()?;
    let get = |at: u32| Some(all.get(at)?.unchecked_into::<HtmlElement>());
    let (mut low, mut high) = (0, all.length().checked_sub(1)?);
    while low < high {
        let middle = (low + high) / 2;
        if get(middle)?.offset_top() < top { low = middle + 1 } else { high = middle }
    }
    let below_view = get(low)?.offset_top() > top + viewport.client_height();
    get(if below_view { low.saturating_sub(1) } else { low })
        .map(|element| (element.clone(), element.offset_top()))
}
