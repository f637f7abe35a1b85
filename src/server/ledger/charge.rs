//! One paid call, from its reservation to its entry in the ledger.

use super::{Ledger, Payers, budget};
use crate::{
    model::{Error, ErrorKind, Money, Result, Usage, UserId},
    server::{
        connections::Route,
        providers::{Output, Provider, hundredths_of_tokens},
        secrets::random_number,
        store::{Amount, CallNote, CallState, Entry, Purpose, now},
        trace,
    },
};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::task::JoinHandle;

/// How long a reply's end waits for its entry, which goes on being tried for about half an hour.
const PATIENCE: Duration = Duration::from_secs(2);
const TRIES: u32 = 11;

/// What a call is expected to take.
pub(super) struct Quote {
    pub purpose: Purpose,
    pub input: u32,
    /// All that a call may write which cannot be stopped halfway.
    pub output: u32,
    pub cost: Option<Money>,
    /// The output that is reserved at a time for one that can.
    pub stretch: u32,
    pub note: CallNote,
}

/// Dropped unsettled, it settles as a call that was stopped.
pub struct Charge {
    /// With the user's own key, if they have one.
    pub provider: Provider,
    ledger: Arc<Ledger>,
    payers: Payers,
    /// As it is reserved.
    entry: Entry,
    stretch: u32,
    /// `None` until the call may begin.
    began: Option<Instant>,
    is_open: bool,
    reported: Option<Usage>,
    pub(super) reported_cost: Option<Money>,
    /// The hundredths of a token that were heard since the last report.
    unreported: u64,
    /// The provider has answered with success, and so is at work.
    pub accepted: bool,
    finished: bool,
}

impl Ledger {
    pub(super) async fn reserve(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        quote: Quote,
    ) -> Result<Charge> {
        let (payers, own_key) = self.payers(user, route).await?;
        // An admin can give a price only to a model that chats, so these count in tokens alone where none is known.
        let may_lack_price =
            [Purpose::Embedding, Purpose::Transcription, Purpose::Speech].contains(&quote.purpose);
        payers.check_priced(&route.shown_name, quote.cost.is_some() || may_lack_price)?;
        let entry = Entry {
            id: random_number(),
            at: now(),
            user: user.clone(),
            request: trace::current().unwrap_or_default(),
            purpose: quote.purpose,
            model: route.full_name.clone(),
            state: CallState::Reserved,
            lease: (self.lease)(),
            input: quote.input,
            output: quote.output,
            cost: quote.cost,
            own_key: own_key.is_some(),
            note: CallNote { price: route.facts.price, ..quote.note },
        };
        let mut charge = Charge {
            provider: route.provider.with_key(own_key),
            ledger: self.clone(),
            payers,
            entry,
            stretch: quote.stretch,
            began: None,
            is_open: true,
            reported: None,
            reported_cost: None,
            unreported: 0,
            accepted: false,
            finished: false,
        };
        if payers.are_set() {
            let needs = charge.entry.amount();
            charge
                .hold(needs)
                .await
                .inspect_err(|error| charge.is_open = error.kind != ErrorKind::Budget)?;
        } else {
            // Nothing can refuse it, so the first token need not wait for the disk.
            let (store, entry) = (self.store.clone(), charge.entry.clone());
            tokio::spawn(async move {
                if store.save_entry(&entry).await.is_err() {
                    tracing::warn!("a call is not in the ledger until it ends");
                }
            });
        }
        charge.began = Some(Instant::now());
        Ok(charge)
    }
}

impl Charge {
    /// Reserves what it `needs` beyond what it has, and another stretch of output.
    async fn hold(&mut self, needs: Amount) -> Result<()> {
        let mut turn = self.ledger.store.turn_at_books().await?;
        let mut lines = self.payers.lines(&mut turn.books(), &self.entry.user).await?;
        // What a running call holds, it has used up.
        lines
            .iter_mut()
            .filter(|_| self.began.is_some())
            .for_each(|line| line.spend(self.entry.amount()));
        let price = self
            .entry
            .note
            .price
            .map_or(Money(0), |price| price.rates_for(self.entry.input).output);
        let granted = budget::grant(&lines, needs, self.stretch, price, now())?;
        let mut entry = self.entry.clone();
        if self.stretch > 0 {
            let usage = self.so_far();
            (entry.input, entry.output) = (usage.input, usage.output.saturating_add(granted));
            entry.cost = self.price_of(Usage { output: entry.output, ..usage });
        }
        turn.save(&entry).await?;
        self.entry = entry;
        Ok(())
    }

    fn price_of(&self, usage: Usage) -> Option<Money> {
        self.entry.note.price.map(|price| price.of(usage))
    }

    pub fn so_far(&self) -> Usage {
        let usage = self.reported.unwrap_or(Usage { input: self.entry.input, ..Usage::default() });
        let guessed = self.unreported.div_ceil(100).try_into().unwrap_or(u32::MAX);
        Usage { output: usage.output.saturating_add(guessed), ..usage }
    }

    pub fn hear(&mut self, output: &Output) {
        match output {
            Output::Text(text) | Output::Reasoning(text) | Output::Calling { piece: text, .. } => {
                self.unreported += hundredths_of_tokens(text);
                if let (Some(began), None) = (self.began, self.entry.note.first_token_ms) {
                    self.entry.note.first_token_ms = began.elapsed().as_millis().try_into().ok();
                }
            }
            Output::Usage(usage) => {
                // Some report only the input until their last chunk.
                if usage.output > self.reported.map_or(0, |earlier| earlier.output) {
                    self.unreported = 0;
                }
                self.reported = Some(*usage);
            }
            Output::Cost(cost) => self.reported_cost = Some(*cost),
            Output::Finish(_) => self.finished = true,
            _ => {}
        }
    }

    /// Reserves more for a stream that has outgrown what it had. An error means that it must stop.
    pub async fn keep_up(&mut self) -> Result<()> {
        let usage = self.so_far();
        if !self.payers.are_set() || self.finished || usage.output < self.entry.output {
            return Ok(());
        }
        let (has, taken) = (self.entry.amount(), Amount::of(usage.tokens(), self.price_of(usage)));
        let needs = Amount { tokens: taken.tokens - has.tokens, cost: taken.cost - has.cost };
        Box::pin(self.hold(needs)).await
    }

    pub async fn settle(mut self, error: Option<&Error>) {
        if tokio::time::timeout(PATIENCE, self.close(error)).await.is_err() {
            tracing::warn!("the ledger is slow to record a call");
        }
    }

    /// For a call whose result someone is waiting for. If that has come, it settles by itself.
    pub(super) async fn settle_unless_done(self, error: Option<&Error>) {
        if error.is_some() {
            self.settle(error).await;
        }
    }

    fn close(&mut self, error: Option<&Error>) -> JoinHandle<()> {
        self.is_open = false;
        let (ledger, entry) = (self.ledger.clone(), self.outcome(error));
        tokio::spawn(async move {
            for tries in 0..TRIES {
                if ledger.settle(&entry).await.is_ok() {
                    return;
                }
                tokio::time::sleep(Duration::from_secs(1 << tries)).await;
            }
            tracing::error!("a call could not be settled, and will be estimated");
        })
    }

    fn outcome(&self, error: Option<&Error>) -> Entry {
        let is_silent = self.reported.is_none() && self.unreported == 0;
        // After a time-out, a stop or a broken answer, the model may well have been at work.
        let is_refusal = |error: &Error| match error.kind {
            ErrorKind::Timeout => false,
            ErrorKind::Network => !self.accepted,
            _ => true,
        };
        let was_refused = is_silent && error.is_some_and(is_refusal);
        let (state, usage, cost) = match self.reported {
            Some(usage) if self.finished || self.stretch == 0 => {
                (CallState::Reported, usage, self.price_of(usage))
            }
            _ if was_refused || self.began.is_none() => {
                (CallState::Estimate, Usage::default(), Some(Money(0)))
            }
            _ if is_silent && self.stretch == 0 => {
                let Entry { input, output, cost, .. } = self.entry;
                (CallState::Estimate, Usage { input, output, ..Usage::default() }, cost)
            }
            _ => (CallState::Estimate, self.so_far(), self.price_of(self.so_far())),
        };
        let note = CallNote {
            ms: self.began.and_then(|began| began.elapsed().as_millis().try_into().ok()),
            error: error.cloned(),
            cut_short: self.stretch > 0 && !self.finished,
            ..self.entry.note.clone()
        };
        let (input, output, cost) = (usage.input, usage.output, self.reported_cost.or(cost));
        Entry { state, input, output, cost, note, ..self.entry.clone() }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        // Without a runtime the server is stopping, and its next start settles this.
        if self.is_open && tokio::runtime::Handle::try_current().is_ok() {
            self.close(None);
        }
    }
}
