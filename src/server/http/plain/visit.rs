//! One request to a plain page, and what can come of it.

use super::fields::Fields;
use crate::{
    model::{
        Account, Error, Refusal, Result, limits,
        plain::{Block, Page},
    },
    server::{
        App,
        accounts::Login,
        calendar,
        http::{body, caller},
        store::Actor,
    },
};
use axum::{
    extract::{ConnectInfo, Request},
    http::{HeaderMap, Method, header},
    response::{IntoResponse, Redirect, Response},
};
use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
};

pub struct Visit {
    pub app: Arc<App>,
    pub login: Option<Login>,
    pub from: IpAddr,
    pub headers: HeaderMap,
    pub is_post: bool,
    pub query: Fields,
    pub form: Fields,
    path: String,
    minutes_ahead_of_utc: i16,
}

pub enum Then {
    Show(Box<Page>),
    Go(String),
    Answer(Box<Response>),
}

/// An act, in words for the audit log. They are empty if it is there already.
#[derive(Default)]
pub struct Done {
    pub what: String,
    pub subject: String,
    /// Without it, the same page shows again.
    pub then: Option<Then>,
}

impl From<Page> for Then {
    fn from(page: Page) -> Self {
        Self::Show(page.into())
    }
}

impl From<Response> for Then {
    fn from(response: Response) -> Self {
        Self::Answer(response.into())
    }
}

impl Done {
    pub fn new(what: impl Into<String>, subject: &str) -> Self {
        Self { what: what.into(), subject: subject.into(), then: None }
    }

    pub fn then(self, then: impl Into<Then>) -> Self {
        Self { then: Some(then.into()), ..self }
    }
}

pub fn unknown_act() -> Error {
    Error::invalid("This page has no such form. Reload it.").because(Refusal::WrongMethod)
}

/// A path with its query.
pub fn address(path: &str, pairs: &[(&str, &str)]) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    if query.is_empty() { path.into() } else { format!("{path}?{query}") }
}

impl Visit {
    pub async fn read(app: Arc<App>, request: Request) -> Result<Self> {
        let (parts, sent) = request.into_parts();
        let (is_post, login) =
            (parts.method == Method::POST, caller::login(&app, &parts.headers).await?);
        if is_post {
            caller::check_origin(&app.config, &parts.headers)?;
        }
        let most =
            if login.is_some() { limits::FORM_BYTES } else { limits::SIGNED_OUT_REQUEST_BYTES };
        let form = Fields::parse(&body::read(sent, most).await?)?;
        let minutes_ahead_of_utc = match &login {
            Some(login) => {
                app.store.view(&login.account.id).await?.clock().await?.minutes_ahead_of_utc
            }
            None => 0,
        };
        let peer = parts.extensions.get::<ConnectInfo<SocketAddr>>();
        Ok(Self {
            from: peer.map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.0.ip()),
            query: Fields::parse(parts.uri.query().unwrap_or_default().as_bytes())?,
            path: parts.uri.path().into(),
            headers: parts.headers,
            app,
            login,
            is_post,
            form,
            minutes_ahead_of_utc,
        })
    }

    pub fn account(&self) -> Result<&Account> {
        self.login.as_ref().map(|login| &login.account).ok_or_else(Error::signed_out)
    }

    pub fn actor(&self) -> Actor<'_> {
        Actor { user: self.login.as_ref().map(|login| &login.account.id), address: Some(self.from) }
    }

    /// By the visitor's clock.
    pub fn time(&self, at: i64) -> String {
        calendar::written(at, self.minutes_ahead_of_utc, calendar::SHORT)
    }

    pub fn zone(&self) -> Block {
        Block::Hint(calendar::written(0, self.minutes_ahead_of_utc, "Times are in UTC%:z."))
    }

    /// This page's, with some of its query changed.
    pub fn address_with(&self, changes: &[(&str, &str)]) -> String {
        let stays = |(name, _): &(&str, &str)| {
            *name != "done" && changes.iter().all(|change| change.0 != *name)
        };
        address(
            &self.path,
            &Vec::from_iter(self.query.pairs().filter(stays).chain(changes.iter().copied())),
        )
    }

    /// For a link that leaves the browser.
    pub fn whole_url(&self, path: &str) -> String {
        let config = &self.app.config;
        // A form's origin has been checked, and knows of TLS at a proxy.
        let origin = caller::text(&self.headers, "origin")
            .filter(|origin| self.is_post && origin.contains("://"));
        let seen = origin
            .map(str::to_owned)
            .or(caller::text(&self.headers, "host").map(|host| format!("http://{host}")));
        seen.filter(|_| config.public_url.is_none()).unwrap_or_else(|| config.address(config.addr))
            + path
    }

    /// The page that the visitor was on their way to, which is never another site's.
    pub fn next(&self) -> &str {
        let is_plain = |b: u8| b.is_ascii_alphanumeric() || b"/-_".contains(&b);
        Some(self.query.get("next"))
            .filter(|to| to.starts_with('/') && !to.contains("//") && to.bytes().all(is_plain))
            .unwrap_or("/")
    }

    /// Sets the login cookie, or without a login removes it.
    pub fn enter(&self, login: Option<&Login>, path: &str) -> Response {
        let cookie = [(header::SET_COOKIE, caller::login_cookie(&self.app.config, login))];
        (cookie, Redirect::to(&format!("{}{path}#", self.app.config.base()))).into_response()
    }
}
