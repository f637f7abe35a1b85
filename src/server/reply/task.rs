//! One run of a reply: the model and its tools in turn, until it has answered or the user is asked.
//!
//! A future is as large as its largest step, and thousands stream at once. So the steps around the
//! stream are boxed, here and in `work.rs`.

use super::{
    briefing::Briefing,
    cache,
    calls::Calls,
    context::{Fitter, History},
    course::{self, Standing},
    drawing::Easel,
    heard::Heard,
    learning, looking_up,
    seam::Seam,
    title,
    work::Work,
    writer::{Ending, Pen},
};
use crate::{
    model::{
        Details, Error, Finish, Message, Money, Part, PictureWish, Result, Status, ToolState,
        UserId,
    },
    server::{
        App,
        connections::Route,
        store::RequestEnd,
        tools::{BuiltIn, Toolbox},
        trace,
    },
};
use std::sync::Arc;

pub struct Task {
    pub app: Arc<App>,
    pub user: UserId,
    /// What the inspector knows this run by.
    pub request: String,
    /// As it stood at the start of the latest step.
    pub reply: Message,
    pub route: Route,
    pub wants_title: bool,
    /// Whether the response cache may answer.
    pub may_reuse: bool,
    /// Whether its prompt may change the user's memory.
    pub learns: bool,
}

/// A chat as one model gets it.
struct Setup {
    history: History,
    /// `None` until the files are brought in.
    fitter: Option<Fitter>,
}

impl Task {
    pub async fn run(mut self, pen: Pen) {
        let mut work = Work::new(&mut self, &pen);
        // Dropping the future closes the provider's connection, cancels calls, or ends a wait.
        let (status, error) = match pen.halted().run_until_cancelled(work.answer()).await {
            None => (pen.halt_status(), None),
            Some(Ok(status)) => (status, None),
            Some(Err(error)) => {
                (Status::Failed, Some(Error { request: trace::current(), ..error }))
            }
        };
        if let Some(charge) = work.charge.take() {
            charge.settle(None).await;
        }
        work.settle();
        let Work { finish, bill, details, under_way, remembers, to_name, .. } = work;
        let first_token_ms = details.first_token_ms;
        let details = Some(Details { activity: None, cost: bill.cost(), ..details });
        pen.end(Ending { status, usage: bill.usage, finish, error: error.clone(), details }).await;
        // It is handed over, and the rest falls to the next run.
        let goes_on = status.is_running();
        let status = if goes_on { Status::Interrupted } else { status };
        record(
            &self.app,
            &self.user,
            &self.request,
            RequestEnd {
                model: &self.route.full_name,
                status,
                error: error.as_ref(),
                first_token_ms,
            },
        )
        .await;
        for (call, began) in under_way {
            if self
                .app
                .store
                .audit_outcome(call, "cancelled", began.elapsed().as_millis() as u32)
                .await
                .is_err()
            {
                tracing::warn!("the audit trail lacks the end of a call");
            }
        }
        if goes_on {
            return;
        }
        let afterwards = async {
            if let (Some(excerpt), Status::Done | Status::Stopped) = (&to_name, status) {
                title::name_chat(&self, excerpt).await;
            }
            if self.learns && remembers && status != Status::Failed {
                learning::learn(&self).await;
            }
        };
        let announce = crate::server::push::announce(&self.app, &self.user, &self.reply);
        tokio::join!(Box::pin(afterwards), Box::pin(announce));
    }
}

pub(super) async fn record(app: &App, user: &UserId, request: &str, end: RequestEnd<'_>) {
    let (status, error) = (end.status.as_str(), end.error.map_or("", |error| error.kind.as_str()));
    tracing::info!(%user, model = end.model, status, error, "a reply has ended");
    app.metrics.count_reply(end.model, status, error, end.first_token_ms);
    if app.store.end_request(request, end).await.is_err() {
        tracing::warn!("the inspector lacks the end of a reply");
    }
}

impl Work<'_> {
    async fn answer(&mut self) -> Result<Status> {
        let (app, user) = (self.task.app.clone(), self.task.user.clone());
        let Message { chat, parent, .. } = &self.task.reply;
        let mut view = Box::pin(app.store.view(&user)).await?;
        let mut history = Box::pin(History::load(&mut view, chat, parent.as_ref())).await?;
        if self.task.wants_title {
            self.to_name = title::excerpt(&history);
        }
        let around = Box::pin(view.surroundings(chat, None)).await?;
        let mut briefing = Box::pin(Briefing::new(view, around, &history, &self.details)).await?;
        if let Some(prompt) = history.prompts().next()
            && let Some(wish) = PictureWish::among(&prompt.parts)?
        {
            let easel = Easel { app: &app, user: &user, reply: &self.task.reply, pen: self.pen };
            Box::pin(easel.draw(prompt, wish, &mut self.details, &mut self.bill)).await?;
            self.finish = Some(Finish::Stop);
            return Ok(Status::Done);
        }
        let used = (!self.task.reply.parts.is_empty()).then_some(&self.details.memories[..]);
        let question = looking_up::question(&history);
        Box::pin(briefing.recall((&app, &user), &question, &self.task.route, used)).await?;
        briefing.record(&mut self.details);
        briefing.apply(&mut history, &self.task.route);
        self.remembers = briefing.remembers();
        let approved = self.task.reply.parts.iter().filter_map(|part| match part {
            Part::ToolCall { state: ToolState::ApprovalResponded, server, .. } => server.as_deref(),
            _ => None,
        });
        let approved = Vec::from_iter(approved);
        let standing = app.site.standing(&user).await?;
        let (tier, route) = (&standing.tier, &self.task.route);
        let mut toolbox =
            Box::pin(Toolbox::of(&app, tier, &briefing.toolsets, route, &approved)).await;
        self.details.caller.iter().for_each(|caller| toolbox.add_callers(caller));
        toolbox.notes.iter().for_each(|note| self.note(note));
        history.set_tools(toolbox.specs());
        history.set_reply(&self.task.reply, Seam::of(&self.task.reply).instruction());

        let entry = cache::Entry::of(&app, &history, &self.task.route.full_name)
            .filter(|_| self.details.caller.is_none());
        if let Some(entry) = entry.as_ref().filter(|_| self.task.may_reuse)
            && let Some(parts) = Box::pin(entry.read(&app, &user)).await?
        {
            return self.reuse(parts).map(|()| Status::Done);
        }
        let status = self.take_steps(Setup { history, fitter: None }, &briefing, &toolbox).await?;
        if let Some(entry) = entry.filter(|_| self.details.instead_of.is_none()) {
            Box::pin(entry.write(&app, &user, &self.task.reply)).await;
        }
        Ok(status)
    }

    async fn take_steps(
        &mut self,
        mut setup: Setup,
        briefing: &Briefing,
        all: &Toolbox,
    ) -> Result<Status> {
        let (app, mut toolbox) = (self.task.app.clone(), all.clone());
        // A program's results need no user, so they do not start the count anew.
        let steps = self.task.reply.parts.split(|part| *part == Part::Step);
        let mut rounds = steps.filter(|step| step.iter().any(Part::is_callers)).count() as u32;
        let (mut caps, before) = (app.tool_settings.caps(), self.bill.known());
        let own_cap = self.details.caller.as_ref().and_then(|caller| caller.rounds);
        caps.steps = own_cap.map_or(caps.steps, |own| own.min(caps.steps));
        let is_approved = |part: &Part| part.call_state() == Some(ToolState::ApprovalResponded);
        let mut has_calls = self.task.reply.parts.iter().any(is_approved);
        loop {
            if has_calls {
                let Self { task, pen, bill, under_way, .. } = self;
                let (history, minutes_ahead_of_utc) =
                    (&setup.history, briefing.around.minutes_ahead_of_utc);
                let toolbox = &toolbox;
                let calls =
                    Calls { task, pen, history, toolbox, minutes_ahead_of_utc, bill, under_way };
                if Box::pin(calls.run()).await? {
                    return Ok(Status::Waiting);
                }
                (self.task.reply.parts, rounds) = (self.pen.stored().await?, rounds + 1);
            }
            let spent = Money(self.bill.known().0 - before.0);
            let standing = Standing { parts: &self.task.reply.parts, rounds, spent };
            let course = course::steer(&standing, all, briefing.model_after_tools(), caps);
            if let Some(model) = course.model.filter(|_| self.details.instead_of.is_none()) {
                let route = Box::pin(super::route_for(&app, &self.task.user, Some(model))).await?;
                Box::pin(self.change_model(route, &mut setup, briefing)).await?;
            }
            course.limit.iter().for_each(|limit| self.note(limit));
            toolbox = course.toolbox;
            self.ask(&mut setup, briefing, &toolbox, course.limit.is_some()).await?;
            has_calls = self.heard.has_calls && self.heard.finish != Some(Finish::Length);
            if !has_calls {
                return Ok(Status::Done);
            }
            self.task.reply.parts = self.pen.stored().await?;
            self.settle();
            // Not every server can be kept from calling. The user can Continue.
            if course.limit.is_some() {
                self.finish = Some(Finish::Length);
                return Ok(Status::Done);
            }
        }
    }

    /// One step, by the fallback model if need be.
    async fn ask(
        &mut self,
        setup: &mut Setup,
        briefing: &Briefing,
        toolbox: &Toolbox,
        no_calls: bool,
    ) -> Result<()> {
        loop {
            (self.heard, self.finish) = (Heard::after(&self.task.reply), None);
            self.artifact_tool =
                toolbox.has(BuiltIn::WriteArtifact).then(|| BuiltIn::WriteArtifact.name());
            let Setup { history, fitter } = setup;
            history.set_reply(&self.task.reply, Seam::of(&self.task.reply).instruction());
            history.set_tools(toolbox.specs());
            history.no_calls = no_calls;
            if fitter.is_none() {
                Box::pin(self.bring_in_files(history)).await?;
            }
            let fitter =
                fitter.get_or_insert_with(|| Fitter::new(history, &self.task.route.full_name));
            let Some(fallback) = self.persist(history, fitter).await? else { return Ok(()) };
            self.details.instead_of = Some(self.task.route.full_name.clone());
            self.details.activity = Some(format!("Asking {} instead…", fallback.shown_name));
            Box::pin(self.change_model(fallback, setup, briefing)).await?;
        }
    }

    /// Another model may take other files, and other lengths.
    async fn change_model(
        &mut self,
        route: Route,
        setup: &mut Setup,
        briefing: &Briefing,
    ) -> Result<()> {
        if route.full_name != self.task.route.full_name {
            self.task.route = route;
            self.pen.report(&self.task.route.full_name, &self.details);
            let Task { app, user, reply, route, .. } = &*self.task;
            let mut history =
                History::load(&mut app.store.view(user).await?, &reply.chat, reply.parent.as_ref())
                    .await?;
            briefing.apply(&mut history, route);
            *setup = Setup { history, fitter: None };
        }
        Ok(())
    }
}
