//! One answer of a model for the gateway. No chat is kept, so it ends when its caller hangs up. Limits,
//! moderation, retries, the fallback and the ledger are those of any reply.

use super::{
    admission::{admit, fallback_for, route_for},
    attempts::{self, Attempts, Next},
    briefing::Briefing,
    context::{History, Plan, build},
    looking_up,
    stopper::Stopper,
};
use crate::{
    model::{
        ChatId, ChatSettings, Details, Error, Finish, Message, Part, Personal, Refusal, Result,
        Role, Status, Usage, UserId,
    },
    server::{
        App, assistants,
        connections::Route,
        ledger::Charge,
        moderation::{self, Gate},
        providers::{Format, Outcome, Output, Provider, Request, Tool, Wishes},
        store::{CallNote, RequestEnd, Surroundings},
        tally::Counted,
        trace::{self, Trace},
    },
};
use std::{sync::Arc, time::Instant};
use tokio::sync::mpsc;

/// What a program asks of a model.
pub struct Relay {
    pub model: Option<String>,
    pub settings: ChatSettings,
    pub messages: Vec<Message>,
    pub tools: Vec<Tool>,
    pub no_calls: bool,
    pub wishes: Wishes,
    /// The answer ends before the first of these.
    pub stops: Vec<String>,
}

/// Each comes with the model that answers.
pub enum News {
    /// Texts, reasoning, whole calls, and the word that the text so far was reasoning.
    Said(String, Vec<Output>),
    End(String, Finish, Usage),
}

struct Run {
    app: Arc<App>,
    user: UserId,
    route: Route,
    caller: mpsc::Sender<Result<News>>,
    charge: Option<Charge>,
    began: Instant,
    first_token_ms: Option<u32>,
    /// For the limit on replies at a time.
    _counted: Counted,
}

impl Relay {
    /// No chat has this id, as far as anyone knows. The inspector finds no words under it.
    pub fn chat() -> ChatId {
        "-gateway-".parse().expect("it is an id")
    }
}

/// The last of the news is the end, or an error.
pub async fn relay(
    app: &Arc<App>,
    user: &UserId,
    mut relay: Relay,
) -> Result<mpsc::Receiver<Result<News>>> {
    let prompt = relay.messages.iter().rfind(|message| message.role == Role::User).cloned();
    let prompt =
        prompt.ok_or_else(|| Error::invalid("`messages` must have a message of the user's."))?;
    moderation::check_messages(app, user, &Vec::from_iter(&relay.messages), "").await?;
    let mut history =
        History::new(std::mem::take(&mut relay.settings), std::mem::take(&mut relay.messages));
    let mut view = app.store.view(user).await?;
    if let Some(id) = &history.settings.assistant {
        relay.model =
            assistants::find(&mut view, id, None).await?.and_then(|(assistant, _)| assistant.model);
    }
    // A program gets the model or the assistant, and not its user's own instructions and memory.
    let around = Surroundings {
        personal: Personal::default(),
        ..view.surroundings(&Relay::chat(), None).await?
    };
    let briefing = Briefing::new(view, around, &history, &Details::default()).await?;
    let route = route_for(app, user, relay.model.as_deref()).await?;
    briefing.apply(&mut history, &route);

    let (id, (caller, news)) = (trace::id_for_reply(), mpsc::channel(16));
    let reply = Message { model: Some(route.full_name.clone()), ..prompt.reply(id.parse()?) };
    let mut edit = app.store.edit(user).await?;
    admit(app, &mut edit, &[&route], &prompt).await?;
    edit.begin_request(&id, &reply).await?;
    let run = Run {
        app: app.clone(),
        user: user.clone(),
        route,
        caller,
        charge: None,
        began: Instant::now(),
        first_token_ms: None,
        _counted: app.relays.add(user),
    };
    app.commit(edit).await?;
    tokio::spawn(Trace::new(id).around(run.run(relay, history, reply)));
    Ok(news)
}

impl Run {
    async fn run(mut self, relay: Relay, history: History, reply: Message) {
        let caller = self.caller.clone();
        let outcome = tokio::select! {
            outcome = self.answer(relay, history, &reply) => Some(outcome),
            () = caller.closed() => None,
        };
        if let Some(charge) = self.charge.take() {
            charge.settle(None).await;
        }
        let error = outcome.as_ref().and_then(|outcome| outcome.as_ref().err());
        let status = if outcome.is_none() {
            Status::Stopped
        } else {
            error.map_or(Status::Done, |_| Status::Failed)
        };
        let end = RequestEnd {
            model: &self.route.full_name,
            status,
            error,
            first_token_ms: self.first_token_ms,
        };
        super::task::record(&self.app, &self.user, reply.id.as_str(), end).await;
        let model = self.route.full_name.clone();
        // Before the caller hears of the end, and asks again.
        drop(self);
        if let Some(outcome) = outcome {
            // Nobody may be listening any more.
            _ = caller.send(outcome.map(|(finish, usage)| News::End(model, finish, usage))).await;
        }
    }

    async fn answer(
        &mut self,
        relay: Relay,
        mut history: History,
        reply: &Message,
    ) -> Result<(Finish, Usage)> {
        let (app, user, question) =
            (self.app.clone(), self.user.clone(), looking_up::question(&history));
        looking_up::look_up(
            (&app, &user, reply),
            &mut history,
            &question,
            &[],
            self.route.facts.context,
            &mut |_| {},
        )
        .await?;
        // Not every protocol has a word for these, and OpenAI wants to be asked in words too.
        match (&relay.wishes.format, &self.route.provider) {
            (Some(Format::Json), _) => {
                history.preface("Answer with one JSON object, and nothing else.".into())
            }
            (Some(Format::Schema { schema, .. }), Provider::Local(_)) => {
                history.preface(format!(
                    "Answer with JSON that fits this schema, and nothing else: {schema}"
                ));
            }
            _ => {}
        }
        history.set_tools(relay.tools.clone());
        history.no_calls = relay.no_calls;
        let (mut attempts, mut may_fall_back) = (Attempts::default(), true);
        loop {
            let blank = Request { wishes: relay.wishes.clone(), ..self.route.request() };
            let request = build(&history, &Plan::WHOLE, blank, &self.route.full_name)?;
            let quirks = request.quirks;
            let failure = match self.call(request, &history, &relay.stops).await {
                Ok(end) => return Ok(end),
                Err(failure)
                    if self.first_token_ms.is_some() || failure.error.is(Refusal::Forbidden) =>
                {
                    return Err(failure.error);
                }
                Err(failure) => failure,
            };
            let fallback = if may_fall_back {
                fallback_for(&app, &user, &self.route, &failure).await?
            } else {
                None
            };
            match (attempts.next(&failure, fallback.is_some(), attempts::chance()), fallback) {
                (Next::Wait(wait), _) => tokio::time::sleep(wait).await,
                (Next::Cure(cure), _) if self.route.learn_quirk(cure, quirks) => {}
                (Next::Fallback, Some(route)) => {
                    (self.route, attempts, may_fall_back) = (route, Attempts::default(), false)
                }
                _ => return Err(attempts::last_word(failure)),
            }
        }
    }

    async fn call(
        &mut self,
        mut request: Request,
        history: &History,
        stops: &[String],
    ) -> Outcome<(Finish, Usage)> {
        if request.turns.is_empty() {
            return Err(Error::invalid("The messages are empty.").into());
        }
        let tier = &self.app.site.standing(&self.user).await?.tier;
        request.max_output_tokens = tier.output_cap(request.max_output_tokens, &self.route.facts);
        let note = CallNote {
            context: Some(Plan::WHOLE.context(history, &request)),
            ..CallNote::default()
        };
        let size = (history.guess(), request.max_output_tokens);
        self.charge =
            Some(self.app.ledger.reserve_reply(&self.user, &self.route, size, note).await?);
        let outcome = self.listen(request, Stopper::new(stops)).await;
        let usage = self.charge().so_far();
        if let Some(charge) = self.charge.take() {
            charge.settle(outcome.as_ref().err().map(|failure| &failure.error)).await;
        }
        outcome.map(|finish| (finish, usage))
    }

    fn charge(&mut self) -> &mut Charge {
        self.charge.as_mut().expect("a call is reserved before it is made")
    }

    async fn listen(&mut self, request: Request, mut stopper: Stopper<'_>) -> Outcome<Finish> {
        let (mut gate, mut finish) = (Gate::new(&self.app, &self.user), Finish::Stop);
        let mut answer = self.charge().provider.stream(&request).await?;
        self.charge().accepted = true;
        drop(request);
        while !stopper.has_stopped()
            && let Some(mut outputs) = answer.next().await?
        {
            for output in &outputs {
                self.charge().hear(output);
                if let Output::Finish(reason) = output {
                    finish = *reason;
                }
            }
            if let Some(gate) = &mut gate {
                outputs = gate.pass(outputs).await?;
            }
            self.tell(stopper.pass(outputs)).await;
            self.charge().keep_up().await?;
        }
        if let Some(gate) = gate.as_mut().filter(|_| !stopper.has_stopped()) {
            self.tell(stopper.pass(gate.finish().await?)).await;
        }
        self.tell(vec![Output::Text(stopper.rest())]).await;
        Ok(if stopper.has_stopped() { Finish::Stop } else { finish })
    }

    async fn tell(&mut self, mut outputs: Vec<Output>) {
        outputs.retain(|output| match output {
            Output::Text(text) | Output::Reasoning(text) => !text.is_empty(),
            other => matches!(
                other,
                Output::WasReasoning | Output::Part(Part::ToolCall { hosted: false, .. })
            ),
        });
        if !outputs.is_empty() {
            self.first_token_ms.get_or_insert(self.began.elapsed().as_millis() as u32);
            // `run` notices a caller that has gone.
            _ = self.caller.send(Ok(News::Said(self.route.full_name.clone(), outputs))).await;
        }
    }
}
