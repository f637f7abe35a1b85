//! Single sign-on by OpenID Connect: the code flow, with PKCE.

use crate::{
    model::{Error, ErrorKind, Result, limits::MB},
    server::{App, site::Sso, store::now},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use openidconnect::{
    AdditionalClaims, AsyncHttpClient, AuthType, AuthorizationCode, ClientId, ClientSecret,
    CsrfToken, EndpointMaybeSet, EndpointNotSet, EndpointSet, HttpRequest, HttpResponse, IssuerUrl,
    Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, Scope,
    TokenResponse, UserInfoClaims,
    core::{
        CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreGenderClaim,
        CoreProviderMetadata,
    },
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::{io, pin::Pin, time::Duration};

const TIMEOUT: Duration = Duration::from_secs(15);
pub const VISIT_MS: i64 = 15 * 60_000;

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

/// What a browser carries, sealed, while it is away at the provider.
#[derive(Serialize, Deserialize)]
pub struct Visit {
    state: String,
    nonce: String,
    verifier: String,
    callback: String,
    expires_at: i64,
    /// The page to show afterwards.
    pub next: String,
}

/// Who the provider says that someone is.
pub struct Identity {
    /// The issuer, and its own name for them.
    pub name: String,
    pub verified_email: Option<String>,
    /// `None` if it does not say.
    pub groups: Option<Vec<String>>,
}

#[derive(Debug, Serialize, Deserialize)]
struct OtherClaims {
    #[serde(flatten)]
    all: Map<String, Value>,
}

impl AdditionalClaims for OtherClaims {}

/// It follows no redirect.
struct Http(reqwest::Client);

impl<'c> AsyncHttpClient<'c> for Http {
    type Error = io::Error;
    type Future = Pin<Box<dyn Future<Output = io::Result<HttpResponse>> + Send + 'c>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            let mut request = reqwest::Request::try_from(request).map_err(io::Error::other)?;
            *request.timeout_mut() = Some(TIMEOUT);
            let response = self.0.execute(request).await.map_err(io::Error::other)?;
            let mut whole = HttpResponse::new(Vec::new());
            (*whole.status_mut(), *whole.headers_mut()) =
                (response.status(), response.headers().clone());
            *whole.body_mut() =
                crate::server::outbound::body(response, MB).await.map_err(io::Error::other)?;
            Ok(whole)
        })
    }
}

/// Only the outermost cause is told, since the inner ones may quote a token.
fn trouble<E: std::fmt::Display>(what: &'static str) -> impl Fn(E) -> Error {
    move |cause| {
        Error::new(ErrorKind::Network, format!("The identity provider {what}: {cause:.300}."))
    }
}

fn refused(why: impl std::fmt::Display) -> Error {
    Error::forbidden(format!("The sign-in was refused: {why:.300}. Start again."))
}

/// What the client's secret is sealed to.
pub fn secret_place(sso: &Sso) -> String {
    format!("sso {} {}", sso.issuer, sso.client_id)
}

pub async fn discover(http: &reqwest::Client, issuer: &str) -> Result<CoreProviderMetadata> {
    let issuer = IssuerUrl::new(issuer.into())
        .map_err(|_| Error::invalid("The issuer is an address, such as https://id.example.com."))?;
    let http = Http(http.clone());
    CoreProviderMetadata::discover_async(issuer, &http)
        .await
        .map_err(trouble("did not describe itself"))
}

/// The provider is asked each time, so that its new keys hold at once. Also says whether it has a scope for groups.
async fn client(app: &App, callback: &str) -> Result<(Client, bool)> {
    let sso = &app.site.rules().sso;
    if sso.issuer.is_empty() {
        return Err(Error::forbidden("This site has no single sign-on."));
    }
    let saved =
        sso.sealed_secret.as_ref().and_then(|sealed| app.vault.open(sealed, &secret_place(sso)));
    let secret = app.site.pinned.sso_secret.clone().or(saved).map(ClientSecret::new);
    let about = discover(app.connections.http(), &sso.issuer).await?;
    let has_groups = about
        .scopes_supported()
        .is_some_and(|all| all.iter().any(|scope| scope.as_str() == "groups"));
    let methods = about.token_endpoint_auth_methods_supported();
    let takes_basic =
        methods.is_none_or(|all| all.contains(&CoreClientAuthMethod::ClientSecretBasic));
    let client =
        CoreClient::from_provider_metadata(about, ClientId::new(sso.client_id.clone()), secret)
            .set_auth_type(if takes_basic { AuthType::BasicAuth } else { AuthType::RequestBody })
            .set_redirect_uri(RedirectUrl::new(callback.into()).map_err(refused)?);
    Ok((client, has_groups))
}

/// Gives the address to send the browser to.
pub async fn begin(app: &App, callback: String, next: String) -> Result<(String, Visit)> {
    let ((client, has_groups), (challenge, verifier)) =
        (client(app, &callback).await?, PkceCodeChallenge::new_random_sha256());
    let scopes = ["email", "profile"].into_iter().chain(has_groups.then_some("groups"));
    let (address, state, nonce) = client
        .authorize_url(
            CoreAuthenticationFlow::AuthorizationCode,
            CsrfToken::new_random,
            Nonce::new_random,
        )
        .add_scopes(scopes.map(|scope| Scope::new(scope.into())))
        .set_pkce_challenge(challenge)
        .url();
    let (state, nonce, verifier) =
        (state.into_secret(), nonce.secret().clone(), verifier.into_secret());
    Ok((
        address.into(),
        Visit { state, nonce, verifier, callback, expires_at: now() + VISIT_MS, next },
    ))
}

/// `state`, `code` and `error` are what the provider has sent the browser back with.
pub async fn finish(
    app: &App,
    visit: Option<&Visit>,
    [state, code, error]: [&str; 3],
) -> Result<Identity> {
    let visit = visit.filter(|visit| visit.state == state && visit.expires_at > now());
    let visit =
        visit.ok_or_else(|| refused("its state is not that of a recent one from this browser"))?;
    if !error.is_empty() {
        return Err(refused(format!("the identity provider says “{error:.40}”")));
    }
    let ((client, _), http) =
        (client(app, &visit.callback).await?, Http(app.connections.http().clone()));
    let exchange = client
        .exchange_code(AuthorizationCode::new(code.into()))
        .map_err(trouble("is incomplete"))?;
    let exchange = exchange.set_pkce_verifier(PkceCodeVerifier::new(visit.verifier.clone()));
    let tokens = exchange.request_async(&http).await.map_err(trouble("did not take the code"))?;
    let token =
        tokens.id_token().ok_or_else(|| refused("the identity provider sent no ID token"))?;
    let proven = token
        .claims(&client.id_token_verifier(), &Nonce::new(visit.nonce.clone()))
        .map_err(refused)?;
    let (name, subject) = (
        format!("{} {}", proven.issuer().as_str(), proven.subject().as_str()),
        proven.subject().clone(),
    );

    // The groups' claim has no fixed name, so the token that was just proven is read again as plain JSON.
    let payload =
        BASE64.decode(token.to_string().split('.').nth(1).unwrap_or_default()).map_err(refused)?;
    let mut sources = vec![serde_json::from_slice::<Value>(&payload).map_err(refused)?];
    let claim = Some(app.site.rules().sso.groups_claim.clone())
        .filter(|claim| !claim.is_empty())
        .unwrap_or("groups".into());
    if (sources[0]["email"].is_null() || claim_in(&sources[0], &claim).is_none())
        && let Ok(request) = client.user_info(tokens.access_token().clone(), Some(subject))
    {
        let about: UserInfoClaims<OtherClaims, CoreGenderClaim> =
            request.request_async(&http).await.map_err(trouble("did not say who you are"))?;
        sources.push(serde_json::to_value(about).map_err(refused)?);
    }
    Ok(identity(name, &sources, &claim))
}

/// By its whole name, which may be an address, or else by a path such as `realm_access.roles`.
fn claim_in<'a>(claims: &'a Value, name: &str) -> Option<&'a Value> {
    claims.get(name).or_else(|| name.split('.').try_fold(claims, |value, part| value.get(part)))
}

fn identity(name: String, sources: &[Value], groups_claim: &str) -> Identity {
    // Microsoft Entra has a claim of its own for this.
    let is_verified = |claims: &&Value| {
        ["email_verified", "xms_edov"]
            .iter()
            .any(|claim| claims[claim] == true || claims[claim] == "true")
    };
    let names = |groups: &Value| {
        let all = groups.as_array().map_or(std::slice::from_ref(groups), |all| all);
        all.iter()
            .filter_map(Value::as_str)
            .filter(|name| !name.contains(char::is_control))
            .map(str::to_owned)
            .collect()
    };
    Identity {
        name,
        verified_email: sources
            .iter()
            .filter(is_verified)
            .find_map(|claims| Some(claims["email"].as_str()?.into())),
        groups: sources.iter().find_map(|claims| claim_in(claims, groups_claim)).map(names),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn an_address_counts_only_with_its_own_verification() {
        let email = |sources: &[Value]| identity(String::new(), sources, "groups").verified_email;
        assert_eq!(email(&[json!({"email": "a@b", "email_verified": "true"})]).unwrap(), "a@b");
        assert_eq!(email(&[json!({"email": "a@b"}), json!({"email_verified": true})]), None);
    }

    #[test]
    fn groups_are_found_under_a_name_or_a_path() {
        let claims = [json!({"https://a.example/groups": "one", "realm": {"roles": ["two", 3]}})];
        let groups = |claim| identity(String::new(), &claims, claim).groups;
        assert_eq!(groups("https://a.example/groups").unwrap(), ["one"]);
        assert_eq!(groups("realm.roles").unwrap(), ["two"]);
        assert_eq!(groups("groups"), None);
    }
}
