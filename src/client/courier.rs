//! Delivers the outbox's items, one at a time, and tries again while the server is out of reach.

use super::{Client, sync::unless_silent};
use crate::{
    api,
    model::{ErrandId, Error, ErrorKind, Refusal},
};
use futures::FutureExt;
use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};

const FIRST_WAIT_MS: u32 = 1_000;
const LONGEST_WAIT_MS: u32 = 30_000;
/// The tab that has made an item usually delivers it well within this.
const HEAD_START_MS: u32 = 3_000;

#[derive(Default)]
pub(super) struct Courier {
    /// Counts the tries. Only the last goes on to the next.
    tries: u32,
    under_way: bool,
    failures: u32,
}

impl Client {
    pub(super) fn start_courier(self) {
        let due = Memo::new(move |_| self.due());
        Effect::new(move |_| {
            let id = due.get()?;
            let foreign = untrack(|| self.outbox.item(&id))?.foreign;
            spawn_local(async move {
                if foreign {
                    TimeoutFuture::new(HEAD_START_MS).await;
                }
                if due.get_untracked() == Some(id) {
                    self.deliver();
                }
            });
            Some(())
        });
    }

    fn due(self) -> Option<ErrandId> {
        self.outbox.next(|item| {
            item.errand
                .prompt()
                .is_some_and(|p| self.is_rewording(&p.id) || !self.are_uploaded(&p.attached))
        })
    }

    /// For when the connection is new: a try that is under way may hang on the old one.
    pub(super) fn deliver_afresh(self) {
        self.courier.update_value(|courier| (courier.under_way, courier.failures) = (false, 0));
        self.deliver();
    }

    /// Sends the next item, unless one is under way.
    pub(super) fn deliver(self) {
        if self.courier.read_value().under_way {
            return;
        }
        let Some(item) = untrack(|| self.outbox.item(&self.due()?)) else { return };
        self.courier
            .update_value(|courier| (courier.tries, courier.under_way) = (courier.tries + 1, true));
        let (this_try, user) =
            (self.courier.read_value().tries, self.account.read_value().id.clone());
        let is_last = move || self.courier.read_value().tries == this_try;
        let chat = item.errand.prompt().map(|prompt| prompt.chat.clone());
        // Polling once sends the request now, ahead of the drawing that the new item has set off.
        let call = api::outbox::send(Some(user), item.id.clone(), item.errand);
        let mut call = unless_silent(call).boxed_local();
        let at_once = (&mut call).now_or_never();
        spawn_local(async move {
            let answer = if let Some(answer) = at_once { answer } else { call.await };
            // While the stream is down too, a fault is the whole server's, and not this item's.
            let is_outage =
                |error: &Error| error.kind == ErrorKind::Internal && !self.online.get_untracked();
            let answer = answer.filter(|answer| !answer.as_ref().is_err_and(is_outage));
            let answer = answer.unwrap_or_else(|| Err(Error::unreachable()));
            if !is_last() {
                return;
            } else if answer.as_ref().is_err_and(|error| error.is(Refusal::SignedOut)) {
                return self.start_over().await;
            }
            let stored = answer.as_ref().is_ok_and(|delivery| delivery.done);
            self.courier.write_value().under_way = false;
            self.outbox.settle(&item.id, answer);
            chat.into_iter().filter(|_| stored).for_each(|chat| self.stop_if_asked(chat));
            let failures = std::mem::take(&mut self.courier.write_value().failures);
            if untrack(|| self.outbox.is_stalled()) {
                self.courier.write_value().failures = failures + 1;
                TimeoutFuture::new((FIRST_WAIT_MS << failures.min(8)).min(LONGEST_WAIT_MS)).await;
            }
            if is_last() {
                self.deliver();
            }
        });
    }
}
