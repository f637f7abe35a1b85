//! What the model has said in one call.

use super::{context::Binding, draft::Draft, seam::Seam};
use crate::{
    model::{Delta, Error, ErrorKind, Finish, Message, Money, Part, Result, Usage},
    server::providers::Output,
};
use std::time::{Duration, Instant};

/// A speed that is measured over less than this says nothing.
const SHORTEST_RUN: Duration = Duration::from_millis(100);

pub struct Heard {
    draft: Draft,
    seam: Seam,
    /// It adds to an earlier call's text, so nothing that it says about whole parts holds.
    continues: bool,
    pub binding: Binding,
    has_answer: bool,
    pub has_calls: bool,
    /// It follows tools' results, after which a model may have nothing to add.
    follows_calls: bool,
    /// The name of the tool that writes artifacts, if the model has it.
    pub artifact_tool: Option<&'static str>,
    has_reasoning: bool,
    /// The provider ran a tool, and counts the request once for each time that it went round.
    pub has_hosted: bool,
    /// When there was first something to show.
    pub began: Option<Instant>,
    /// When the answer followed the reasoning.
    pub thought_until: Option<Instant>,
    pub usage: Option<Usage>,
    pub cost: Option<Money>,
    pub finish: Option<Finish>,
}

impl Heard {
    pub fn after(reply: &Message) -> Self {
        let seam = Seam::of(reply);
        Self {
            draft: Draft::new(&reply.parts),
            continues: seam.is_open(),
            seam,
            binding: Binding::default(),
            has_answer: false,
            has_calls: false,
            follows_calls: reply.parts.contains(&Part::Step),
            artifact_tool: None,
            has_reasoning: false,
            has_hosted: false,
            began: None,
            thought_until: None,
            usage: None,
            cost: None,
            finish: None,
        }
    }

    pub fn hear(&mut self, output: Output) -> Result<()> {
        match output {
            Output::Text(text) => {
                self.has_answer = self.has_answer || !text.trim().is_empty();
                self.draft.add(Part::text(self.seam.pass(text)))?;
            }
            // It would come between the two halves of a word, or of a code block.
            Output::Reasoning(_) if self.seam.is_open() => {}
            Output::Reasoning(text) => {
                self.has_reasoning = true;
                self.draft.add(Part::reasoning(text))?;
            }
            Output::Seal(..) | Output::WasReasoning if self.continues => {}
            Output::Seal(prose, state) => self.draft.seal(prose, self.binding.wrap(state))?,
            Output::WasReasoning => {
                (self.has_answer, self.has_reasoning, self.thought_until) = (false, true, None);
                self.draft.was_reasoning();
            }
            Output::Calling { number, id, name, piece } => {
                let writes_artifact = self.artifact_tool == Some(&name);
                self.draft.calling(number, (id, name), piece, writes_artifact)?;
            }
            Output::Part(part) => self.add(part)?,
            Output::Usage(usage) => self.usage = Some(usage),
            Output::Cost(cost) => self.cost = Some(cost),
            // Calls count for more than the reason: Gemini says `STOP` after them.
            Output::Finish(Finish::Stop) if self.has_calls => self.finish = Some(Finish::ToolCalls),
            Output::Finish(finish) => self.finish = Some(finish),
            Output::End => {}
        }
        if self.has_reasoning && self.has_answer && self.thought_until.is_none() {
            self.thought_until = Some(Instant::now());
        }
        if self.began.is_none() && self.draft.has_news() {
            self.began = Some(Instant::now());
        }
        Ok(())
    }

    fn add(&mut self, mut part: Part) -> Result<()> {
        self.has_calls |= matches!(part, Part::ToolCall { hosted: false, .. });
        self.has_hosted |= matches!(part, Part::ToolCall { hosted: true, .. });
        self.has_answer |= self.has_calls || matches!(part, Part::File { .. });
        if let Some(opaque) = part.opaque_mut() {
            *opaque = opaque.take().map(|state| self.binding.wrap(state));
        }
        self.draft.add(part)
    }

    /// The deltas since the last call.
    pub fn take(&mut self) -> impl Iterator<Item = Delta> {
        self.draft.take()
    }

    /// Gives up what the seam still holds.
    pub fn close(&mut self) -> Result<()> {
        let rest = self.seam.finish();
        self.hear(Output::Text(rest))
    }

    /// Whether a stream that ended properly was also an answer.
    pub fn verdict(&self) -> Result<()> {
        match self.finish {
            Some(Finish::ContentFilter) => Err(Error::new(
                ErrorKind::ContentFilter,
                "The provider's content filter ended this reply. Try rewording your message.",
            )),
            Some(Finish::Length) => Ok(()),
            _ if self.has_answer => Ok(()),
            Some(Finish::Stop) if self.follows_calls && !self.continues && self.usage.is_some() => {
                Ok(())
            }
            _ => Err(Error::new(
                ErrorKind::Overloaded,
                "The model sent an empty reply. Try again, or pick another model.",
            )),
        }
    }

    pub fn tokens_per_second(&self) -> Option<u32> {
        let (usage, took) = (self.usage?, self.began?.elapsed());
        // Hidden thinking was over before the clock started, and so was the first token.
        let before = 1 + if self.has_reasoning { 0 } else { usage.reasoning };
        let tokens = usage.output.checked_sub(before).filter(|tokens| *tokens > 0)?;
        (took >= SHORTEST_RUN).then(|| (f64::from(tokens) / took.as_secs_f64()).round() as u32)
    }
}
