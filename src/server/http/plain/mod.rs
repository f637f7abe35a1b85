//! The pages that need no client. Each shows on GET, and acts on a POST of one of its forms.

mod account;
mod allowance;
mod audit;
mod code;
mod data;
mod fields;
mod inspect;
mod invitations;
mod limits;
mod moderation;
mod people;
mod person;
mod publication;
mod publications;
mod reference;
mod requests;
mod reset;
pub mod setup;
mod sign_up;
mod site;
mod spreadsheet;
mod sso;
mod tier;
mod tiers;
mod tokens;
mod two_step;
mod usage;
mod visit;

use super::{Shell, refusal};
use crate::{
    model::{
        Error, Result,
        plain::{Block, Control, Link, Page},
    },
    server::{
        App,
        nodes::{self, Notice},
        secrets::random_secret,
        store::{ActKind, failure},
        trace,
    },
};
use axum::{
    Router,
    extract::{Request, State},
    http::header,
    response::{AppendHeaders, Html, IntoResponse, Redirect, Response},
    routing::get,
};
use futures::future::BoxFuture;
use std::sync::Arc;
use visit::{Done, Then, Visit};

pub const CODE: &str = "/sign-in/code";

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Anyone,
    User,
    Admin,
}

struct Screen {
    path: &'static str,
    access: Access,
    show: fn(&Visit) -> BoxFuture<'_, Result<Then>>,
    act: fn(&Visit) -> BoxFuture<'_, Result<Done>>,
}

macro_rules! screens {
    ($($access:ident $path:literal: $show:path $(, $act:path)?;)*) => {
        &[$(Screen {
            path: $path,
            access: Access::$access,
            show: |visit| Box::pin(async { $show(visit).await.map(Then::from) }),
            act: screens!(@act $($act)?),
        }),*]
    };
    (@act $act:path) => { |visit| Box::pin($act(visit)) };
    (@act) => { |_| Box::pin(async { Err(visit::unknown_act()) }) };
}

const SCREENS: &[Screen] = screens! {
    Anyone "/setup": setup::show, setup::act;
    Anyone "/sign-up": sign_up::show, sign_up::act;
    Anyone "/reset": reset::show, reset::act;
    Anyone "/sign-in/code": code::show, code::act;
    Anyone "/sso": sso::begin;
    Anyone "/sso/callback": sso::finish;
    Anyone "/api/reference": reference::show;
    User "/account": account::show, account::act;
    User "/account/two-step": two_step::show, two_step::act;
    User "/account/usage": allowance::show;
    User "/account/data": data::show, data::act;
    User "/account/export": data::export;
    User "/account/tokens": tokens::show, tokens::act;
    User "/inspect": inspect::show, inspect::act;
    Admin "/admin": usage::show;
    Admin "/admin/usage.csv": usage::export;
    Admin "/admin/people": people::show;
    Admin "/admin/people/invite": invitations::show, invitations::act;
    Admin "/admin/people/one": person::show, person::act;
    Admin "/admin/tiers": tiers::show, tiers::act;
    Admin "/admin/tiers/one": tier::show, tier::act;
    Admin "/admin/public": publications::show, publications::act;
    Admin "/admin/public/one": publication::show, publication::act;
    Admin "/admin/requests": requests::show;
    Admin "/admin/moderation": moderation::show, moderation::act;
    Admin "/admin/audit": audit::show;
    Admin "/admin/audit.csv": audit::export;
    Admin "/admin/site": site::show, site::act;
};

const ADMIN_TABS: &[(&str, &str)] = &[
    ("Usage", "/admin"),
    ("People", "/admin/people"),
    ("Tiers", "/admin/tiers"),
    ("Public assistants", "/admin/public"),
    ("Requests", "/admin/requests"),
    ("Moderation", "/admin/moderation"),
    ("Audit log", "/admin/audit"),
    ("Site", "/admin/site"),
];
const ACCOUNT_TABS: &[(&str, &str)] = &[
    ("Security and privacy", "/account"),
    ("Your usage", "/account/usage"),
    ("Import and export", "/account/data"),
    ("API tokens", "/account/tokens"),
];

pub fn routes(shell: Shell) -> Router<Arc<App>> {
    SCREENS.iter().fold(Router::new(), |routes, screen| {
        let serve = move |State(app): State<Arc<App>>, request: Request| async move {
            match Visit::read(app, request).await {
                Ok(visit) => serve(screen, shell, &visit).await.into_response(),
                Err(error) => error.into_response(),
            }
        };
        routes.route(screen.path, get(serve).post(serve))
    })
}

async fn serve(screen: &Screen, shell: Shell, visit: &Visit) -> Result<Response> {
    let allowed = match (screen.access, &visit.login) {
        (Access::Anyone, _) => Ok(()),
        (_, None) if !visit.is_post => return Ok(go(visit, "/")),
        (_, None) => Err(Error::signed_out()),
        (Access::Admin, Some(login)) if !login.account.admin => {
            Err(Error::forbidden("Only an admin can see this page."))
        }
        _ => Ok(()),
    };
    let (then, error) = match &allowed {
        Err(error) => (Err(error.clone()), None),
        Ok(()) if !visit.is_post => ((screen.show)(visit).await, None),
        Ok(()) => match act(screen, visit).await {
            Ok(then) => (Ok(then), None),
            Err(error) => ((screen.show)(visit).await, Some(error)),
        },
    };
    let (mut page, error) = match (then, error) {
        (Ok(Then::Show(page)), error) => (*page, error),
        (Ok(Then::Go(path)), None) => return Ok(go(visit, &path)),
        (Ok(Then::Answer(response)), None) => return Ok(*response),
        (_, Some(error)) | (Err(error), None) => {
            let way_out = visit
                .login
                .is_none()
                .then(|| Block::Buttons(vec![Link::new("Go to sign-in", "/")]));
            (Page::new("That did not work", Vec::from_iter(way_out)), Some(error))
        }
    };
    if visit.login.is_some() {
        frame(&mut page, if allowed.is_ok() { screen.path } else { "" });
    }
    page.address = visit.address_with(&[]);
    page.done = visit.query.has("done").then(|| visit.query.get("done").into());
    let Some(error) = error else { return draw(&visit.app, shell, page).await };
    refill(&mut page, visit);
    let request = trace::inspectable();
    page.error = Some((Error { request, ..error.clone() }, visit.form.get("act").into()));
    Ok(refusal::with_status(&error, draw(&visit.app, shell, page).await?))
}

async fn act(screen: &Screen, visit: &Visit) -> Result<Then> {
    let Done { what, subject, then } = (screen.act)(visit).await?;
    if screen.access == Access::Admin {
        nodes::tell(&visit.app, &Notice::Settings).await;
    }
    if !what.is_empty() {
        let kind = if screen.access == Access::Admin { ActKind::Admin } else { ActKind::Account };
        visit.app.store.audit(visit.actor(), kind, &what, &subject).await?;
    }
    let again = || visit.address_with(&[("done", visit.form.get("act"))]) + "#done";
    Ok(then.unwrap_or_else(|| Then::Go(again())))
}

fn go(visit: &Visit, path: &str) -> Response {
    Redirect::to(&format!("{}{path}", visit.app.config.base())).into_response()
}

fn frame(page: &mut Page, path: &str) {
    let tabs = [ADMIN_TABS, ACCOUNT_TABS]
        .into_iter()
        .find(|tabs| path.starts_with(tabs[0].1))
        .unwrap_or_default();
    let current = tabs.iter().rposition(|(_, to)| path.starts_with(to));
    let tab = |(at, (label, to)): (usize, &(&str, &str))| Link {
        current: Some(at) == current,
        ..Link::new(*label, *to)
    };
    page.tabs = tabs.iter().enumerate().map(tab).collect();
    page.back.get_or_insert_with(|| {
        if tabs.is_empty() {
            Link::new("Back to chats", "/")
        } else {
            Link::new("Settings", "/settings")
        }
    });
}

/// What was typed into a form that failed is not lost. Passwords never come back.
fn refill(page: &mut Page, visit: &Visit) {
    for block in &mut page.blocks {
        let Block::Form(form) = block else { continue };
        if form.act == visit.form.get("act") && !form.act.is_empty() {
            let typed = form.fields.iter_mut().filter(|field| {
                !field.locked
                    && !matches!(
                        field.control,
                        Control::Password(_) | Control::Hidden | Control::OneTimeCode
                    )
            });
            typed.for_each(|field| field.values = visit.form.all(&field.name));
        }
    }
}

pub async fn draw(app: &App, shell: Shell, page: Page) -> Result<Response> {
    let (nonce, base) = (random_secret(), app.config.base().to_owned());
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src 'self'; \
         frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    );
    let again = AppendHeaders(page.is_live.then_some((header::REFRESH, "2")));
    let html = tokio::task::spawn_blocking(move || (shell.plain)(page, &base, &nonce));
    Ok(([(header::CONTENT_SECURITY_POLICY, policy)], again, Html(html.await.map_err(failure)?))
        .into_response())
}
