//! The real writer and committer, with a test in the place of the models and of the clock.

use super::{
    Started,
    committer::{Committer, Scope},
    writer::{Ending, Pen, Writer},
};
use crate::{
    model::{Delta, Event, Part, Status},
    server::{bus::Bus, store::Store},
};
use futures::FutureExt;
use std::sync::Arc;

pub struct Replies {
    pub writer: Arc<Writer>,
    bus: Arc<Bus>,
    committer: Committer,
    /// Each with the bytes that it has said.
    pens: Vec<(Pen, u32)>,
}

impl Replies {
    pub async fn new(store: Store, bus: Arc<Bus>) -> Self {
        let (writer, committer) = Writer::prepare(store, bus.clone(), "node".into()).await.unwrap();
        Self { writer, bus, committer, pens: Vec::new() }
    }

    pub fn adopt(&mut self, started: Started) {
        self.pens.extend(started.0.into_iter().map(|(_, pen)| (pen, 0)));
    }

    pub fn running(&self) -> usize {
        self.pens.len()
    }

    pub fn say(&mut self, reply: usize, text: String) {
        let (pen, said) = &mut self.pens[reply];
        let offset = std::mem::replace(said, *said + text.len() as u32);
        pen.write(std::iter::once(match offset {
            0 => Delta::Put { index: 0, part: Part::text(text) },
            _ => Delta::Append { index: 0, offset, text },
        }));
    }

    pub fn end(&mut self, reply: usize) {
        let (pen, _) = self.pens.remove(reply);
        let status = if pen.halted().is_cancelled() { pen.halt_status() } else { Status::Done };
        // The next round stores it.
        pen.end(Ending::bare(status)).now_or_never();
    }

    pub async fn commit(&mut self, checkpoint: bool) {
        self.committer.round(if checkpoint { Scope::Checkpoint } else { Scope::Tick }).await;
    }

    /// Breaks "commit, then publish".
    pub fn publish_uncommitted(&self) {
        for reply in self.writer.state.lock().replies.values() {
            let (chat, message) = (reply.saved.chat.clone(), reply.saved.id.clone());
            self.bus.publish(
                &reply.user,
                Event::Deltas { chat, message, deltas: reply.pending.clone() },
            );
        }
    }
}
