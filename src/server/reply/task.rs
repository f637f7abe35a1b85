//! Asks the model until a reply gets through, and hands what it says to the writer.

use super::{
    attempts::{self, Attempts, Next},
    bill::Bill,
    cache,
    context::{Binding, Fitter, History, Plan},
    drawing::{self, Easel},
    heard::Heard,
    looking_up,
    seam::Seam,
    title,
    writer::{Ending, Pen},
};
use crate::{
    model::{Details, Facts, Finish, Message, Money, Part, PictureWish, Result, Status, UserId},
    server::{
        App,
        connections::Route,
        providers::{Cure, Failure, Outcome, Output, Quirks, Request},
        secrets::random_number,
    },
};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

pub struct Task {
    pub app: Arc<App>,
    pub user: UserId,
    /// As it stood at the start: empty, or with the text to continue.
    pub reply: Message,
    pub route: Route,
    pub wants_title: bool,
    /// Whether the response cache may answer.
    pub may_reuse: bool,
}

/// A task at work.
struct Work<'a> {
    task: &'a mut Task,
    pen: &'a Pen,
    started: Instant,
    /// In the latest call.
    heard: Heard,
    bill: Bill,
    details: Details,
    /// Those that the latest request allowed for.
    quirks: Quirks,
    /// The passages that the model was given. They are shown once it answers.
    sources: Vec<Part>,
}

impl Task {
    pub async fn run(mut self, pen: Pen) {
        let details = self.reply.details.clone();
        let (heard, bill) = (Heard::after(&self.reply), Bill::of(&self.reply));
        let started = Instant::now();
        let quirks = Quirks::default();
        let mut work = Work {
            task: &mut self,
            pen: &pen,
            started,
            heard,
            bill,
            details,
            quirks,
            sources: Vec::new(),
        };
        // Dropping the future closes the provider's connection, or ends a wait.
        let (status, error) = match pen.halted().run_until_cancelled(work.answer()).await {
            None => (pen.halt_status(), None),
            Some(Ok(())) => (Status::Done, None),
            Some(Err(error)) => (Status::Failed, Some(error)),
        };
        let finish = work.heard.finish;
        work.settle();
        let details = Some(Details { activity: None, cost: work.bill.cost(), ..work.details });
        let usage = work.bill.usage;
        pen.end(Ending { status, usage, finish, error, details }).await;
        let name = async {
            if self.wants_title && matches!(status, Status::Done | Status::Stopped) {
                title::name_chat(&self.app, &self.user, &self.reply, &self.route).await;
            }
        };
        tokio::join!(name, crate::server::push::announce(&self.app, &self.user, &self.reply));
    }

    async fn history(&self) -> Result<History> {
        let Message { chat, parent, .. } = &self.reply;
        let mut view = self.app.store.view(&self.user).await?;
        let mut history = History::load(&mut view, chat, parent.as_ref()).await?;
        if let Some(instruction) = Seam::after(&self.reply.text()).instruction() {
            history.push_unfinished(&self.reply, instruction);
        }
        Ok(history)
    }
}

impl Work<'_> {
    async fn answer(&mut self) -> Result<()> {
        let mut history = self.task.history().await?;
        let (app, user) = (self.task.app.clone(), self.task.user.clone());
        if let Some(prompt) = history.prompts().next()
            && let Some(wish) = PictureWish::among(&prompt.parts)?
        {
            let easel = Easel { app: &app, user: &user, reply: &self.task.reply, pen: self.pen };
            easel.draw(prompt, wish, &mut self.details, &mut self.bill).await?;
            self.heard.finish = Some(Finish::Stop);
            return Ok(());
        }
        let entry = cache::Entry::of(&app, &history, &self.task.route.full_name);
        if let Some(entry) = entry.as_ref().filter(|_| self.task.may_reuse)
            && let Some(parts) = entry.read(&app, &user).await?
        {
            return self.reuse(parts);
        }
        while let Some(fallback) = self.persist(&mut history).await? {
            let asked = std::mem::replace(&mut self.task.route, fallback);
            self.details.instead_of = Some(asked.full_name);
            self.report(Some(format!("Asking {} instead…", self.task.route.shown_name)));
            // It may take other files, and other lengths.
            history = self.task.history().await?;
        }
        if let Some(entry) = entry.filter(|_| self.details.instead_of.is_none()) {
            entry.write(&app, &user, &self.task.reply).await;
        }
        Ok(())
    }

    fn reuse(&mut self, parts: Vec<Part>) -> Result<()> {
        parts.into_iter().try_for_each(|part| self.heard.hear(Output::Part(part)))?;
        self.pen.write(self.heard.take());
        (self.heard.finish, self.heard.cost) = (Some(Finish::Stop), Some(Money(0)));
        self.details.reused = true;
        Ok(())
    }

    /// Keeps at one model until it has answered, or until it is the turn of the one returned.
    async fn persist(&mut self, history: &mut History) -> Result<Option<Route>> {
        self.bring_in_files(history).await?;
        let mut fitter = Fitter::new(history, &self.task.route.full_name);
        let mut attempts = Attempts::default();
        loop {
            let plan = self.plan(&mut fitter, history).await;
            let Err(failure) = self.call(&fitter, history, &plan).await else { return Ok(None) };
            // What was shown stays. The user can Continue it.
            if self.heard.began.is_some() {
                return Err(failure.error);
            }
            let fallback = match attempts::is_outage(failure.error.kind)
                && self.details.instead_of.is_none()
            {
                true => self.task.app.connections.fallback(&self.task.route).await,
                false => None,
            };
            let chance = random_number() as f64 / i64::MAX as f64;
            match attempts.next(&failure, fallback.is_some(), chance) {
                Next::Wait(wait) => self.wait(&failure, wait, attempts.retries).await,
                Next::Cure(cure) if self.cure(cure, &mut fitter, history, &plan) => {}
                Next::Fallback => {
                    self.settle();
                    return Ok(fallback);
                }
                Next::Cure(_) | Next::GiveUp => return Err(attempts::last_word(failure)),
            }
            self.settle();
        }
    }

    async fn bring_in_files(&mut self, history: &mut History) -> Result<()> {
        let (app, user, facts) =
            (self.task.app.clone(), self.task.user.clone(), self.task.route.facts);
        let question = looking_up::question(history);
        let long = history.unpack_files(&app, &user, &facts).await?;
        let reply = self.task.reply.clone();
        let report = &mut |words| self.report(Some(words));
        self.sources = looking_up::look_up(
            (&app, &user, &reply),
            history,
            &question,
            &long,
            facts.context,
            report,
        )
        .await?;
        Ok(())
    }

    async fn plan(&mut self, fitter: &mut Fitter, history: &mut History) -> Plan {
        let mut plan = fitter.fit(history, &self.task.route).await;
        if plan.lacks_summary(history) {
            self.report(Some("Summing up the earlier messages…".into()));
            let Task { app, user, route, .. } = &*self.task;
            fitter.summarize((app, user), history, route, &plan, &mut self.bill).await;
            plan = fitter.fit(history, route).await;
        }
        self.details.cut = plan.cut(history);
        plan
    }

    async fn call(&mut self, fitter: &Fitter, history: &History, plan: &Plan) -> Outcome<()> {
        let route = &self.task.route;
        let mut request = fitter.request(history, route, plan)?;
        let has_files = request.parts_mut().any(|part| matches!(part, Part::File { .. }));
        self.quirks = request.quirks;
        self.heard.binding = Binding::of(history, plan, &route.full_name);
        let outcome = self.listen(request).await;
        let rest = self.heard.close();
        self.pen.write(self.heard.take());

        let counted = self.heard.usage.map(|usage| usage.input);
        let telling = counted.filter(|input| *input > 0 && !has_files && !self.heard.has_hosted);
        let proven = self.heard.began.is_some() && !has_files;
        self.details.gauge = Some(fitter.gauge(plan, telling, proven));
        outcome.and(rest.and_then(|()| self.heard.verdict()).map_err(Failure::from))
    }

    async fn listen(&mut self, request: Request) -> Outcome<()> {
        let asked = Instant::now();
        let mut answer = self.task.route.provider.stream(&request).await?;
        // A thousand streams must not each hold a copy of their chat.
        drop(request);
        while let Some(outputs) = answer.next().await? {
            for output in outputs {
                self.hear(output).await?;
            }
            let thought = self.heard.thought_until.filter(|_| self.details.thinking_ms.is_none());
            if let Some(until) = thought {
                self.details.thinking_ms = (until - asked).as_millis().try_into().ok();
            }
            if thought.is_some() || (self.heard.began.is_some() && self.details.activity.is_some())
            {
                self.report(None);
            }
            self.pen.write(self.heard.take());
        }
        Ok(())
    }

    async fn hear(&mut self, mut output: Output) -> Result<()> {
        if let Output::Part(Part::File { url, .. }) = &output {
            let Task { app, user, reply, .. } = &*self.task;
            let base64 = url.split_once(',').unwrap_or_default().1.to_owned();
            output = Output::Part(
                drawing::keep(&Easel { app, user, reply, pen: self.pen }, "picture", base64, None)
                    .await?,
            );
        }
        if matches!(&output, Output::Text(text) | Output::Reasoning(text) if !text.is_empty())
            || matches!(output, Output::Part(_))
        {
            self.sources.drain(..).try_for_each(|source| self.heard.hear(Output::Part(source)))?;
        }
        self.heard.hear(output)
    }

    async fn wait(&mut self, failure: &Failure, wait: Duration, retry: u32) {
        let trouble = attempts::trouble(failure.error.kind);
        let most = attempts::retries(failure.error.kind).max(retry);
        let end = tokio::time::Instant::now() + wait;
        for left in (0..wait.as_secs_f64().round().max(1.0) as u64).rev() {
            let seconds = left + 1;
            self.report(Some(format!(
                "{trouble} Trying again in {seconds} s ({retry} of {most})…"
            )));
            tokio::time::sleep_until(end - Duration::from_secs(left)).await;
        }
        self.report(Some(format!("{trouble} Trying again now ({retry} of {most})…")));
    }

    /// False if the next request would be no different.
    fn cure(
        &mut self,
        cure: Cure,
        fitter: &mut Fitter,
        history: &mut History,
        plan: &Plan,
    ) -> bool {
        let route = &mut self.task.route;
        match cure {
            Cure::Plain | Cure::OtherCapName => route.learn_quirk(cure, self.quirks),
            Cure::NoState => {
                fitter.refused_state = true;
                history.drop_state()
            }
            // A refused PDF does not show that the model is blind.
            Cure::NoImages if history.files().all(|kind| kind.starts_with("image/")) => {
                let news = route.facts.images != Some(false) && history.files().next().is_some();
                if news {
                    route.learn(Facts { images: Some(false), ..Facts::default() });
                }
                news
            }
            Cure::NoImages | Cure::NoOldFiles => history.drop_old_files(),
            Cure::Lighten => history.drop_old_files() || fitter.shorten(history, plan, false, None),
            Cure::Shorten { window, counted } => {
                let context = window.filter(|window| *window >= 256);
                // It may be the chat's own cap that does not fit, and that is now cut to size.
                let caps_anew = history.settings.max_output_tokens.is_some()
                    && context.is_some_and(|size| route.facts.context != Some(size));
                route.learn(Facts { context, ..Facts::default() });
                caps_anew || fitter.shorten(history, plan, context.is_some(), counted)
            }
        }
    }

    /// Puts the latest call on the bill, and makes ready for another.
    fn settle(&mut self) {
        let heard = std::mem::replace(&mut self.heard, Heard::after(&self.task.reply));
        if heard.began.is_some() || heard.usage.is_some() {
            self.bill.add(heard.usage, heard.cost.or(self.task.route.cost(heard.usage)));
        }
        if let Some(began) = heard.began {
            self.details.undercounted |= heard.finish.is_none();
            self.details.first_token_ms = (began - self.started).as_millis().try_into().ok();
            self.details.tokens_per_second = heard.tokens_per_second();
        }
    }

    fn report(&mut self, activity: Option<String>) {
        self.details.activity = activity;
        self.pen.report(&self.task.route.full_name, &self.details);
    }
}
