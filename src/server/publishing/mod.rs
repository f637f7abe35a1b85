//! Assistants that people use without signing in: on a page of their own, or as a copilot in another site.
//!
//! Each has a user of its own, whose tier is its cap. So its replies are ordinary ones, and the ledger,
//! moderation and the inspector need know nothing of visitors.

mod visitor;
mod vouching;

pub use visitor::{Visitor, for_visitor};

use super::{
    App,
    accounts::people,
    secrets::{random_bytes, random_secret},
    store::{Publication, Terms, now},
};
use crate::model::{Account, Assistant, AssistantId, Error, Result, UserId};

const PREVIEW_SECONDS: i64 = 3_600;

fn is_slug(text: &str) -> bool {
    (1..=40).contains(&text.len())
        && text.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-')
}

pub async fn named(app: &App, slug: &str) -> Result<Publication> {
    let found = if is_slug(slug) { app.store.publication(slug).await? } else { None };
    found.ok_or_else(|| Error::not_found("assistant"))
}

pub async fn assistant_of(app: &App, publication: &Publication) -> Result<Assistant> {
    let found = app
        .store
        .view(&publication.user)
        .await?
        .find_assistant(&publication.assistant, None)
        .await?;
    Ok(found.filter(|_| publication.is_backed).ok_or_else(|| Error::not_found("assistant"))?.0)
}

/// Only an assistant of the admin's own, since its knowledge is searched with its owner's rights.
async fn check(
    app: &App,
    admin: &UserId,
    id: &AssistantId,
    before: Option<&Publication>,
    terms: &Terms,
) -> Result<()> {
    let card = app
        .store
        .view(admin)
        .await?
        .assistant_cards(Some(id))
        .await?
        .pop()
        .filter(|card| card.owner.is_none());
    let model = match (card, before.filter(|before| before.assistant == *id)) {
        (Some(card), _) => card.model,
        (None, Some(before)) => assistant_of(app, before).await?.model,
        (None, None) => return Err(Error::invalid("Choose an assistant of your own.")),
    };
    let route = app.connections.route(model.as_deref()).await?;
    if terms.money_a_day.is_none() && terms.tokens_a_day.is_none() {
        Err(Error::invalid(
            "Set a daily cap, in dollars or in tokens. Anyone can write to a public assistant.",
        ))
    } else if terms.money_a_day.is_some() && route.facts.price.is_none() {
        Err(Error::invalid(format!(
            "{} has no price, so a cap in dollars cannot hold it. Cap its tokens, or give it a price under Models.",
            route.shown_name
        )))
    } else if terms.has_page && !terms.is_open {
        Err(Error::invalid(
            "Nobody is vouched for on the assistant’s own page. Let anyone write, or turn that page off.",
        ))
    } else {
        Ok(())
    }
}

pub async fn publish(
    app: &App,
    admin: &UserId,
    assistant: AssistantId,
    slug: &str,
    terms: Terms,
) -> Result<()> {
    if !is_slug(slug) {
        return Err(Error::invalid("The address is 1 to 40 of a-z, 0-9 and -, such as help-desk."));
    }
    check(app, admin, &assistant, None, &terms).await?;
    let user = UserId::from_bytes(random_bytes());
    let sealed_secret = app.vault.seal(&random_secret(), &secret_place(&user));
    app.store
        .add_publication(&Publication {
            user,
            slug: slug.into(),
            assistant,
            terms,
            sealed_secret,
            is_backed: true,
        })
        .await
}

pub async fn change(
    app: &App,
    admin: &UserId,
    before: Publication,
    assistant: AssistantId,
    terms: Terms,
) -> Result<()> {
    check(app, admin, &assistant, Some(&before), &terms).await?;
    app.store.save_publication(&Publication { assistant, terms, ..before }).await?;
    app.site.forget_standings();
    Ok(())
}

/// With its visitors' chats.
pub async fn withdraw(app: &App, publication: &Publication) -> Result<()> {
    people::erase(
        app,
        &Account { id: publication.user.clone(), email: publication.label(), admin: false },
        false,
    )
    .await
}

fn secret_place(user: &UserId) -> String {
    format!("signing key {user}")
}

fn secret(app: &App, publication: &Publication) -> Result<String> {
    let secret = app.vault.open(&publication.sealed_secret, &secret_place(&publication.user));
    secret.ok_or_else(|| Error::forbidden("This assistant was published under another secret key. An admin must make it a new signing key."))
}

/// Tokens that were signed with the last one stop working.
pub async fn new_secret(app: &App, publication: Publication) -> Result<String> {
    let secret = random_secret();
    let sealed_secret = app.vault.seal(&secret, &secret_place(&publication.user));
    app.store.save_publication(&Publication { sealed_secret, ..publication }).await.map(|()| secret)
}

/// Lets an admin try it, whoever else may.
pub fn preview_token(app: &App, publication: &Publication, admin: &UserId) -> Result<String> {
    let claims = serde_json::json!({ "sub": format!("preview-{admin}"), "exp": now() / 1_000 + PREVIEW_SECONDS });
    Ok(vouching::sign(&secret(app, publication)?, &claims))
}
