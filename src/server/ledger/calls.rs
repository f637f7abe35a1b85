//! Each kind of paid call, and what is reserved for it.

use super::{Charge, Ledger, charge::Quote};
use crate::{
    model::{
        Error, Part, Result, Usage, UserId,
        voice::{self, SECOND_BYTES},
    },
    server::{
        connections::Route,
        providers::{
            self, Commission, Completion, Embedding, Outcome, Output, PictureTokens, Request,
            Sound, Stroke, guess_tokens,
        },
        store::{CallNote, Purpose},
    },
};
use std::sync::Arc;

const STRETCH: u32 = 1_000;
/// Reasoning may be hidden, and is then known only at the end.
const REASONING_STRETCH: u32 = 8_000;
/// For a call that does not stream, and has no cap.
const USUAL_OUTPUT: u32 = 2_000;
/// The pages that a provider's own search reads.
const SEARCH_INPUT: u32 = 8_000;
/// A large picture of high quality.
const PICTURE_OUTPUT: u32 = 6_500;
const PICTURE_INPUT: u32 = 1_000;
/// As OpenAI counts sound. `scripts/refresh-prices` has the same figure.
const TOKENS_IN_A_MINUTE: usize = 1_000;

/// A picture that is being drawn and paid for.
pub struct Drawing {
    drawing: providers::Drawing,
    route: Route,
    charge: Option<Charge>,
}

fn quote(purpose: Purpose, route: &Route, input: u32, output: u32) -> Quote {
    let cost = route.cost(Some(Usage { input, output, ..Usage::default() }));
    Quote { purpose, input, output, cost, stretch: 0, note: CallNote::default() }
}

fn error_of<T>(outcome: &Outcome<T>) -> Option<&Error> {
    outcome.as_ref().err().map(|failure| &failure.error)
}

impl Ledger {
    /// For a call that streams. Its caller has the charge hear it, keep up with it, and settle.
    pub async fn reserve_reply(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        (input, cap): (u32, Option<u32>),
        note: CallNote,
    ) -> Result<Charge> {
        let stretch = if route.facts.reasoning == Some(true) { REASONING_STRETCH } else { STRETCH };
        let stretch = stretch.min(cap.unwrap_or(u32::MAX));
        self.reserve(user, route, Quote { stretch, note, ..quote(Purpose::Reply, route, input, 0) })
            .await
    }

    pub async fn complete(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        purpose: Purpose,
        request: &Request,
    ) -> Outcome<Completion> {
        let texts = request.turns.iter().flat_map(|turn| &turn.parts).filter_map(Part::prose);
        let input = texts
            .map(guess_tokens)
            .fold(if request.searches { SEARCH_INPUT } else { 0 }, u32::saturating_add);
        let output = request.max_output_tokens.unwrap_or(USUAL_OUTPUT);
        let mut charge = self.reserve(user, route, quote(purpose, route, input, output)).await?;
        let answer = charge.provider.ask(request, false).await;
        charge.accepted = answer.is_ok();
        let outcome = async { answer?.whole().await }.await;
        if let Ok(answer) = &outcome {
            charge.hear(
                &answer.usage.map_or_else(|| Output::Text(answer.text.clone()), Output::Usage),
            );
            charge.reported_cost = answer.cost;
        }
        charge.settle(error_of(&outcome)).await;
        outcome
    }

    /// With the tokens that it took.
    pub async fn embed(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        texts: &[&str],
        what: Embedding,
    ) -> Outcome<(Vec<Vec<f32>>, u32)> {
        let input = texts.iter().map(|text| guess_tokens(text)).fold(0, u32::saturating_add);
        let mut charge =
            self.reserve(user, route, quote(Purpose::Embedding, route, input, 0)).await?;
        let outcome = charge.provider.embed(&route.model, texts, what).await;
        if let Ok((_, Some(input))) = outcome {
            charge.hear(&Output::Usage(Usage { input, ..Usage::default() }));
        }
        match what {
            Embedding::Question => charge.settle_unless_done(error_of(&outcome)).await,
            _ => charge.settle(error_of(&outcome)).await,
        }
        outcome.map(|(vectors, counted)| (vectors, counted.unwrap_or(input)))
    }

    pub async fn transcribe(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        sound: &[u8],
    ) -> Outcome<String> {
        let input = (sound.len() * TOKENS_IN_A_MINUTE).div_ceil(60 * SECOND_BYTES) as u32;
        let mut quote = quote(Purpose::Transcription, route, input, 0);
        quote.cost = route.speech_cost(sound.len().div_ceil(SECOND_BYTES), 0).or(quote.cost);
        let (cost, mut charge) = (quote.cost, self.reserve(user, route, quote).await?);
        let outcome = charge.provider.transcribe(&route.model, voice::wav(sound)).await;
        if let Ok((_, Some(usage))) = outcome {
            charge.hear(&Output::Usage(usage));
            charge.reported_cost = cost;
        }
        charge.settle_unless_done(error_of(&outcome)).await;
        outcome.map(|(words, _)| words)
    }

    pub async fn speak(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        voice: Option<&str>,
        text: &str,
    ) -> Outcome<Sound> {
        let mut quote = quote(Purpose::Speech, route, guess_tokens(text), 0);
        quote.cost = route.speech_cost(0, text.chars().count()).or(quote.cost);
        let charge = self.reserve(user, route, quote).await?;
        let outcome = charge.provider.speak(&route.model, voice, text).await;
        charge.settle_unless_done(error_of(&outcome)).await;
        outcome
    }

    pub async fn draw(
        self: &Arc<Self>,
        user: &UserId,
        route: &Route,
        commission: &Commission,
    ) -> Outcome<Drawing> {
        if !self.site.standing(user).await?.tier.has_toolset("pictures") {
            return Err(Error::forbidden("Your tier does not include pictures.").into());
        }
        let most = PictureTokens {
            text_in: guess_tokens(&commission.prompt),
            picture_in: PICTURE_INPUT * commission.sources.len() as u32,
            text_out: 0,
            picture_out: PICTURE_OUTPUT,
        };
        let mut quote = quote(Purpose::Picture, route, most.usage().input, PICTURE_OUTPUT);
        quote.cost = route.picture_cost(most).or(quote.cost);
        let mut charge = self.reserve(user, route, quote).await?;
        let drawing = charge.provider.draw(commission).await;
        charge.accepted = drawing.is_ok();
        match drawing {
            Ok(drawing) => Ok(Drawing { drawing, route: route.clone(), charge: Some(charge) }),
            Err(failure) => {
                charge.settle(Some(&failure.error)).await;
                Err(failure)
            }
        }
    }
}

impl Drawing {
    pub async fn next(&mut self) -> Outcome<Stroke> {
        let stroke = self.drawing.next().await;
        if let Some(mut charge) = self.charge.take_if(|_| !matches!(stroke, Ok(Stroke::Sketch(_))))
        {
            if let Ok(Stroke::Done { tokens: Some(tokens), .. }) = stroke {
                charge.hear(&Output::Usage(tokens.usage()));
                charge.reported_cost = self.route.picture_cost(tokens);
            }
            charge.settle(error_of(&stroke)).await;
        }
        stroke
    }
}
