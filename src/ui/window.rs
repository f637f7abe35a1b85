//! Which stretch of a long branch is in the page. It slides as the reader nears either end.

use super::scroll::{Edge, Scroll};
use crate::{
    client::{Row, Rows},
    model::MessageId,
};
use leptos::prelude::*;
use std::{ops::Range, time::Duration};

const AT_FIRST: usize = 30;
const MOST: usize = 60;
/// Few enough to draw between two frames.
const STEP: usize = 10;

#[derive(Clone, Copy)]
pub struct Window {
    rows: Memo<Rows>,
    first: RwSignal<Option<MessageId>>,
    pub range: Memo<Range<usize>>,
}

impl Window {
    pub fn new(rows: Memo<Rows>, scroll: Scroll) -> Self {
        let first = RwSignal::new(None::<MessageId>);
        let range = Memo::new(move |before: Option<&Range<usize>>| {
            let (first, rows) = (first.read(), &rows.read().rows);
            let (end, following) = (rows.len().saturating_sub(AT_FIRST), scroll.following.get());
            let start = match rows.iter().position(|row| Some(&row.id) == first.as_ref()) {
                Some(start) if following && rows.len() - start > MOST => end,
                Some(start) => start.min(end),
                // It was deleted, or is on another branch.
                None => before.filter(|_| !following).map_or(end, |before| before.start.min(end)),
            };
            start..rows.len().min(start + MOST)
        });
        let this = Self { rows, first, range };
        Effect::new(move || {
            let (count, range) = (rows.read().rows.len(), range.get());
            scroll.cut_short.set_value(range.end < count);
            this.start_at(range.start);
            // Rows may come and go without a change of size, which the observer would miss.
            request_animation_frame(move || scroll.settle(false));
        });
        let is_due = StoredValue::new(false);
        let slide = move || {
            // The chat may have been left.
            if is_due.try_set_value(false).is_some() {
                return;
            }
            let Range { start, end } = range.get_untracked();
            match scroll.edge.get_untracked() {
                Some(Edge::Top) if !scroll.following.get_untracked() => this.slide_up(),
                Some(Edge::Bottom) => {
                    this.start_at(start + STEP.min(rows.read_untracked().rows.len() - end))
                }
                _ => {}
            }
        };
        // Between frames. The edge is told during one, when it may be too late to make up for new rows.
        let slide_soon = move |edge: &Option<Edge>, _: Option<&_>, _| {
            if edge.is_some() && !std::mem::replace(&mut *is_due.write_value(), true) {
                set_timeout(slide, Duration::ZERO);
            }
        };
        Effect::watch(move || scroll.edge.get(), slide_soon, false);
        this
    }

    pub fn shown(self) -> Vec<Row> {
        self.rows.read().rows.get(self.range.get()).unwrap_or_default().to_vec()
    }

    pub fn slide_up(self) {
        self.start_at(self.range.get_untracked().start.saturating_sub(STEP));
    }

    /// False if the branch does not hold it.
    pub fn bring_in(self, id: &MessageId) -> bool {
        let place = self.rows.read_untracked().rows.iter().position(|row| row.id == *id);
        place.map(|place| self.start_at(place.saturating_sub(2 * STEP))).is_some()
    }

    fn start_at(self, place: usize) {
        let id = self.rows.read_untracked().rows.get(place).map(|row| row.id.clone());
        if id != self.first.get_untracked() {
            self.first.set(id);
        }
    }
}
