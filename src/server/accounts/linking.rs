//! Finds or makes the account of someone whom the identity provider has named.

use super::{Login, people, sso::Identity};
use crate::{
    model::{Account, Error, Result, UserId, check_email},
    server::{
        App,
        secrets::random_bytes,
        store::{LinkKind, Newcomer, Person, Placement},
    },
};
use std::net::IpAddr;

pub async fn sign_in(app: &App, identity: Identity, from: IpAddr) -> Result<Login> {
    let person = match app.store.person_by_sso(&identity.name).await? {
        Some(person) => person,
        None => link(app, &identity).await?,
    };
    let (user, before) = (&person.account.id, &person.placement);
    if let Some(groups) = identity.groups.filter(|groups| *groups != before.groups) {
        people::place(app, user, &Placement { groups, ..before.clone() }).await?;
    }
    app.accounts.start_login(user, "Signed in by single sign-on", Some(from)).await
}

async fn link(app: &App, identity: &Identity) -> Result<Person> {
    let unverified = || {
        Error::forbidden(
            "The identity provider has not verified your email address, so Natter cannot tell whose account this is.",
        )
    };
    let email = check_email(identity.verified_email.as_ref().ok_or_else(unverified)?)?;
    let person = match app.store.person_by_email(&email).await? {
        Some(person) => person,
        None => add(app, email).await?,
    };
    // An address may have passed to someone else at the same provider.
    let issuer = |name: &str| name.split(' ').next().map(str::to_owned);
    if person.sso.as_deref().and_then(issuer) == issuer(&identity.name) {
        return Err(Error::forbidden(
            "This address’s account belongs to another identity. An admin can unlink it.",
        ));
    }
    app.store.link_sso(&person, &identity.name).await?;
    app.site.forget_standings();
    app.bus.disconnect_tabs(&person.account.id);
    Ok(person)
}

async fn add(app: &App, email: String) -> Result<Person> {
    let invitation = app.store.links(LinkKind::Invitation, &email).await?.pop();
    if invitation.is_none() {
        app.site.rules().check_domain(&email)?;
    }
    let (placement, link) = invitation.map(|link| (link.placement, link.hash)).unzip();
    let placement = &placement.unwrap_or_default();
    let account =
        &Account { id: UserId::from_bytes(random_bytes()), email, admin: placement.admin };
    app.store
        .add_person(Newcomer {
            account,
            password_hash: "",
            placement,
            vouched: true,
            link: link.as_deref(),
        })
        .await?;
    app.store.person(&account.id).await
}
