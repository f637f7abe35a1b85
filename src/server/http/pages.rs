//! Reads what a page needs, and has Leptos draw it.

use super::{assets::PKG_DIR, caller, plain};
use crate::{
    model::{
        Account, Boot, ChatId, Error, Fringe, Result, Screen, Sheet, Shelf, Snapshot, limits,
        plain::Page, widget,
    },
    server::{App, chats},
};
use axum::{
    extract::{Query, Request, State},
    http::{HeaderValue, StatusCode, Uri, header},
    response::{IntoResponse, Redirect, Response},
};
use leptos::{nonce::use_nonce, prelude::*, server_fn::error::ServerFnUrlError};
use leptos_axum::ResponseOptions;
use serde::Deserialize;
use std::sync::Arc;

const SCREENS: [&str; 7] =
    ["/", "/offline", "/chats", "/knowledge", "/assistants", "/personal", "/settings"];
const ADMIN_SCREENS: [&str; 3] = ["/connect", "/models", "/tools"];

/// Draws whole documents.
#[derive(Clone, Copy)]
pub struct Shell {
    pub app: fn(Boot) -> AnyView,
    /// Takes whether it is to be printed, the site's sub-path and the page's nonce too.
    pub sheet: fn(Option<Sheet>, bool, &str, &str) -> String,
    /// Takes the sub-path and the nonce too.
    pub plain: fn(Page, &str, &str) -> String,
    /// A public assistant's page. Takes the nonce too.
    pub widget: fn(widget::Boot, &str) -> String,
    /// The script that puts that page into another site's.
    pub loader: fn() -> &'static str,
}

#[derive(Default, Deserialize)]
struct Params {
    /// Where Leptos puts the error of a form that was sent before hydration.
    #[serde(rename = "__err")]
    error: Option<String>,
}

pub async fn serve(State(app): State<Arc<App>>, shell: Shell, request: Request) -> Response {
    page(&app, shell, request).await.unwrap_or_else(|error| {
        let headers = [(header::REFRESH, "10")];
        (StatusCode::SERVICE_UNAVAILABLE, headers, error.message).into_response()
    })
}

async fn page(app: &App, shell: Shell, mut request: Request) -> Result<Response> {
    let (base, uri) = (app.config.base().to_owned(), request.uri().clone());
    let path = uri.path();
    let chat = path.strip_prefix("/c/").and_then(|id| id.parse::<ChatId>().ok());
    let mut found = chat.is_some() || SCREENS.contains(&path) || ADMIN_SCREENS.contains(&path);
    let wants_html = caller::text(request.headers(), "accept").is_some_and(|a| a.contains("html"));
    if !found && !wants_html {
        return Ok(Error::not_found("address").into_response());
    }
    let login = caller::login(app, request.headers()).await?;
    let rules = app.site.rules();
    let (has_sso, next) = (!rules.sso.issuer.is_empty(), if found { path } else { "/" });
    let go_to = |path: &str| Ok(Redirect::to(&format!("{base}{path}")).into_response());
    let screen = match login.map(|login| login.account) {
        _ if path == "/offline" => Screen::FromCopy,
        None if caller::half_login(app, request.headers()).await?.is_some() => {
            return go_to(&format!("{}?next={next}", plain::CODE));
        }
        None if !has_sso && !app.store.has_users().await? => {
            return plain::draw(app, shell, plain::setup::awaited()).await;
        }
        None => signed_out(&uri),
        Some(account) if ADMIN_SCREENS.contains(&path) && !account.admin => {
            return go_to("/");
        }
        Some(account) if path == "/" && account.admin && app.connections.list().is_empty() => {
            return go_to("/connect");
        }
        Some(account) => {
            let snapshot = snapshot(app, account, chat).await?;
            found &= !matches!(snapshot.open, Some((_, None)));
            Screen::App(Box::new(snapshot))
        }
    };
    // The router matches the path as the browser sees it.
    if let Ok(uri) =
        format!("{base}{}", uri.path_and_query().map_or(path, |all| all.as_str())).parse()
    {
        *request.uri_mut() = uri;
    }
    let is_door = matches!(screen, Screen::SignIn { .. });
    let fringe = Fringe {
        sso: (is_door && has_sso).then(|| format!("/sso?next={next}")),
        sign_up: is_door && rules.open_sign_up,
        admins_read: rules.admins_read_since.is_some(),
    };
    let boot = Boot { base, release: PKG_DIR.into(), screen, fringe };
    let draw = move || (shell.app)(boot.clone());
    let mut response = leptos_axum::render_app_async_with_context(set_policy, draw)(request).await;
    if !found {
        *response.status_mut() = StatusCode::NOT_FOUND;
    }
    Ok(response)
}

fn signed_out(uri: &Uri) -> Screen {
    let Params { error } = Query::try_from_uri(uri).map(|query| query.0).unwrap_or_default();
    Screen::SignIn { error: error.map(|encoded| ServerFnUrlError::<Error>::decode_err(&encoded)) }
}

async fn snapshot(app: &App, account: Account, open: Option<ChatId>) -> Result<Snapshot> {
    let tier = &app.site.standing(&account.id).await?.tier;
    let picked_model =
        app.store.picked_model(&account.id).await?.filter(|model| tier.has_model(model));
    let mut view = app.store.view(&account.id).await?;
    let open = match open {
        None => None,
        Some(id) => match view.find_chat(&id).await? {
            Some(chat) => Some((id, Some(chats::last_screens(&mut view, chat).await?))),
            None => Some((id, None)),
        },
    };
    let mut chats = view.chats(&Shelf::Recent, None, chats::CHATS_IN_A_PAGE).await?;
    chats.chats.extend(view.chats(&Shelf::Pinned, None, limits::PINNED_CHATS).await?.chats);
    Ok(Snapshot {
        rev: view.revision().await?,
        chats,
        profile: view.profile().await?,
        clock: view.clock().await?,
        lineup: tier.narrow(app.connections.lineup()),
        picked_model,
        account,
        open,
    })
}

fn set_policy() {
    let nonce = use_nonce().expect("leptos_axum gives each page a nonce");
    let policy = format!(
        "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; \
         style-src 'nonce-{nonce}'; img-src 'self' data:; media-src 'self' blob:; connect-src 'self'; \
         frame-src 'self'; manifest-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    );
    let policy = HeaderValue::try_from(policy).expect("a nonce is Base64");
    expect_context::<ResponseOptions>().insert_header(header::CONTENT_SECURITY_POLICY, policy);
}
