//! The way to the identity provider, and back.

use super::visit::Visit;
use crate::{
    model::Result,
    server::{
        accounts::{linking, sso},
        http::caller,
        store::{ActKind, failure},
    },
};
use axum::{
    http::header::SET_COOKIE,
    response::{IntoResponse, Redirect, Response},
};

pub const CALLBACK: &str = "/sso/callback";
const COOKIE: &str = "natter_sso";

pub async fn begin(visit @ Visit { app, .. }: &Visit) -> Result<Response> {
    let (address, away) = sso::begin(app, visit.whole_url(CALLBACK), visit.next().into()).await?;
    let sealed = app.vault.seal(&serde_json::to_string(&away).map_err(failure)?, COOKIE);
    let cookie = caller::cookie(&app.config, COOKIE, &sealed, sso::VISIT_MS / 1_000);
    Ok(([(SET_COOKIE, cookie)], Redirect::to(&address)).into_response())
}

pub async fn finish(visit @ Visit { app, query, .. }: &Visit) -> Result<Response> {
    let away = caller::cookie_value(&visit.headers, COOKIE)
        .and_then(|sealed| app.vault.open(&sealed, COOKIE));
    let away = away.and_then(|json| serde_json::from_str::<sso::Visit>(&json).ok());
    let login = async {
        let identity =
            sso::finish(app, away.as_ref(), ["state", "code", "error"].map(|name| query.get(name)))
                .await?;
        linking::sign_in(app, identity, visit.actor()).await
    };
    let login = login.await;
    if let Err(error) = &login
        && away.is_some()
        && app.accounts.may_audit_stranger(visit.from).await
    {
        app.store
            .audit(visit.actor(), ActKind::SignIn, "Failed at single sign-on", &error.message)
            .await?;
    }
    let mut response = visit.enter(Some(&login?), away.as_ref().map_or("/", |away| &away.next));
    response.headers_mut().append(SET_COOKIE, caller::cookie(&app.config, COOKIE, "", 0));
    Ok(response)
}
