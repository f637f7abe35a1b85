//! Lets a growing text out at an even pace, and touches only the blocks that have changed.

use super::{Paint, extras, has_ended, text};
use crate::{
    client::browser,
    dom::{layout, morph},
    markdown::Renderer,
    model::{Message, Part},
    ui::{composer::ComposerHandle, scroll::Scroll},
};
use leptos::prelude::*;
use std::{cell::Cell, rc::Rc, time::Duration};
use web_sys::Element;

const FRAME_MS: f64 = 30.0;
/// After a slow frame it rests this many times as long, which leaves a cheap phone time to scroll.
const REST: f64 = 3.0;
/// Each frame shows this share of what is waiting, so any burst is out in about half a second.
const SHARE: usize = 3;
const LEAST_BYTES: usize = 12;

struct Painter {
    node: Element,
    scroll: Option<Scroll>,
    again: Trigger,
    smooth: bool,
    renderer: Renderer,
    /// What the renderer was last given.
    shown: usize,
    ended: bool,
    sources: usize,
    arrivals: u32,
    /// The page holds the server's drawing, which has all extras.
    drawn: bool,
    rests_until: f64,
    has_timer: Rc<Cell<bool>>,
    /// What the browser took to lay out and paint the last change.
    frame_ms: Rc<Cell<f64>>,
}

pub fn new(node: Element, drawn: bool, again: Trigger) -> Paint {
    let mut painter = Painter {
        node,
        scroll: use_context::<ComposerHandle>().map(|composer| composer.scroll),
        again,
        drawn,
        smooth: !browser::matches_media("(prefers-reduced-motion: reduce)"),
        renderer: Renderer::default(),
        shown: 0,
        ended: false,
        sources: 0,
        arrivals: extras::arrivals(),
        rests_until: 0.0,
        has_timer: Rc::default(),
        frame_ms: Rc::default(),
    };
    Box::new(move |reply, index| painter.paint(reply, index))
}

impl Painter {
    fn paint(&mut self, reply: &Message, index: usize) {
        let (text, ended, began) =
            (text(reply, index), has_ended(reply, index), js_sys::Date::now());
        let (sources, arrivals) = (Part::sources(&reply.parts).count(), extras::arrivals());
        let afresh = sources != self.sources
            || (arrivals != self.arrivals && !self.renderer.wants.is_empty())
            || (self.ended && (!ended || text.len() != self.shown))
            || !text.is_char_boundary(self.shown);
        // The clock may have been set back.
        let resting = (0.0..2_000.0).contains(&(self.rests_until - began)) && !ended && !afresh;
        if !resting && (afresh || (text.len(), ended) != (self.shown, self.ended)) {
            if afresh {
                self.renderer = Renderer::citing(Part::sources(&reply.parts).cloned().collect());
            }
            let at_once = ended || afresh || self.shown == 0 || !self.smooth;
            let is_live = !ended || self.shown > 0;
            self.shown = if at_once { text.len() } else { next_stop(text, self.shown) };
            (self.ended, self.sources, self.arrivals) = (ended, sources, arrivals);
            self.draw(&text[..self.shown], afresh);
            let now = js_sys::Date::now();
            self.rests_until =
                now + (REST * (now - began + self.frame_ms.take())).clamp(FRAME_MS, 500.0);
            if is_live {
                self.lay_out_and_time();
            }
        }
        if !self.renderer.wants.is_empty() {
            extras::watch();
        }
        if self.shown < text.len() && !self.has_timer.replace(true) {
            let (again, has_timer) = (self.again, self.has_timer.clone());
            let wake = move || {
                has_timer.set(false);
                again.notify();
            };
            let wait = (self.rests_until - js_sys::Date::now()).clamp(0.0, 1_000.0);
            set_timeout(wake, Duration::from_millis(wait as u64 + 1));
        }
    }

    fn lay_out_and_time(&self) {
        let frame_ms = self.frame_ms.clone();
        let count = move |ms: f64| frame_ms.set(frame_ms.get() + ms);
        let (scroll, count_layout) = (self.scroll, count.clone());
        layout::ahead_of_frame(move |ms| {
            scroll.into_iter().for_each(Scroll::note_layout);
            count_layout(ms);
        });
        request_animation_frame(move || {
            let began = js_sys::Date::now();
            set_timeout(move || count(js_sys::Date::now() - began), Duration::ZERO);
        });
    }

    fn draw(&mut self, text: &str, afresh: bool) {
        let changed = extras::with(|extras| self.renderer.update(text, self.ended, extras));
        let awaits_code = extras::fetch(&self.renderer.wants);
        if !(self.drawn && awaits_code) {
            let from = if std::mem::take(&mut self.drawn) || afresh { 0 } else { changed };
            browser::report(morph::blocks(&self.node, self.renderer.blocks(), from));
        }
    }
}

/// At the end of a word, if one is near.
fn next_stop(text: &str, shown: usize) -> usize {
    let at = text.ceil_char_boundary(
        (shown + ((text.len() - shown) / SHARE).max(LEAST_BYTES)).min(text.len()),
    );
    let near = &text[at..text.floor_char_boundary(at + LEAST_BYTES)];
    at + near.find(char::is_whitespace).unwrap_or(near.len())
}
