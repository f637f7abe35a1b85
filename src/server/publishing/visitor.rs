//! Who is writing to a public assistant, and how much they may.

use super::{assistant_of, named, secret, vouching};
use crate::{
    model::{ChatId, Error, ErrorKind, Refusal, Result},
    server::{
        App,
        calendar::{self, DAY_MS, HOUR_MS},
        secrets::digest,
        store::{Publication, now},
    },
};
use std::net::IpAddr;

const KEY_CHARS: std::ops::RangeInclusive<usize> = 20..=200;

pub struct Visitor {
    pub publication: Publication,
    /// Its assistant's.
    pub model: Option<String>,
    /// The only one that they can reach.
    pub chat: ChatId,
    /// What a host page has vouched for, as JSON. Empty for a stranger.
    pub claims: String,
    counted_as: String,
}

/// One home or phone has a whole /64.
fn network(address: IpAddr) -> String {
    match address {
        IpAddr::V4(v4) => v4.to_string(),
        IpAddr::V6(v6) => format!("{:x}", v6.to_bits() >> 64),
    }
}

impl Visitor {
    /// A stranger's chat goes by the `key` that their browser has made up, and their limits by their address.
    pub async fn of(
        app: &App,
        slug: &str,
        token: Option<&str>,
        key: &str,
        address: IpAddr,
    ) -> Result<Self> {
        let publication = named(app, slug).await?;
        let (model, secret, terms) = (
            assistant_of(app, &publication).await?.model,
            secret(app, &publication)?,
            &publication.terms,
        );
        let (owner, counted_as, claims) = match token {
            Some(token) => {
                let claims = serde_json::Value::Object(vouching::verify(&secret, token, now())?);
                (
                    format!("user {}", claims["sub"]),
                    format!("user {}", claims["sub"]),
                    claims.to_string(),
                )
            }
            None if !terms.has_page && terms.origins.is_empty() => {
                return Err(Error::not_found("assistant"));
            }
            None if !terms.is_open => {
                return Err(Error {
                    message: "Sign in to this site to use its assistant.".into(),
                    ..Error::signed_out()
                });
            }
            None if !KEY_CHARS.contains(&key.len()) => {
                return Err(Error::invalid("The request lacks its visitor’s key."));
            }
            None => (format!("key {key}"), network(address), String::new()),
        };
        // With the assistant, since a chat names the one that it began with.
        let chat = digest(&format!("{} {owner}", publication.assistant)).parse()?;
        Ok(Self {
            model,
            chat,
            claims,
            counted_as: digest(&format!("{secret} {counted_as}")),
            publication,
        })
    }

    /// For a message that was counted, and that the assistant could not take.
    pub async fn uncount(&self, app: &App) -> Result<()> {
        app.store.drop_last_visit(&self.publication.user, &self.counted_as).await
    }

    /// Refuses a message beyond the visitor's limits.
    pub async fn count(&self, app: &App) -> Result<()> {
        let Publication { user, terms, .. } = &self.publication;
        let limits = [(terms.messages_an_hour, HOUR_MS), (terms.messages_a_day, DAY_MS)];
        let Some(free_at) = app.store.add_visit(user, &self.counted_as, limits).await? else {
            return Ok(());
        };
        let wait = (free_at - now()).max(1);
        let words = format!(
            "You have sent as many messages as this assistant takes for now. Try again in {}.",
            calendar::span(wait)
        );
        Err(Error::new(ErrorKind::RateLimit, words)
            .because(Refusal::RetryAfterSeconds((wait / 1_000 + 1) as u32)))
    }
}

/// Without what it would tell of the site's providers, budgets and rules.
pub fn for_visitor(error: Error) -> Error {
    let (kind, message) = match (error.kind, error.refusal) {
        (_, Some(Refusal::TooLarge | Refusal::Conflict)) => return error,
        (ErrorKind::Budget, Some(Refusal::RetryAfterSeconds(..=10))) => {
            (error.kind, "This assistant is busy. Try again in a moment.")
        }
        (ErrorKind::Budget, _) => {
            (error.kind, "This assistant has reached its limit for now. Try again later.")
        }
        (ErrorKind::ContentFilter, _) => {
            (error.kind, "This assistant cannot answer that. Try other words.")
        }
        (ErrorKind::ContextLength, _) => {
            (error.kind, "This is too long for the assistant. Start a new chat, or write less.")
        }
        _ => {
            return Error::new(
                ErrorKind::Overloaded,
                "The assistant cannot answer just now. Try again.",
            );
        }
    };
    Error { refusal: error.refusal, ..Error::new(kind, message) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_addresses_of_one_ipv6_network_count_as_one() {
        let [a, b, other] = ["2001:db8:0:1::1", "2001:db8:0:1:ffff::2", "2001:db8:0:2::1"]
            .map(|text| super::network(text.parse().unwrap()));
        assert!(a == b && a != other);
    }
}
