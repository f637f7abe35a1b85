//! Runs the page's server functions, and tells each who has called.

use super::{assets::PKG_DIR, body, caller, refusal};
use crate::{
    model::{Error, RELEASE_HEADER, Refusal, Result, UserId, limits},
    server::{
        App,
        accounts::Login,
        nodes::{self, Notice},
        store::{ActKind, Actor},
        trace,
    },
};
use axum::{
    Json,
    extract::{ConnectInfo, Request, State},
    http::{HeaderName, HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use leptos::prelude::{expect_context, provide_context};
use leptos_axum::ResponseOptions;
use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

pub const EVENT_STREAM_HEADERS: [(&str, &str); 3] = [
    ("content-type", "text/event-stream"),
    ("cache-control", "no-cache, no-transform"),
    // Or nginx holds the events back.
    ("x-accel-buffering", "no"),
];

/// The call that a server function is answering.
#[derive(Clone)]
pub struct Call {
    pub app: Arc<App>,
    pub address: IpAddr,
    user_agent: String,
    login: Option<Login>,
}

impl Call {
    pub fn current() -> Self {
        expect_context()
    }

    pub fn login(&self) -> Result<&Login> {
        self.login.as_ref().ok_or_else(Error::signed_out)
    }

    pub fn by_user() -> Result<(Arc<App>, UserId)> {
        let call = Self::current();
        let user = call.login()?.account.id.clone();
        Ok((call.app, user))
    }

    /// For what an admin changes. It is reported if it succeeds.
    pub async fn admin_act<T>(
        what: &str,
        subject: &str,
        act: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let call = Self::current();
        let outcome = act.await?;
        call.report_admin_act(what, subject).await.map(|()| outcome)
    }

    /// Tells the other nodes and the audit log.
    pub async fn report_admin_act(&self, what: &str, subject: &str) -> Result<()> {
        nodes::tell(&self.app, &Notice::Settings).await;
        self.audit(ActKind::Admin, what, subject).await
    }

    pub async fn audit_share(&self, what: &str, subject: &str) -> Result<()> {
        self.audit(ActKind::Share, what, subject).await
    }

    async fn audit(&self, kind: ActKind, what: &str, subject: &str) -> Result<()> {
        let by = Actor { user: Some(&self.login()?.account.id), address: Some(self.address) };
        self.app.store.audit(by, kind, what, subject).await
    }

    /// For a tab that names its user, since another tab may have signed in as someone else.
    pub fn on_behalf_of(named: Option<&UserId>) -> Result<(Arc<App>, UserId)> {
        let (app, user) = Self::by_user()?;
        named
            .is_none_or(|named| *named == user)
            .then_some((app, user))
            .ok_or_else(Error::signed_out)
    }

    /// For the list of devices. Nothing waits for it.
    pub fn note_visit(&self, login: &Login) {
        let (Self { app, user_agent, .. }, login) = (self.clone(), login.clone());
        tokio::spawn(async move {
            if app.accounts.note_visit(&login, &user_agent).await.is_err() {
                tracing::warn!("a device's visit could not be noted");
            }
        });
    }

    pub fn by_admin() -> Result<(Arc<App>, UserId)> {
        match Self::current().login()?.account.admin {
            true => Self::by_user(),
            false => Err(Error::forbidden("Only an admin can do this.")),
        }
    }

    pub fn set_login(&self, login: Option<&Login>) {
        login.inspect(|login| self.note_visit(login));
        let cookie = caller::login_cookie(&self.app.config, login);
        expect_context::<ResponseOptions>().append_header(header::SET_COOKIE, cookie);
    }

    pub fn answer_with_events(&self) {
        let response = expect_context::<ResponseOptions>();
        for (name, value) in EVENT_STREAM_HEADERS.into_iter().chain([(RELEASE_HEADER, PKG_DIR)]) {
            response.insert_header(HeaderName::from_static(name), HeaderValue::from_static(value));
        }
    }
}

pub async fn serve(
    State(app): State<Arc<App>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
) -> Response {
    // The page gets the whole error, where the public API shows only its kind and message.
    let refuse = |error: Error| {
        refusal::with_status(&error, Json(Error { request: trace::inspectable(), ..error.clone() }))
    };
    run(app, peer.ip(), request).await.unwrap_or_else(refuse)
}

async fn run(app: Arc<App>, address: IpAddr, request: Request) -> Result<Response> {
    let (parts, body) = request.into_parts();
    caller::check_origin(&app.config, &parts.headers)?;
    let login = caller::login(&app, &parts.headers).await?;
    let body = match login {
        Some(_) => body::read(body, limits::PAGE_REQUEST_BYTES).await?,
        None => match body::read(body, limits::SIGNED_OUT_REQUEST_BYTES).await {
            Err(error) if error.is(Refusal::TooLarge) => return Err(Error::signed_out()),
            body => body?,
        },
    };
    let user_agent = caller::text(&parts.headers, "user-agent").unwrap_or_default().into();
    let call = Call { app, address, user_agent, login };
    let request = Request::from_parts(parts, body.into());
    let context = move || provide_context(call.clone());
    let response = leptos_axum::handle_server_fns_with_context(context, request).await;
    tidy(response.into_response()).await
}

/// Leptos answers every error with a 500, and an unknown function in prose.
async fn tidy(mut response: Response) -> Result<Response> {
    if response.status() == StatusCode::INTERNAL_SERVER_ERROR {
        let body = body::read(response.into_body(), limits::PAGE_REQUEST_BYTES).await?;
        return Err(leptos::server_fn::error::FromServerFnError::de(body.into()));
    } else if response.status() == StatusCode::BAD_REQUEST {
        let message = "Natter does not know this request. Reload the page.";
        return Err(Error::invalid(message).because(Refusal::NotFound));
    }
    // A plain form is sent back to its page, with a stray question mark.
    let location = caller::text(response.headers(), "location").and_then(|l| l.strip_suffix('?'));
    if let Some(Ok(location)) = location.map(HeaderValue::try_from) {
        response.headers_mut().insert(header::LOCATION, location);
    }
    Ok(response)
}
