use super::operation::Call;
use crate::{
    model::{Money, Result},
    server::{
        calendar::{self, DAY_MS},
        ledger::Line,
        store::now,
    },
};
use axum::Json;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, JsonSchema)]
pub struct Account {
    email: String,
    admin: bool,
}

pub async fn get_account(Call { account, .. }: Call) -> Result<Json<Account>> {
    Ok(Json(Account { email: account.email, admin: account.admin }))
}

#[derive(Serialize, JsonSchema)]
pub struct Models {
    models: Vec<Model>,
    /// For a chat that names none.
    default: Option<String>,
}

/// What is not known of it is null.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Model {
    /// `connection/model`.
    id: String,
    name: String,
    aliases: Vec<String>,
    context_tokens: Option<u32>,
    images: Option<bool>,
    tools: Option<bool>,
    reasoning: Option<bool>,
}

pub async fn list_models(Call { app, account, .. }: Call) -> Result<Json<Models>> {
    let (tier, list) =
        (&app.site.standing(&account.id).await?.tier, app.connections.models(false).await);
    let models =
        list.models.into_iter().filter(|model| tier.has_model(&model.id)).map(|model| Model {
            name: model.name().into(),
            id: model.id,
            aliases: model.settings.aliases,
            context_tokens: model.facts.context,
            images: model.facts.images,
            tools: model.facts.tools,
            reasoning: model.facts.reasoning,
        });
    Ok(Json(Models { models: models.collect(), default: tier.narrow(list.lineup).default }))
}

#[derive(Deserialize, JsonSchema)]
pub struct Span {
    /// How many to go back, today included. Without it, 30.
    days: Option<std::num::NonZeroU16>,
}

#[derive(Serialize, JsonSchema)]
pub struct Usage {
    days: Vec<DayOfUse>,
    budgets: Vec<Budget>,
}

/// One model on one day, in UTC.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct DayOfUse {
    date: String,
    model: String,
    input_tokens: i64,
    output_tokens: i64,
    /// Of the calls whose price is known, with those on a key of your own.
    dollars: f64,
    replies: i64,
    errors: i64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Budget {
    /// `hour`, `day` or `month`.
    period: &'static str,
    /// `dollars` or `tokens`.
    unit: &'static str,
    /// Whether all users share it.
    site_wide: bool,
    limit: f64,
    left: f64,
    /// In ISO 8601.
    resets_at: String,
}

fn budget(line: Line) -> Budget {
    let number = |number: i64| {
        if line.is_money { Money(number.max(0) as u64).dollars() } else { number.max(0) as f64 }
    };
    Budget {
        period: line.period.name(),
        unit: if line.is_money { "dollars" } else { "tokens" },
        site_wide: line.is_sites,
        limit: number(line.limit),
        left: number(line.limit - line.spent),
        resets_at: calendar::iso(line.resets_at),
    }
}

pub async fn get_usage(Call { app, account, params, .. }: Call<Span>) -> Result<Json<Usage>> {
    let since =
        (now() / DAY_MS + 1 - params.days.map_or(30, |days| i64::from(days.get()))) * DAY_MS;
    let days =
        app.store.usage(Some(&account.id), since).await?.into_iter().map(|(key, used)| DayOfUse {
            date: calendar::written(key.day, 0, "%Y-%m-%d"),
            model: key.model,
            input_tokens: used.input,
            output_tokens: used.output,
            dollars: Money((used.cost + used.own_cost) as u64).dollars(),
            replies: used.replies,
            errors: used.errors,
        });
    Ok(Json(Usage {
        days: days.collect(),
        budgets: app.ledger.lines(&account.id).await?.into_iter().map(budget).collect(),
    }))
}
