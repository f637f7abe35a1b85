//! All that a public assistant's visitor can reach: its page, and one chat. No cookie is read for them.

use super::{
    Shell,
    ai_sdk::{self, Audience, Cursor},
    assets::PKG_DIR,
    body, caller, plain, refusal,
};
use crate::{
    model::{
        Error, ErrorKind, Message, Result, Role, grouped, limits,
        plain::{Block, Page},
        widget::{Boot, KEY_HEADER},
    },
    server::{
        App,
        nodes::{self, Notice},
        publishing::{self, Visitor, for_visitor},
        reply::{self, Follower},
        secrets::random_secret,
        store::failure,
    },
};
use axum::{
    Extension, Json, Router,
    body::Body,
    extract::{ConnectInfo, FromRequestParts, State},
    http::{HeaderMap, StatusCode, Uri, header, request::Parts},
    response::{Html, IntoResponse, Response},
    routing::{get, post},
};
use serde_json::{Value, json};
use std::{net::SocketAddr, sync::Arc};

pub fn routes(shell: Shell) -> Router<Arc<App>> {
    let headers = [
        ("content-type", "text/javascript; charset=utf-8"),
        ("cache-control", "public, max-age=300"),
        ("cross-origin-resource-policy", "cross-origin"),
    ];
    Router::new()
        .route("/embed.js", get(async move || (headers, (shell.loader)())))
        .route("/a/{slug}", get(page))
        .route("/a/{slug}/frame", get(page))
        .route("/a/{slug}/preview", get(page))
        .route("/a/{slug}/chat", get(read).post(send).delete(forget))
        .route("/a/{slug}/stop", post(stop))
        .layer(Extension(shell))
}

fn segment(uri: &Uri, place: usize) -> &str {
    uri.path().split('/').nth(place).unwrap_or_default()
}

async fn page(
    State(app): State<Arc<App>>,
    Extension(shell): Extension<Shell>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response> {
    let boot = match boot(&app, &uri, &headers).await {
        Ok(boot) => boot,
        // Bare words, which any site may frame. A page of ours would show there as a broken one.
        Err(error) if segment(&uri, 3) == "frame" => {
            let policy = [(header::CONTENT_SECURITY_POLICY, "default-src 'none'")];
            return Ok(refusal::with_status(&error, (policy, error.message.clone())));
        }
        Err(error) => {
            let page = Page {
                keeps_copy: true,
                ..Page::new("No assistant here", vec![Block::Text(error.message.clone())])
            };
            return Ok(refusal::with_status(&error, plain::draw(&app, shell, page).await?));
        }
    };
    let framer = boot
        .host
        .clone()
        .unwrap_or_else(|| if boot.token.is_some() { "'self'" } else { "'none'" }.into());
    let nonce = random_secret();
    let policy = format!(
        "default-src 'none'; script-src 'self' 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'nonce-{nonce}'; \
         img-src 'self' data:; connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors {framer}"
    );
    let html =
        tokio::task::spawn_blocking(move || (shell.widget)(boot, &nonce)).await.map_err(failure)?;
    Ok(([(header::CONTENT_SECURITY_POLICY, policy)], Html(html)).into_response())
}

async fn boot(app: &App, uri: &Uri, headers: &HeaderMap) -> Result<Boot> {
    let publication = publishing::named(app, segment(uri, 2)).await?;
    let query = Vec::from_iter(form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()));
    let param =
        |name: &str| query.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_string());
    let (host, token) = match segment(uri, 3) {
        "frame" => {
            let listed =
                param("origin").filter(|origin| publication.terms.origins.contains(origin));
            (
                Some(listed.ok_or_else(|| {
                    Error::forbidden(
                        "This site may not embed this assistant. An admin of Natter can list it.",
                    )
                })?),
                None,
            )
        }
        "preview" => {
            let admin = caller::login(app, headers)
                .await?
                .map(|login| login.account)
                .filter(|account| account.admin);
            let admin =
                admin.ok_or_else(|| Error::forbidden("Only an admin can see this page."))?;
            (None, Some(publishing::preview_token(app, &publication, &admin.id)?))
        }
        _ if publication.terms.has_page => (None, None),
        _ => return Err(Error::not_found("assistant")),
    };
    let assistant = publishing::assistant_of(app, &publication).await?;
    Ok(Boot {
        base: app.config.base().into(),
        release: PKG_DIR.into(),
        slug: publication.slug,
        name: assistant.name,
        about: assistant.about,
        picture: assistant.picture,
        starters: assistant.starters,
        theme: param("theme").filter(|theme| theme == "light" || theme == "dark"),
        admins_read: app.site.rules().admins_read_since.is_some(),
        host,
        token,
    })
}

impl FromRequestParts<Arc<App>> for Visitor {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self> {
        caller::check_origin(&app.config, &parts.headers)?;
        let peer = parts
            .extensions
            .get::<ConnectInfo<SocketAddr>>()
            .ok_or_else(|| failure("a request has no address"))?;
        let key = caller::text(&parts.headers, KEY_HEADER).unwrap_or_default();
        Visitor::of(app, segment(&parts.uri, 2), caller::bearer(&parts.headers), key, peer.0.ip())
            .await
    }
}

async fn read(State(app): State<Arc<App>>, visitor: Visitor) -> Result<Json<Value>> {
    let mut view = app.store.view(&visitor.publication.user).await?;
    let branch = match view.find_chat(&visitor.chat).await? {
        Some(chat) => view.current_branch(&chat).await?,
        None => Vec::new(),
    };
    Ok(Json(
        json!({ "messages": Vec::from_iter(branch.iter().map(|message| Audience::Visitor.message(message))) }),
    ))
}

async fn send(
    State(app): State<Arc<App>>,
    visitor: Result<Visitor>,
    sent: Body,
) -> Result<Response> {
    let (visitor, sent) = body::unless_refused(visitor, sent).await?;
    let request: ai_sdk::Request =
        body::json(sent, limits::VISITOR_REQUEST_BYTES, "a chat request").await?;
    let (mut request, user) = (request.confine(&visitor), visitor.publication.user.clone());
    request.caller()?;
    let last =
        request.last(&app, &user).await?.ok_or_else(|| Error::invalid("The message is empty."))?;
    if last.role == Role::User
        && last.texts().flat_map(str::chars).count() > limits::VISITOR_MESSAGE_CHARS
    {
        return Err(Error::too_large(format!(
            "A message may have {} characters at most. Shorten it.",
            grouped(limits::VISITOR_MESSAGE_CHARS as u64)
        )));
    }
    let counts = asks_anew(&app, &visitor, &last).await?;
    if counts {
        visitor.count(&app).await?;
        request.mark_counted();
    }
    let reply = ai_sdk::submit(&app, &user, request, Some(last)).await;
    if counts && reply.as_ref().is_err_and(|error| error.kind == ErrorKind::Budget) {
        visitor.uncount(&app).await?;
    }
    let reply = reply.map_err(for_visitor)?;
    let follower = Follower::new(app, user, &visitor.chat, &reply).await?;
    Ok(ai_sdk::stream(follower, Cursor::at_start(reply), false, Audience::Visitor))
}

/// False for a message that is repeated after a lost connection, and for the results of the page's tools.
async fn asks_anew(app: &App, visitor: &Visitor, sent: &Message) -> Result<bool> {
    let stored =
        app.store.view(&visitor.publication.user).await?.find_message(&sent.chat, &sent.id).await?;
    Ok(stored.is_none_or(|stored| {
        stored.is_unfinished() || (stored.role == Role::User && stored.parts != sent.parts)
    }))
}

async fn stop(State(app): State<Arc<App>>, visitor: Visitor) -> Result<StatusCode> {
    reply::stop(&app, &visitor.publication.user, &visitor.chat)
        .await
        .map(|_| StatusCode::NO_CONTENT)
}

async fn forget(State(app): State<Arc<App>>, visitor: Visitor) -> Result<StatusCode> {
    let user = &visitor.publication.user;
    // Strangers must not be able to keep the writer busy.
    if app.store.view(user).await?.find_chat(&visitor.chat).await?.is_some() {
        let mut edit = app.store.edit(user).await?;
        edit.delete_chat_for_good(&visitor.chat).await?;
        app.commit(edit).await?;
        let (user, chat) = (user.clone(), visitor.chat.clone());
        nodes::everywhere(&app, Notice::Stop { user, chat, replies: None }).await;
    }
    Ok(StatusCode::NO_CONTENT)
}
