//! Who may use the site: accounts, logins and API tokens.

mod devices;
mod passwords;
mod throttle;

use super::{
    secrets::{digest, random_bytes, random_secret},
    store::{CredentialKind, Store, now},
};
use crate::model::{Account, Error, Result, UserId, check_email, check_password};
use passwords::Passwords;
use std::{net::IpAddr, time::Instant};
use throttle::Throttle;
use tokio::sync::Mutex;

const DAY_MS: i64 = 24 * 60 * 60 * 1000;
/// A login ends when it has not been used for this long.
const LOGIN_MS: i64 = 90 * DAY_MS;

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
    /// The digest of the one-time link's token, until it is used.
    setup: Mutex<Option<String>>,
}

impl Accounts {
    pub fn new(store: Store) -> Self {
        let (passwords, throttle) = (Passwords::default(), Throttle::default());
        Self { store, passwords, throttle, setup: Mutex::default() }
    }

    pub async fn add(&self, email: &str, password: String, admin: bool) -> Result<Account> {
        let email = check_email(email)?;
        check_password(&password)?;
        let account = Account { id: UserId::from_bytes(random_bytes()), email, admin };
        self.store.add_user(&account, &self.passwords.hash(password).await?).await?;
        Ok(account)
    }

    /// Makes the token of the one-time link, if the site has no admin.
    pub async fn open_setup(&self) -> Result<Option<String>> {
        if self.store.has_admin().await? {
            return Ok(None);
        }
        let token = random_secret();
        *self.setup.lock().await = Some(digest(&token));
        Ok(Some(token))
    }

    pub async fn is_setup_token(&self, token: &str) -> Result<bool> {
        let matches = *self.setup.lock().await == Some(digest(token));
        Ok(matches && !self.store.has_admin().await?)
    }

    pub async fn set_up(&self, token: &str, email: &str, password: String) -> Result<Login> {
        // Held to the end, so that two visitors cannot both use the link.
        let mut setup = self.setup.lock().await;
        if *setup != Some(digest(token)) || self.store.has_admin().await? {
            let message = "This link has been used, or Natter has restarted and printed a new one.";
            return Err(Error::forbidden(message));
        }
        let account = self.add(email, password, true).await?;
        *setup = None;
        self.start_login(account).await
    }

    pub async fn sign_in(&self, email: &str, password: String, from: IpAddr) -> Result<Login> {
        match self.verify(&check_email(email)?, password, from).await? {
            Some(account) => self.start_login(account).await,
            None => Err(Error {
                message: "The email or the password is wrong.".into(),
                ..Error::signed_out()
            }),
        }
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
        if self.verify(&login.account.email, current, from).await?.is_none() {
            return Err(Error::forbidden("The current password is wrong."));
        }
        let hash = self.passwords.hash(new).await?;
        self.store.set_password(&login.account.id, &hash, &digest(&login.secret)).await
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

    pub async fn add_token(&self, email: &str) -> Result<String> {
        let email = check_email(email)?;
        let Some((account, _)) = self.store.user_by_email(&email).await? else {
            return Err(Error::invalid(format!("{email} has no account.")));
        };
        let token = format!("natter_{}", random_secret());
        self.store
            .add_credential(&account.id, CredentialKind::Token, &digest(&token), None)
            .await?;
        Ok(token)
    }

    pub async fn token_owner(&self, token: &str) -> Result<Option<Account>> {
        let found = self.store.credential(CredentialKind::Token, &digest(token)).await?;
        Ok(found.map(|(account, _)| account))
    }

    async fn verify(&self, email: &str, password: String, from: IpAddr) -> Result<Option<Account>> {
        // Counted before the slow check, so that guesses made side by side count too.
        self.throttle.attempt(email, from, Instant::now())?;
        let (account, hash) = self.store.user_by_email(email).await?.unzip();
        if !self.passwords.verify(password, hash).await? {
            return Ok(None);
        }
        self.throttle.succeeded(email, from);
        Ok(account)
    }

    async fn start_login(&self, account: Account) -> Result<Login> {
        let (secret, expiry) = (random_secret(), Some(now() + LOGIN_MS));
        let kind = CredentialKind::Login;
        self.store.add_credential(&account.id, kind, &digest(&secret), expiry).await?;
        Ok(Login { account, secret })
    }
}
