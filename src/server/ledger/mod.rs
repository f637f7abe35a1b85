//! Every paid call goes through here: it is reserved before it begins, and settled after it.

mod budget;
mod calls;
mod charge;

pub use budget::Line;
pub use charge::Charge;

use super::{
    connections::Route,
    metrics::Metrics,
    providers::guess_tokens,
    secrets::Vault,
    site::{Budget, Site},
    store::{Amount, Books, CallState, Entry, Lease, Purpose, Store, now},
};
use crate::model::{Error, ErrorKind, Message, Money, Part, Refusal, Result, Usage, UserId};
use std::sync::Arc;

/// Beside its words, the least that a message and the start of its answer take.
const LEAST_TOKENS: u32 = 16;

/// The share of a budget from which its user is warned.
const LOW: f64 = 0.2;

pub struct Ledger {
    pub store: Store,
    pub site: Arc<Site>,
    pub vault: Arc<Vault>,
    pub metrics: Arc<Metrics>,
    /// This process's. What is reserved under a lease that has ended was cut off by a crash.
    pub lease: Box<dyn Fn() -> Lease + Send + Sync>,
}

/// The budgets that pay for a call.
#[derive(Clone, Copy, Default)]
struct Payers {
    own: Budget,
    site: Budget,
}

impl Payers {
    fn are_set(&self) -> bool {
        self.own.is_set() || self.site.is_set()
    }

    async fn lines(&self, books: &mut Books<'_>, user: &UserId) -> Result<Vec<Line>> {
        let (time, mut lines) = (now(), Vec::new());
        for (budget, scope) in [(&self.own, Some(user)), (&self.site, None)] {
            if budget.is_set() {
                let tally =
                    books.tally(scope, super::site::Period::ALL.map(|p| p.around(time).0)).await?;
                lines.extend(budget::lines(budget, &tally, scope.is_none(), time));
            }
        }
        Ok(lines)
    }

    /// Or a model without a price would be a way around the cap.
    fn check_priced(&self, model: &str, is_priced: bool) -> Result<()> {
        match is_priced || !(self.own.counts_money() || self.site.counts_money()) {
            true => Ok(()),
            false => Err(Error::new(ErrorKind::Budget, format!(
"{model} has no price, so it cannot be paid from a budget. Pick another model, or ask an admin to give it a price.")).because(Refusal::Forbidden)),
        }
    }
}

impl Ledger {
    /// With the user's own key for this route, if they have one. No budget pays then.
    async fn payers(&self, user: &UserId, route: &Route) -> Result<(Payers, Option<String>)> {
        let standing = self.site.standing(user).await?;
        let Some(sealed) = standing.sealed_keys.get(&route.connection().name) else {
            return Ok((Payers { own: standing.tier.budget, site: self.site.rules().cap }, None));
        };
        let key = self.vault.open(sealed, &own_key_place(user, &route.connection().address));
        let stale = || {
            Error::forbidden(
                "Your own key no longer fits its connection. Enter it again in Settings, under Security and privacy.",
            )
        };
        Ok((Payers::default(), Some(key.ok_or_else(stale)?)))
    }

    /// The user's budgets, and then the site's.
    pub async fn lines(&self, user: &UserId) -> Result<Vec<Line>> {
        let payers = Payers {
            own: self.site.standing(user).await?.tier.budget,
            site: self.site.rules().cap,
        };
        payers.lines(&mut self.store.view(user).await?.books(), user).await
    }

    /// Words for the user, once a budget that pays for this model is nearly used up.
    pub async fn warning(&self, user: &UserId, route: &Route) -> Result<Option<String>> {
        let (payers, _) = self.payers(user, route).await?;
        if !payers.are_set() {
            return Ok(None);
        }
        let lines = payers.lines(&mut self.store.view(user).await?.books(), user).await?;
        let tightest = lines.into_iter().min_by(|a, b| a.share_left().total_cmp(&b.share_left()));
        let low = tightest.filter(|line| line.share_left() < LOW);
        Ok(low.map(|line| {
            format!("{} left {}", line.written(line.limit - line.spent), line.period.current())
        }))
    }

    /// Refuses a message at once where its call would plainly be refused.
    pub async fn check(
        &self,
        mut books: Books<'_>,
        user: &UserId,
        route: &Route,
        prompt: &Message,
    ) -> Result<()> {
        let (payers, _) = self.payers(user, route).await?;
        if !payers.are_set() {
            return Ok(());
        }
        let input = prompt.texts().map(guess_tokens).fold(LEAST_TOKENS, u32::saturating_add);
        let cost = route.cost(Some(Usage { input, ..Usage::default() }));
        payers.check_priced(&route.shown_name, cost.is_some())?;
        let needs = Amount::of(input.into(), cost);
        budget::grant(&payers.lines(&mut books, user).await?, needs, 0, Money(0), now()).map(drop)
    }

    /// Settles what a crash has left reserved. A reply's output is taken from the text that was saved.
    pub async fn recover(&self) -> Result<()> {
        for mut entry in self.store.abandoned_entries().await? {
            if entry.purpose == Purpose::Reply {
                entry.output = self.said(&entry).await?.saturating_sub(entry.note.said_before);
                let usage = Usage { input: entry.input, output: entry.output, ..Usage::default() };
                entry.cost = entry.note.price.map(|price| price.of(usage));
            }
            self.settle(&Entry { state: CallState::Estimate, ..entry }).await?;
        }
        Ok(())
    }

    async fn said(&self, entry: &Entry) -> Result<u32> {
        let Some(request) = self.store.request(&entry.request).await? else { return Ok(0) };
        let reply =
            self.store.view(&entry.user).await?.find_message(&request.chat, &request.reply).await?;
        Ok(reply.as_ref().map_or(0, said_in))
    }

    async fn settle(&self, entry: &Entry) -> Result<()> {
        self.store.save_entry(entry).await?;
        self.metrics.count_call(entry);
        Ok(())
    }
}

/// The guessed tokens of a reply's text and reasoning.
pub fn said_in(reply: &Message) -> u32 {
    reply.parts.iter().filter_map(Part::prose).map(guess_tokens).fold(0, u32::saturating_add)
}

/// What a user's own key is sealed to.
pub fn own_key_place(user: &UserId, address: &str) -> String {
    format!("own key {user} {address}")
}
