//! The tokens that programs call the API with, and what each may do.

use super::Accounts;
use crate::{
    model::{Account, Error, Result, UserId},
    server::{
        calendar::{DAY_MS, HOUR_MS},
        secrets::{digest, random_secret},
        store::{Token, now},
        trace,
    },
};

/// Its name is stored with tokens.
#[derive(Clone, Copy, PartialEq)]
pub struct Scope {
    pub name: &'static str,
    pub about: &'static str,
}

macro_rules! scopes {
    ($($id:ident $name:literal $about:literal,)*) => {
        impl Scope {
            $(pub const $id: Self = Self { name: $name, about: $about };)*
            pub const ALL: &[Self] = &[$(Self::$id),*];
        }
    };
}

scopes! {
    READ_CHATS "chats:read" "Read and search chats",
    WRITE_CHATS "chats:write" "Send messages, and change or delete chats",
    READ_FILES "files:read" "List and download files",
    WRITE_FILES "files:write" "Upload and delete files",
    READ_ASSISTANTS "assistants:read" "Read assistants",
    WRITE_ASSISTANTS "assistants:write" "Make, change and delete assistants",
    READ_MEMORY "memory:read" "Read memory",
    WRITE_MEMORY "memory:write" "Change memory",
    READ_USAGE "usage:read" "Read usage and budgets",
    GATEWAY "gateway" "Call models through the OpenAI-compatible gateway",
    METRICS "metrics" "Read the server’s metrics, for admins",
}

/// What a page knows a token by.
pub fn token_id(token: &Token) -> String {
    digest(&token.hash)
}

impl Accounts {
    /// Without `scopes` it has all, and without `days` it lasts until it is revoked.
    pub async fn add_token(
        &self,
        user: &UserId,
        name: String,
        scopes: Option<&[Scope]>,
        days: Option<u32>,
    ) -> Result<String> {
        let secret = format!("natter_{}", random_secret());
        let token = Token {
            hash: digest(&secret),
            name,
            scopes: scopes.map(|all| all.iter().map(|scope| scope.name.into()).collect()),
            expires_at: days.map(|days| now() + i64::from(days) * DAY_MS),
            used_at: None,
        };
        self.store.add_token(user, &token).await.map(|()| secret)
    }

    /// Returns its name.
    pub async fn revoke_token(&self, user: &UserId, id: &str) -> Result<String> {
        let token = self.store.tokens(user).await?.into_iter().find(|token| token_id(token) == id);
        let token = token.ok_or_else(|| Error::not_found("token"))?;
        self.store.delete_credential(&token.hash).await.map(|()| token.name)
    }

    /// Without a `scope`, any token will do.
    pub async fn token_owner(&self, secret: &str, scope: Option<Scope>) -> Result<Account> {
        let refuse = |message: &str| Error { message: message.into(), ..Error::signed_out() };
        let (token, owner) = self
            .store
            .token(&digest(secret))
            .await?
            .ok_or_else(|| refuse("The token is not valid."))?;
        trace::identify(&owner.id);
        if token.expires_at.is_some_and(|time| time <= now()) {
            return Err(refuse("The token has expired. Make a new one in Settings."));
        }
        if let Some((Scope { name, .. }, own)) = scope.zip(token.scopes)
            && own.iter().all(|own| own != name)
        {
            return Err(Error::forbidden(format!("The token lacks the scope `{name}`.")));
        }
        if token.used_at.is_none_or(|time| time < now() - HOUR_MS) {
            // A read must not wait for the disk, nor fail with it.
            let store = self.store.clone();
            tokio::spawn(async move {
                if store.note_token_use(&token.hash).await.is_err() {
                    tracing::warn!("a token's use could not be noted");
                }
            });
        }
        Ok(owner)
    }
}
