//! Who may use the site: accounts, logins and API tokens.

mod devices;
pub mod linking;
mod links;
mod passwords;
pub mod people;
pub mod sso;
mod throttle;
mod tokens;
mod two_step;

pub use tokens::{Scope, token_id};
pub use two_step::Totp;

use super::{
    calendar::DAY_MS,
    link::Link,
    secrets::{digest, random_bytes, random_secret},
    store::{ActKind, Actor, CredentialKind, Store, failure, now},
};
use crate::model::{Account, Error, Result, UserId, check_email, check_password};
use passwords::Passwords;
use std::{collections::BTreeMap, net::IpAddr, sync::Arc};
use throttle::Throttle;

/// A login ends when it has not been used for this long.
const LOGIN_MS: i64 = 90 * DAY_MS;
/// For its second step.
const HALF_LOGIN_MS: i64 = 10 * 60_000;

/// By node, the digest of the one-time link's token, until one is used.
const SETUP_SETTING: &str = "setup_links";

fn setup_links(json: Option<String>) -> Result<BTreeMap<String, String>> {
    serde_json::from_str(json.as_deref().unwrap_or("{}")).map_err(failure)
}

fn has_link(json: Option<String>, token: &str) -> Result<bool> {
    Ok(setup_links(json)?.values().any(|known| *known == digest(token)))
}

/// A signed-in browser.
#[derive(Clone)]
pub struct Login {
    pub account: Account,
    /// Its cookie's value.
    pub secret: String,
}

pub struct Accounts {
    store: Store,
    passwords: Passwords,
    throttle: Throttle,
}

impl Accounts {
    pub fn new(store: Store) -> Self {
        let (passwords, throttle) = (Passwords::default(), Throttle::default());
        Self { store, passwords, throttle }
    }

    /// With a link, the nodes count wrong passwords together.
    pub fn linked(mut self, link: Option<Arc<Link>>) -> Self {
        self.throttle.link = link;
        self
    }

    pub async fn add(&self, email: &str, password: String, admin: bool) -> Result<Account> {
        let email = check_email(email)?;
        check_password(&password)?;
        let account = Account { id: UserId::from_bytes(random_bytes()), email, admin };
        self.store.add_user(&account, &self.passwords.hash(password).await?).await?;
        Ok(account)
    }

    /// Makes the token of the one-time link, if the site has no admin.
    pub async fn open_setup(&self, node: &str) -> Result<Option<String>> {
        if self.store.has_admin().await? {
            return Ok(None);
        }
        let token = random_secret();
        let saved = self.store.change_setting(SETUP_SETTING, |json| {
            let mut links = setup_links(json)?;
            links.insert(digest(node), digest(&token));
            serde_json::to_string(&links).map_err(failure)
        });
        saved.await?;
        Ok(Some(token))
    }

    pub async fn is_setup_token(&self, token: &str) -> Result<bool> {
        let matches = has_link(self.store.setting(SETUP_SETTING).await?, token)?;
        Ok(matches && !self.store.has_admin().await?)
    }

    pub async fn set_up(&self, token: &str, email: &str, password: String) -> Result<Login> {
        let used = || {
            Error::forbidden(
                "This link has been used, or Natter has restarted and printed a new one.",
            )
        };
        if !self.is_setup_token(token).await? {
            return Err(used());
        }
        // The links go first, so that two visitors cannot both use one, even on two nodes.
        let mut links = String::new();
        let take = |json: Option<String>| {
            links = json.clone().unwrap_or_default();
            has_link(json, token)?.then_some(()).ok_or_else(used)?;
            Ok("{}".into())
        };
        self.store.change_setting(SETUP_SETTING, take).await?;
        match self.add(email, password, true).await {
            Ok(admin) => self.start_login(&admin.id, "Made the first admin account", None).await,
            Err(error) => self.store.save_setting(SETUP_SETTING, &links).await.and(Err(error)),
        }
    }

    pub async fn sign_in(&self, email: &str, password: String, from: IpAddr) -> Result<Login> {
        match self.verify(&check_email(email)?, password, from).await? {
            Some(account) => self.start_login(&account.id, "Signed in", Some(from)).await,
            None => Err(Error {
                message: "The email or the password is wrong.".into(),
                ..Error::signed_out()
            }),
        }
    }

    /// A few times, so that nobody can fill the audit log.
    pub async fn may_audit_stranger(&self, from: IpAddr) -> bool {
        self.throttle.attempt("a stranger", from).await.is_ok()
    }

    pub async fn sign_out(&self, login: &Login) -> Result<()> {
        self.store.delete_credential(&digest(&login.secret)).await
    }

    /// Signs the user's other browsers out.
    pub async fn change_password(
        &self,
        login: &Login,
        current: String,
        new: String,
        from: IpAddr,
    ) -> Result<()> {
        check_password(&new)?;
        self.confirm(&login.account, current, from).await?;
        let (user, hash) = (&login.account.id, self.passwords.hash(new).await?);
        self.store.set_password(user, &hash, &digest(&login.secret)).await?;
        self.store
            .audit(
                Actor { user: Some(user), address: Some(from) },
                ActKind::Account,
                "Changed the password",
                "",
            )
            .await
    }

    /// Before a change that someone who finds an open browser must not make.
    pub async fn confirm(&self, account: &Account, password: String, from: IpAddr) -> Result<()> {
        if !self.store.person(&account.id).await?.has_password {
            return Err(Error::forbidden(
                "You sign in by single sign-on, and have no password here.",
            ));
        }
        let verified = self.verify(&account.email, password, from).await?;
        verified.map(drop).ok_or_else(|| Error::forbidden("The current password is wrong."))
    }

    pub async fn login(&self, secret: &str) -> Result<Option<Login>> {
        let hash = digest(secret);
        let found = self.store.credential(CredentialKind::Login, &hash).await?;
        let Some((account, expires_at)) = found else { return Ok(None) };
        if expires_at.is_some_and(|time| time < now() + LOGIN_MS - DAY_MS)
            && self.store.extend_credential(&hash, now() + LOGIN_MS).await.is_err()
        {
            tracing::warn!("a login could not be extended, and holds until its old end");
        }
        Ok(Some(Login { account, secret: secret.to_owned() }))
    }

    async fn verify(&self, email: &str, password: String, from: IpAddr) -> Result<Option<Account>> {
        // Counted before the slow check, so that guesses made side by side count too.
        self.throttle.attempt(email, from).await?;
        let (account, hash) = self.store.user_by_email(email).await?.unzip();
        if !self.passwords.verify(password, hash.filter(|hash| !hash.is_empty())).await? {
            // An address that has no account is not kept: it may be a password in the wrong field.
            let by =
                Actor { user: account.as_ref().map(|account| &account.id), address: Some(from) };
            self.store.audit(by, ActKind::SignIn, "Gave a wrong password", "").await?;
            return Ok(None);
        }
        self.throttle.succeeded(email, from).await;
        Ok(account)
    }

    /// For someone who has proved who they are. With two-step sign-in it is only half a login.
    async fn start_login(
        &self,
        user: &UserId,
        how: &str,
        address: Option<IpAddr>,
    ) -> Result<Login> {
        let (person, by) = (self.store.person(user).await?, Actor { user: Some(user), address });
        if person.suspended {
            self.store.audit(by, ActKind::SignIn, "Was turned away as suspended", "").await?;
            return Err(Error::forbidden("This account is suspended. Ask an admin."));
        }
        let (kind, rest) = match person.sealed_totp {
            Some(_) => (CredentialKind::Half, ", and was asked for a code"),
            None => (CredentialKind::Login, ""),
        };
        self.store.audit(by, ActKind::SignIn, &format!("{how}{rest}"), "").await?;
        self.add_login(person.account, kind).await
    }

    async fn add_login(&self, account: Account, kind: CredentialKind) -> Result<Login> {
        let (secret, lifetime) =
            (random_secret(), if kind == CredentialKind::Half { HALF_LOGIN_MS } else { LOGIN_MS });
        self.store
            .add_credential(&account.id, kind, &digest(&secret), Some(now() + lifetime))
            .await?;
        Ok(Login { account, secret })
    }
}
