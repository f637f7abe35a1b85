//! Who is calling. Browsers have a cookie and programs a token; nothing else reads either.

use crate::{
    model::{Account, Error, Result},
    server::{
        App,
        accounts::{Login, Scope},
        config::Config,
        trace,
    },
};
use axum::http::{HeaderMap, HeaderValue, header};
use cookie::{Cookie, SameSite, time::Duration};

const COOKIE: &str = "natter_login";
/// The longest that browsers allow. The server ends an unused login sooner.
const COOKIE_SECONDS: i64 = 400 * 86_400;

pub fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (kind, token) = text(headers, "authorization")?.split_once(' ')?;
    kind.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

pub async fn token_owner(app: &App, headers: &HeaderMap, scope: Option<Scope>) -> Result<Account> {
    let message =
        "Send `Authorization: Bearer TOKEN`. Make one in Settings, under API tokens.".into();
    app.accounts
        .token_owner(bearer(headers).ok_or(Error { message, ..Error::signed_out() })?, scope)
        .await
}

pub fn cookie_value(headers: &HeaderMap, name: &str) -> Option<String> {
    // Another app on the same host may have set cookies that are not ASCII.
    let lines = headers.get_all(header::COOKIE).iter();
    let cookies =
        lines.flat_map(|line| Cookie::split_parse(String::from_utf8_lossy(line.as_bytes())));
    cookies.flatten().find(|c| c.name() == name).map(|c| c.value().to_owned())
}

pub fn login_secret(headers: &HeaderMap) -> Option<String> {
    cookie_value(headers, COOKIE)
}

pub async fn login(app: &App, headers: &HeaderMap) -> Result<Option<Login>> {
    let Some(secret) = login_secret(headers) else { return Ok(None) };
    Ok(app.accounts.login(&secret).await?.inspect(|login| trace::identify(&login.account.id)))
}

/// Whose sign-in waits for its second step.
pub async fn half_login(app: &App, headers: &HeaderMap) -> Result<Option<Account>> {
    let Some(secret) = login_secret(headers) else { return Ok(None) };
    app.accounts.half_login(&secret).await
}

/// Sets the login cookie, or without a login removes it.
pub fn login_cookie(config: &Config, login: Option<&Login>) -> HeaderValue {
    let (secret, seconds) = login.map_or(("", 0), |login| (&login.secret, COOKIE_SECONDS));
    cookie(config, COOKIE, secret, seconds)
}

pub fn cookie(config: &Config, name: &str, value: &str, seconds: i64) -> HeaderValue {
    let cookie = Cookie::build((name, value))
        .path(if config.base().is_empty() { "/" } else { config.base() })
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(config.public_url.as_ref().is_some_and(|url| url.scheme() == "https"))
        .max_age(Duration::seconds(seconds));
    cookie.to_string().try_into().expect("the value and the sub-path are plain ASCII")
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
