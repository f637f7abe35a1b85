//! Asks a model for a short piece of work, such as a title. It does not stream.

use super::attempts::{Attempts, Next};
use crate::{
    model::{Effort, ErrorKind, Result, UserId},
    server::{
        App,
        connections::Route,
        providers::{Completion, Outcome, Request},
        store::Purpose,
    },
};
use std::time::Duration;

/// A reply may be waiting for this work.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub async fn ask(
    payer: (&App, &UserId),
    route: &Route,
    purpose: Purpose,
    question: String,
    tokens: u32,
) -> Result<Completion> {
    // Thinking comes out of the cap, and not every model can be kept from it.
    let thinking = match route.facts.reasoning {
        Some(true) => 1_000,
        None => 250,
        Some(false) => 0,
    };
    let cap = tokens + thinking.min(route.facts.context.map_or(u32::MAX, |window| window / 16));
    let request = Request { max_output_tokens: Some(cap), ..route.request() }.asking(question);
    if route.facts.reasoning == Some(true) {
        let hasty = Request { effort: Some(Effort::None), ..request.clone() };
        match persist(payer, route, purpose, hasty).await {
            Err(failure) if failure.error.kind == ErrorKind::Invalid => {}
            answer => return Ok(answer?),
        }
    }
    Ok(persist(payer, route, purpose, request).await?)
}

/// Gets past the server's quirks, and waits out one failure.
async fn persist(
    (app, user): (&App, &UserId),
    route: &Route,
    purpose: Purpose,
    mut request: Request,
) -> Outcome<Completion> {
    let mut attempts = Attempts::default();
    loop {
        request.quirks = route.request().quirks;
        let failure = match app.ledger.complete(user, route, purpose, &request).await {
            Err(failure) if attempts.retries == 0 => failure,
            last => return last,
        };
        match attempts.next(&failure, false, 0.5) {
            Next::Cure(cure) if route.learn_quirk(cure, request.quirks) => {}
            Next::Wait(wait)
                if wait <= LONGEST_WAIT && failure.error.kind != ErrorKind::Timeout =>
            {
                tokio::time::sleep(wait).await;
            }
            _ => return Err(failure),
        }
    }
}
