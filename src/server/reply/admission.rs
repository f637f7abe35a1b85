//! Whether a user's tier lets them start replies just now.

use super::attempts::is_outage;
use crate::{
    model::{Error, ErrorKind, Message, Refusal, Result, UserId},
    server::{
        App,
        connections::Route,
        providers::Failure,
        store::{Edit, now},
    },
};

const MINUTE_MS: i64 = 60_000;

/// Without a model, the default of the user's tier.
pub async fn route_for(app: &App, user: &UserId, model: Option<&str>) -> Result<Route> {
    let tier = &app.site.standing(user).await?.tier;
    let default = tier.models.as_ref().and_then(|_| tier.narrow(app.connections.lineup()).default);
    let route = app.connections.route(model.or(default.as_deref())).await?;
    tier.check_model(&route.full_name).map(|()| route)
}

/// The model to move to after this failure, if the user may have one.
pub async fn fallback_for(
    app: &App,
    user: &UserId,
    route: &Route,
    failure: &Failure,
) -> Result<Option<Route>> {
    if !is_outage(failure.error.kind) {
        return Ok(None);
    }
    let tier = &app.site.standing(user).await?.tier;
    Ok(app.connections.fallback(route).await.filter(|route| tier.has_model(&route.full_name)))
}

/// In the transaction that starts them, whose lock keeps the user's other messages waiting.
pub async fn admit(app: &App, edit: &mut Edit, routes: &[&Route], prompt: &Message) -> Result<()> {
    let user = edit.user().clone();
    let tier = &app.site.standing(&user).await?.tier;
    let wait = |words: String, seconds: i64| {
        Err(Error::new(ErrorKind::RateLimit, words)
            .because(Refusal::RetryAfterSeconds(seconds.max(1) as u32)))
    };
    let fewest = [tier.concurrent_replies, tier.messages_per_minute].into_iter().flatten().min();
    if let Some(most) = fewest.filter(|most| routes.len() > *most as usize) {
        return Err(Error::forbidden(format!(
            "Your tier allows {most} at a time. Ask fewer models side by side."
        )));
    }
    if let Some(most) = tier.concurrent_replies
        && edit.count_running_replies().await? as usize + app.relays.count(&user) + routes.len()
            > most as usize
    {
        let replies = if most == 1 { "one reply".into() } else { format!("{most} replies") };
        return wait(
            format!("Your tier allows {replies} at a time. Wait for one to end, or stop it."),
            5,
        );
    }
    if let Some(most) = tier.messages_per_minute
        && let Some(oldest) = edit.nth_last_request(most + 1 - routes.len() as u32).await?
        && oldest + MINUTE_MS > now()
    {
        let seconds = (oldest + MINUTE_MS - now()) / 1_000 + 1;
        return wait(
            format!(
                "Your tier’s limit of messages is {most} a minute. Wait a little, and try again."
            ),
            seconds,
        );
    }
    for route in routes {
        app.ledger.check(edit.books(), &user, route, prompt).await?;
    }
    Ok(())
}
