//! Asks a model for a short piece of work, such as a title. It does not stream.

use crate::{
    model::{Effort, ErrorKind, Result},
    server::{
        connections::Route,
        providers::{Completion, Request},
    },
};

pub async fn ask(route: &Route, question: String, tokens: u32) -> Result<Completion> {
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
        match route.provider.complete(&hasty).await {
            Err(failure) if failure.error.kind == ErrorKind::Invalid => {}
            answer => return Ok(answer?),
        }
    }
    Ok(route.provider.complete(&request).await?)
}
