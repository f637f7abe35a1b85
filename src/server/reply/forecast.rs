//! What a message would take if it were sent now. It is planned exactly as it will be then.

use super::{
    briefing::Briefing,
    context::{Fitter, History},
    looking_up,
    start::rivals,
};
use crate::{
    model::{
        Chat, ChatSettings, Details, ErrorKind, Forecast, Message, Prompt, Result, Usage, UserId,
    },
    server::{App, connections::Route, store::now, tools::Toolbox},
};

/// The length of a reply, until the chat has some to go by.
const USUAL_REPLY: u32 = 400;
/// How long providers keep a prefix in their cache, at least.
const CACHE_MILLISECONDS: i64 = 5 * 60_000;
/// The tokens from which providers cache a request. Some charge more for what they put in.
const SHORTEST_CACHED: u32 = 1_024;

/// `None` for a message that would be refused. A draft may well be one, and sending it says why.
pub async fn forecast(app: &App, user: &UserId, prompt: Prompt) -> Result<Option<Forecast>> {
    prompt.settings.iter().try_for_each(ChatSettings::check)?;
    Some(prompt.message()).filter(Message::has_text).iter().try_for_each(Message::check)?;
    match plan(app, user, prompt).await {
        Err(error) if error.kind != ErrorKind::Internal => Ok(None),
        outcome => outcome.map(Some),
    }
}

async fn plan(app: &App, user: &UserId, prompt: Prompt) -> Result<Forecast> {
    let (message, settings) = (prompt.message(), prompt.settings.clone().unwrap_or_default());
    let route = super::route_for(app, user, prompt.model.as_deref()).await?;
    let rivals = rivals(app, user, &prompt).await?;

    let mut view = app.store.view(user).await?;
    let chat = view.find_chat(&prompt.chat).await?;
    let mut history = match &chat {
        Some(chat) => History::load(&mut view, &chat.id, prompt.parent.as_ref()).await?,
        None => History::new(settings, Vec::new()),
    };
    history.push(message);
    let mut around = view.surroundings(&prompt.chat, prompt.folder.as_ref()).await?;
    around.is_temporary |= prompt.temporary;
    let mut briefing = Briefing::new(view, around, &history, &Details::default()).await?;
    // What is still being typed goes to no embedding model.
    briefing.recall((app, user), "", &route, None).await?;
    briefing.apply(&mut history, &route);
    if route.facts.tools != Some(false) {
        history.set_tools(
            Toolbox::of(app, &app.site.standing(user).await?.tier, &briefing.toolsets, &route, &[])
                .await
                .specs(),
        );
    }
    let mut costs = Vec::new();
    for (_, rival) in rivals {
        costs.push(for_model((app, user), history.clone(), chat.as_ref(), &rival).await?.cost);
    }
    let mut all = for_model((app, user), history, chat.as_ref(), &route).await?;
    all.cost = costs.into_iter().fold(all.cost, |sum, cost| Some(sum?.plus(cost?)));
    Ok(all)
}

async fn for_model(
    (app, user): (&App, &UserId),
    mut history: History,
    chat: Option<&Chat>,
    route: &Route,
) -> Result<Forecast> {
    route.warm();
    let long = history.unpack_files(app, user, &route.facts).await?;
    looking_up::pretend(&mut history, &long, route.facts.context);
    let history = &history;
    let mut fitter = Fitter::new(history, &route.full_name);
    let plan = fitter.fit(history, route).await;
    let (cut, new_summary) = (plan.cut(history), plan.lacks_summary(history));

    let lately: Vec<_> =
        history.replies_by(&route.full_name).filter_map(|r| r.usage).take(3).collect();
    let output = lately.iter().map(|usage| usage.output / lately.len() as u32).reduce(|a, b| a + b);
    let output =
        output.unwrap_or(USUAL_REPLY).min(history.settings.max_output_tokens.unwrap_or(u32::MAX));
    let is_warm =
        !new_summary && chat.is_some_and(|chat| now() - chat.active_at < CACHE_MILLISECONDS);
    let caching =
        lately.first().filter(|last| is_warm && (last.cached > 0 || last.cache_written > 0));
    let cached = caching.map_or(0, |last| last.input.min(plan.tokens));
    let cache_written = if plan.tokens >= SHORTEST_CACHED { plan.tokens - cached } else { 0 };
    // For a summary, the model reads about as much once more.
    let input = plan.tokens.saturating_mul(if new_summary { 2 } else { 1 });
    Ok(Forecast {
        input_tokens: plan.tokens,
        exact: plan.exact,
        cost: route.cost(Some(Usage { input, output, cached, cache_written, reasoning: 0 })),
        window: fitter.window(route.facts.context),
        summarized: cut.is_some(),
        budget: app.ledger.warning(user, route).await?,
    })
}
