//! Finds or makes the account of someone whom the identity provider has named.

use super::{Login, people, sso::Identity};
use crate::{
    model::{Account, Error, Result, UserId, check_email},
    server::{
        App,
        secrets::random_bytes,
        store::{ActKind, Actor, LinkKind, Newcomer, Person, Placement},
    },
};

/// `visitor` is whoever the browser is signed in as already.
pub async fn sign_in(app: &App, identity: Identity, visitor: Actor<'_>) -> Result<Login> {
    let person = match app.store.person_by_sso(&identity.name).await? {
        Some(person) => person,
        None => link(app, &identity, visitor).await?,
    };
    let (user, before) = (&person.account.id, &person.placement);
    if let Some(groups) = identity.groups.filter(|groups| *groups != before.groups) {
        let (by, names) = (Actor { user: Some(user), ..visitor }, groups.join("; "));
        people::place(app, user, &Placement { groups, ..before.clone() }).await?;
        app.store
            .audit(by, ActKind::Account, "Got groups from the identity provider", &names)
            .await?;
    }
    app.accounts.start_login(user, "Signed in by single sign-on", visitor.address).await
}

async fn link(app: &App, identity: &Identity, visitor: Actor<'_>) -> Result<Person> {
    let unverified = "The identity provider has not verified your email address, so Natter cannot tell whose account this is.";
    let email =
        check_email(identity.verified_email.as_ref().ok_or_else(|| Error::forbidden(unverified))?)?;
    let (person, what) = match app.store.person_by_email(&email).await? {
        Some(person) => (person, "Linked the account to single sign-on"),
        None => (add(app, email).await?, "Made an account by single sign-on"),
    };
    let (user, issuer) = (&person.account.id, identity.name.split(' ').next().unwrap_or_default());
    // An address may have passed to someone else at the same provider.
    if person.sso.as_ref().is_some_and(|name| name.split(' ').next() == Some(issuer)) {
        return Err(Error::forbidden(
            "This address’s account belongs to another identity. An admin can unlink it.",
        ));
    }
    // Anyone may have signed up with this address, and left instructions for its owner's chats.
    if !person.vouched && visitor.user != Some(user) {
        return Err(Error::forbidden(
            "Someone has signed up with this address. If that was you, sign in with the password, and link single sign-on \
             in Settings, under Security and privacy. If not, ask an admin to delete that account.",
        ));
    }
    app.store.link_sso(user, &identity.name).await?;
    app.store.audit(Actor { user: Some(user), ..visitor }, ActKind::Account, what, issuer).await?;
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
