//! Decides how much of a history goes word for word.
//!
//! A cut frees half of the room, and then stays where it is until that is used up. So the start of
//! the request holds still for many turns, and the provider's cache goes on hitting.

use super::{
    History, request,
    tokens::{self, Scale},
};
use crate::{
    model::{ChatSettings, Cut, Gauge, Part, Result, Role, last_bytes},
    server::{
        connections::Route,
        providers::Request,
        store::{Context, now},
    },
};

/// What is kept free for the reply, at most, where the chat sets no cap.
const REPLY_TOKENS: u32 = 32_000;
const SUMMARY_TOKENS: u32 = 1_500;
const COUNTS: usize = 4;
/// After this, a server that was given more room gets to show it.
const GUESS_MILLISECONDS: i64 = 86_400_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    /// The place of the first message that goes word for word.
    pub(super) from: usize,
    /// Whether a summary stands for the rest. It may have to be written yet.
    pub(super) summarized: bool,
    /// How many of its last bytes an unfinished reply keeps, if it is too long to go whole.
    pub(super) clip: Option<usize>,
    /// Without a summary that has yet to be written.
    pub(super) guessed: u32,
    pub tokens: u32,
    /// Whether the model's own tokenizer gave `tokens`.
    pub exact: bool,
}

impl Plan {
    pub const WHOLE: Self =
        Self { from: 0, summarized: false, clip: None, guessed: 0, tokens: 0, exact: false };

    pub fn cut(&self, history: &History) -> Option<Cut> {
        let first = history.messages.get(self.from).filter(|_| self.from > 0)?;
        Some(Cut { at: first.id.clone(), summarized: self.summarized })
    }

    /// What `request` has of the history, for the inspector.
    pub fn context(&self, history: &History, request: &Request) -> Context {
        let parts = request.turns.iter().flat_map(|turn| &turn.parts);
        Context {
            instruction_tokens: tokens::in_text(&request.instructions),
            messages: history.prompt + 1 - self.from.min(history.prompt),
            left_out: self.from,
            summarized: self.summarized,
            files: parts.filter(|part| matches!(part, Part::File { .. })).count(),
            tools: request.tools.len(),
            output_cap: request.max_output_tokens,
            ..Context::default()
        }
    }

    pub fn lacks_summary(&self, history: &History) -> bool {
        self.summarized && history.summary(self.from).is_none()
    }
}

/// Tokens, for the whole input and for the summary in it.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub input: u32,
    pub summary: u32,
}

/// Fits one history to one model, and gets better at it with each count and each refusal.
pub struct Fitter {
    pub(super) scale: Scale,
    /// Worked out from a refusal that named no size. Only this chat goes by it.
    guessed_window: Option<u32>,
    /// The guess that earlier replies have left, and its time.
    inherited: Option<(u32, i64)>,
    pub refused_state: bool,
    /// No plan starts before this place.
    earliest: usize,
    /// Writing a summary has failed.
    pub(super) does_without: bool,
}

impl Fitter {
    pub fn new(history: &History, model: &str) -> Self {
        let gauge = history.replies_by(model).find_map(|reply| reply.details.gauge);
        let inherited = gauge.and_then(|gauge| gauge.guessed_window);
        let inherited = inherited.filter(|(_, at)| now() - at < GUESS_MILLISECONDS);
        Self {
            scale: gauge.map_or(Scale::EVEN, |gauge| Scale(gauge.per_thousand)),
            guessed_window: inherited.map(|(window, _)| window),
            inherited,
            refused_state: false,
            earliest: 0,
            does_without: false,
        }
    }

    pub fn window(&self, known: Option<u32>) -> Option<u32> {
        [known, self.guessed_window].into_iter().flatten().min()
    }

    pub(super) fn room(&self, known: Option<u32>, settings: &ChatSettings) -> Room {
        let window = self.window(known).unwrap_or(u32::MAX);
        let usual = (window / 4).min(REPLY_TOKENS);
        let input = window - settings.max_output_tokens.map_or(usual, |cap| cap.min(window / 2));
        Room { input, summary: (input / 5).min(SUMMARY_TOKENS) }
    }

    /// Has the model count the plan, if it can, and plans again until that holds.
    pub async fn fit(&mut self, history: &History, route: &Route) -> Plan {
        let room = self.room(route.facts.context, &history.settings);
        let mut plan = self.plan(history, room);
        for _ in 0..if route.counts { COUNTS } else { 0 } {
            let Ok(request) = self.request(history, route, &plan) else { break };
            // Older servers cannot count. Any other fault will meet the request itself.
            let Ok(counted) = route.provider.count(&request).await else { break };
            let to_come = if plan.lacks_summary(history) { room.summary } else { 0 };
            self.scale = Scale::between(plan.guessed, counted);
            if counted > room.input {
                self.earliest = plan.from + 1;
            }
            let better = self.plan(history, room);
            let same_cut = (better.from, better.summarized) == (plan.from, plan.summarized);
            if same_cut && (counted <= room.input || better.clip.is_none()) {
                return Plan { tokens: counted + to_come, exact: to_come == 0, ..plan };
            }
            plan = better;
        }
        plan
    }

    pub(super) fn plan(&self, history: &History, room: Room) -> Plan {
        let fixed = history.fixed_tokens();
        let plan = |from: usize, summarized: bool| {
            let summary = history.summary(from).filter(|_| summarized).map(request::introduce);
            let to_come = if summarized && summary.is_none() { room.summary } else { 0 };
            let guessed = fixed + summary.map_or(0, |text| tokens::in_text(&text));
            let guessed = guessed.saturating_add(history.guess_from(from));
            let tokens = self.scale.of(guessed).saturating_add(to_come);
            Plan { from, summarized, clip: None, guessed, tokens, exact: false }
        };
        let fits = |plan: &Plan| plan.tokens <= room.input;
        // A cut falls before a user's message, so a reply stays with its prompt and its tool calls.
        let cuts = || {
            let places = self.earliest.max(1).min(history.prompt)..=history.prompt;
            places.filter(|at| *at > 0 && history.messages[*at].role == Role::User)
        };
        let whole = (self.earliest == 0).then(|| plan(0, false));
        let stored = cuts().filter(|at| history.summary(*at).is_some()).map(|at| plan(at, true));
        if let Some(plan) = whole.into_iter().chain(stored).find(fits) {
            return plan;
        }
        let free = room.input.saturating_sub(self.scale.of(fixed) + room.summary);
        let mut roomy = cuts().filter(|at| self.scale.of(history.guess_from(*at)) <= free / 2);
        let from = roomy.next().unwrap_or(history.prompt);
        match plan(from, true) {
            plan if from > 0 && !self.does_without && fits(&plan) => plan,
            _ => self.clipped(plan(from, false), history, room),
        }
    }

    fn clipped(&self, plan: Plan, history: &History, room: Room) -> Plan {
        let Some(reply) = history.unfinished().filter(|_| plan.tokens > room.input) else {
            return plan;
        };
        let text = reply.text();
        let others = plan.guessed.saturating_sub(tokens::in_text(&text));
        let bytes =
            self.scale.bytes_for(room.input.saturating_sub(self.scale.of(others)) / 2, &text);
        let guessed = others + tokens::in_text(last_bytes(&text, bytes));
        Plan { clip: Some(bytes), guessed, tokens: self.scale.of(guessed), ..plan }
    }

    pub fn request(&self, history: &History, route: &Route, plan: &Plan) -> Result<Request> {
        let mut request = request::build(history, plan, route.request(), &route.full_name)?;
        // Some servers refuse a cap that the window has no room for.
        let left =
            self.window(route.facts.context).map(|w| w.saturating_sub(plan.tokens).max(w / 8));
        let limits = [left, route.facts.max_output].into_iter().flatten();
        request.max_output_tokens = request.max_output_tokens.map(|cap| limits.fold(cap, u32::min));
        Ok(request)
    }

    /// Takes note that the provider found `plan` too long. False if no plan can be shorter.
    pub fn shorten(
        &mut self,
        history: &History,
        plan: &Plan,
        sized: bool,
        counted: Option<u32>,
    ) -> bool {
        let can_cut = plan.from < history.prompt || plan.summarized;
        if !can_cut && history.unfinished().is_none() {
            return false;
        }
        self.does_without |= plan.from == history.prompt;
        self.earliest = plan.from + 1;
        match counted {
            Some(counted) => self.scale = Scale::between(plan.guessed, counted),
            None if sized && plan.from > 0 => self.scale = Scale(self.scale.0 * 3 / 2),
            None => {}
        }
        if !sized {
            self.guessed_window = Some((counted.unwrap_or(plan.tokens) / 4 * 3).max(256));
        }
        true
    }

    /// What the next turn should start from. `counted` is the provider's count of `plan`. A new
    /// guess at the window is handed on only if it is `proven`.
    pub fn gauge(&self, plan: &Plan, counted: Option<u32>, proven: bool) -> Gauge {
        let scale = counted.map_or(self.scale, |counted| Scale::learned(plan.guessed, counted));
        let is_new = |window: &u32| proven && self.inherited.is_none_or(|(old, _)| old != *window);
        let guess = self.guessed_window.filter(is_new).map(|window| (window, now()));
        // The window was guessed in the old scale's tokens.
        let rescaled = |w: u32| u64::from(w) * u64::from(scale.0) / u64::from(self.scale.0.max(1));
        let guessed_window = guess
            .or(self.inherited)
            .map(|(w, at)| (rescaled(w).try_into().unwrap_or(u32::MAX), at));
        Gauge { per_thousand: scale.0, guessed_window, refused_state: self.refused_state }
    }
}
