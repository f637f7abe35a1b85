//! Who is calling. Browsers have a cookie and programs a token; nothing else reads either.

use crate::{
    model::{Error, Result, UserId},
    server::{App, accounts::Login, config::Config},
};
use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, HeaderValue, header, request::Parts},
};
use cookie::{Cookie, SameSite, time::Duration};
use std::sync::Arc;

const COOKIE: &str = "natter_login";
/// The longest that browsers allow. The server ends an unused login sooner.
const COOKIE_LIFE: Duration = Duration::days(400);

/// The owner of the request's bearer token.
pub struct TokenOwner(pub UserId);

impl FromRequestParts<Arc<App>> for TokenOwner {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        let refuse = |message: &str| Error { message: message.into(), ..Error::signed_out() };
        let credentials = text(&parts.headers, "authorization").and_then(|v| v.split_once(' '));
        let Some((_, token)) = credentials.filter(|(kind, _)| kind.eq_ignore_ascii_case("bearer"))
        else {
            return Err(refuse(
                "Send `Authorization: Bearer TOKEN`; `natter token add` makes one.",
            ));
        };
        let owner = app.accounts.token_owner(token.trim()).await?;
        owner.map(|account| Self(account.id)).ok_or_else(|| refuse("The token is not valid."))
    }
}

pub async fn login(app: &App, headers: &HeaderMap) -> Result<Option<Login>> {
    // Another app on the same host may have set cookies that are not ASCII.
    let lines = headers.get_all(header::COOKIE).iter();
    let cookies =
        lines.flat_map(|line| Cookie::split_parse(String::from_utf8_lossy(line.as_bytes())));
    let secret = cookies.flatten().find(|c| c.name() == COOKIE).map(|c| c.value().to_owned());
    match secret {
        Some(secret) => app.accounts.login(&secret).await,
        None => Ok(None),
    }
}

/// Sets the login cookie, or without a login removes it.
pub fn login_cookie(config: &Config, login: Option<&Login>) -> HeaderValue {
    let cookie = Cookie::build((COOKIE, login.map_or("", |login| &login.secret)))
        .path(if config.base().is_empty() { "/" } else { config.base() })
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(config.public_url.as_ref().is_some_and(|url| url.scheme() == "https"))
        .max_age(if login.is_some() { COOKIE_LIFE } else { Duration::ZERO });
    cookie.to_string().try_into().expect("the secret and the sub-path are plain ASCII")
}

/// Refuses what another site's page has made the browser send.
pub fn check_origin(config: &Config, headers: &HeaderMap) -> Result<()> {
    let own = match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => matches!(site, "same-origin" | "none"),
        // Browsers send only this one over plain HTTP.
        (None, Some(origin)) => {
            let public = config.public_url.as_ref().map(|url| url.origin().ascii_serialization());
            let host = origin.split_once("://").map(|(_, host)| host);
            public.as_deref() == Some(origin) || (host.is_some() && host == text(headers, "host"))
        }
        // Not a browser, so the cookie is the caller's own.
        (None, None) => true,
    };
    let message = "This request came from another site. Behind a proxy, set NATTER_PUBLIC_URL.";
    if own { Ok(()) } else { Err(Error::forbidden(message)) }
}

pub fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}
