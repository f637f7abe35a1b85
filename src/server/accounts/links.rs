//! The ways in that need no account yet: invitations, open sign-up and reset links.

use super::{Accounts, Login};
use crate::{
    model::{Account, Error, Result, UserId, check_email, check_password, limits},
    server::{
        calendar::DAY_MS,
        secrets::{digest, random_bytes, random_secret},
        site::Rules,
        store::{ActKind, Actor, Link, LinkKind, Newcomer, Placement, now},
    },
};
use std::net::IpAddr;

const INVITATION_MS: i64 = 7 * DAY_MS;
const RESET_MS: i64 = DAY_MS;

fn new_link(email: &str, placement: &Placement, lifetime: i64) -> (Link, String) {
    let (token, email, placement) = (random_secret(), email.into(), placement.clone());
    (Link { hash: digest(&token), email, placement, expires_at: now() + lifetime }, token)
}

impl Accounts {
    /// Gives each address with its link's token, or without one if it has an account already. With no
    /// address, it makes one link for anyone.
    pub async fn invite(
        &self,
        by: &UserId,
        emails: &[String],
        placement: &Placement,
    ) -> Result<Vec<(String, Option<String>)>> {
        if emails.len() > limits::INVITATIONS_AT_ONCE {
            return Err(Error::too_large(format!(
                "Invite {} people at a time at most.",
                limits::INVITATIONS_AT_ONCE
            )));
        } else if emails.is_empty() && placement.admin {
            return Err(Error::invalid("An admin’s invitation needs an address."));
        }
        let (mut links, mut tokens, anyone) = (Vec::new(), Vec::new(), [String::new()]);
        for email in if emails.is_empty() { &anyone[..] } else { emails } {
            let (link, token) = new_link(email, placement, INVITATION_MS);
            let is_new = self.store.person_by_email(email).await?.is_none();
            links.extend(is_new.then_some(link));
            tokens.push((email.clone(), is_new.then_some(token)));
        }
        self.store.add_links(LinkKind::Invitation, &links, Some(by)).await?;
        Ok(tokens)
    }

    pub async fn link(&self, kind: LinkKind, token: &str) -> Result<Link> {
        self.store.links(kind, &digest(token)).await?.pop().ok_or_else(Link::gone)
    }

    /// `None` for open sign-up, which has no token.
    pub async fn invitation(&self, rules: &Rules, token: &str) -> Result<Option<Link>> {
        match token {
            "" if rules.open_sign_up => Ok(None),
            "" => Err(Error::forbidden("This site is by invitation. Ask an admin for a link.")),
            token => self.link(LinkKind::Invitation, token).await.map(Some),
        }
    }

    pub async fn sign_up(
        &self,
        rules: &Rules,
        token: &str,
        email: &str,
        password: String,
        from: IpAddr,
    ) -> Result<Login> {
        let link = self.invitation(rules, token).await?;
        let personal = link.as_ref().filter(|link| !link.email.is_empty());
        let email = check_email(personal.map_or(email, |link| &link.email))?;
        check_password(&password)?;
        if personal.is_none() {
            rules.check_domain(&email)?;
            // Never counted as a success, which bounds how fast one address makes accounts.
            self.throttle.attempt(&format!("new {email}"), from).await?;
        }
        let placement = link.as_ref().map(|link| link.placement.clone()).unwrap_or_default();
        let account =
            Account { id: UserId::from_bytes(random_bytes()), email, admin: placement.admin };
        let new = Newcomer {
            account: &account,
            password_hash: &self.passwords.hash(password).await?,
            placement: &placement,
            vouched: personal.is_some(),
            link: personal.map(|link| link.hash.as_str()),
        };
        self.store.add_person(new).await?;
        let how = if link.is_some() { "Signed up by invitation" } else { "Signed up" };
        self.start_login(&account.id, how, Some(from)).await
    }

    /// Gives its token.
    pub async fn reset_link(&self, by: Option<&UserId>, email: &str) -> Result<String> {
        let (link, token) = new_link(email, &Placement::default(), RESET_MS);
        self.store.add_links(LinkKind::Reset, &[link], by).await.map(|()| token)
    }

    pub async fn reset_password(
        &self,
        token: &str,
        password: String,
        from: IpAddr,
    ) -> Result<Login> {
        let link = self.link(LinkKind::Reset, token).await?;
        check_password(&password)?;
        let user =
            self.store.person_by_email(&link.email).await?.ok_or_else(Link::gone)?.account.id;
        self.store.reset_password(&user, &self.passwords.hash(password).await?, &link.hash).await?;
        let by = Actor { user: Some(&user), address: Some(from) };
        self.store.audit(by, ActKind::Account, "Set a password by a reset link", "").await?;
        self.start_login(&user, "Signed in", Some(from)).await
    }
}
