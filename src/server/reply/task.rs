//! Asks the model, and hands what it says to the writer.

use super::{
    context,
    draft::Draft,
    seam::Seam,
    title,
    writer::{Ending, Pen},
};
use crate::{
    model::{Error, ErrorKind, Finish, Message, Part, Result, Status, Usage, UserId},
    server::{
        App,
        connections::Route,
        providers::{Output, Request},
    },
};
use std::sync::Arc;

pub struct Task {
    pub app: Arc<App>,
    pub user: UserId,
    /// As it stood at the start: empty, or with the text to continue.
    pub reply: Message,
    pub route: Route,
    pub wants_title: bool,
}

/// What the model has said in this run.
struct Heard {
    draft: Draft,
    seam: Seam,
    has_text: bool,
    usage: Option<Usage>,
    finish: Option<Finish>,
}

impl Task {
    pub async fn run(self, pen: Pen) {
        let (draft, seam) = (Draft::new(&self.reply.parts), Seam::after(&self.reply.text()));
        let mut heard = Heard { draft, seam, has_text: false, usage: None, finish: None };
        // Dropping `listen` closes the provider's connection.
        let outcome = pen.halted().run_until_cancelled(self.listen(&mut heard, &pen)).await;
        let outcome = outcome.map(|outcome| {
            let rest = heard.draft.add(Part::text(heard.seam.finish()));
            pen.write(heard.draft.take());
            outcome.and(rest).and_then(|()| heard.verdict())
        });
        let (status, error) = match outcome {
            None => (pen.halt_status(), None),
            Some(Ok(())) => (Status::Done, None),
            Some(Err(error)) => (Status::Failed, Some(error)),
        };
        let usage = [self.reply.usage, heard.usage].into_iter().flatten().reduce(Usage::plus);
        pen.end(Ending { status, usage, finish: heard.finish, error }).await;
        if self.wants_title && matches!(status, Status::Done | Status::Stopped) {
            title::name_chat(&self.app, &self.user, &self.reply, &self.route).await;
        }
    }

    async fn listen(&self, heard: &mut Heard, pen: &Pen) -> Result<()> {
        let mut answer = self.route.provider.stream(&self.request(&heard.seam).await?).await?;
        while let Some(outputs) = answer.next().await? {
            outputs.into_iter().try_for_each(|output| heard.hear(output))?;
            pen.write(heard.draft.take());
        }
        Ok(())
    }

    async fn request(&self, seam: &Seam) -> Result<Request> {
        let mut history = match &self.reply.parent {
            Some(prompt) => {
                self.app.store.view(&self.user).await?.branch(&self.reply.chat, prompt).await?
            }
            None => Vec::new(),
        };
        history.push(self.reply.clone());
        let turns = context::turns(history, seam.instruction());
        Ok(Request { model: self.route.model.clone(), turns, max_output_tokens: None })
    }
}

impl Heard {
    fn hear(&mut self, output: Output) -> Result<()> {
        match output {
            Output::Text(text) => {
                self.has_text = self.has_text || !text.trim().is_empty();
                self.draft.add(Part::text(self.seam.pass(text)))?;
            }
            // It would come between the two halves of a word, or of a code block.
            Output::Reasoning(_) if self.seam.is_open() => {}
            Output::Reasoning(text) => self.draft.add(Part::reasoning(text))?,
            Output::Source { url, title } => self.draft.add(Part::Source { url, title })?,
            Output::Usage(usage) => self.usage = Some(usage),
            Output::Finish(finish) => self.finish = Some(finish),
            Output::End => {}
        }
        Ok(())
    }

    /// Whether a stream that ended properly was also an answer.
    fn verdict(&self) -> Result<()> {
        match self.finish {
            Some(Finish::ContentFilter) => Err(Error::new(
                ErrorKind::ContentFilter,
                "The provider's content filter ended this reply. Try rewording your message.",
            )),
            Some(Finish::Length) => Ok(()),
            _ if self.has_text => Ok(()),
            _ => Err(Error::new(
                ErrorKind::Overloaded,
                "The model sent an empty reply. Try again, or pick another model.",
            )),
        }
    }
}
