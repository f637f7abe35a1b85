//! One operation of the API: how it is called, and how it describes itself.

use crate::{
    model::{Account, Error, Result, limits},
    server::{
        App,
        accounts::Scope,
        http::{body, caller},
    },
};
use axum::{
    Json,
    body::Body,
    extract::{FromRequestParts, Query, RawPathParams, Request, State},
    http::{HeaderMap, Method, StatusCode, Uri, request::Parts},
    response::{IntoResponse, Response},
    routing::{MethodFilter, MethodRouter, on},
};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use std::sync::Arc;

pub struct Operation {
    pub tag: &'static str,
    pub method: Method,
    pub path: &'static str,
    pub scope: Option<Scope>,
    pub about: &'static str,
    /// Its handler's.
    pub name: &'static str,
    pub handler: MethodRouter<Arc<App>>,
    pub params: fn(&mut SchemaGenerator) -> Schema,
    pub takes: fn(&mut SchemaGenerator) -> Option<Value>,
    pub gives: fn(&mut SchemaGenerator) -> Value,
}

/// What a handler gets. The `params` are those of the path and of the query together.
pub struct Call<P = NoParams, B = ()> {
    pub app: Arc<App>,
    pub account: Account,
    pub headers: HeaderMap,
    pub params: P,
    pub body: B,
}

#[derive(Deserialize, JsonSchema)]
pub struct NoParams {}

impl Operation {
    pub fn new<P, B, R, H, F>(
        tag: &'static str,
        method: Method,
        path: &'static str,
        scope: Option<Scope>,
        about: &'static str,
        handler: H,
    ) -> Self
    where
        P: DeserializeOwned + JsonSchema + Send + 'static,
        B: Takes,
        R: Gives,
        H: Fn(Call<P, B>) -> F + Copy + Send + Sync + 'static,
        F: Future<Output = Result<R>> + Send + 'static,
    {
        let serve = move |State(app): State<Arc<App>>, request: Request| async move {
            let (mut parts, sent) = request.into_parts();
            let opening = async {
                Ok((
                    caller::token_owner(&app, &parts.headers, scope).await?,
                    params(&mut parts).await?,
                ))
            };
            let ((account, params), sent) = body::unless_refused(opening.await, sent).await?;
            let call =
                Call { app, account, headers: parts.headers, params, body: B::take(sent).await? };
            handler(call).await.map(R::give)
        };
        let filter =
            MethodFilter::try_from(method.clone()).expect("the table has only common methods");
        let name = std::any::type_name::<H>().rsplit("::").next().unwrap_or_default();
        Self {
            tag,
            method,
            path,
            scope,
            about,
            name,
            handler: on(filter, serve),
            params: P::json_schema,
            takes: B::describe,
            gives: R::describe,
        }
    }
}

async fn params<P: DeserializeOwned>(parts: &mut Parts) -> Result<P> {
    let malformed = |why: String| {
        Error::invalid(format!(
            "The address is malformed: {}",
            why.rsplit("string: ").next().unwrap_or_default()
        ))
    };
    let path = RawPathParams::from_request_parts(parts, &())
        .await
        .map_err(|why| malformed(why.body_text()))?;
    let query = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
    let query = query.filter(|(name, _)| path.iter().all(|(own, _)| own != name));
    let all = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(path.iter())
        .extend_pairs(query)
        .finish();
    let uri: Uri =
        format!("/?{all}").parse().map_err(|_| Error::too_large("The address is too long."))?;
    Query::try_from_uri(&uri).map(|query| query.0).map_err(|why| malformed(why.body_text()))
}

/// A kind of request body.
pub trait Takes: Sized + Send + 'static {
    fn take(body: Body) -> impl Future<Output = Result<Self>> + Send;
    /// Its media types.
    fn describe(types: &mut SchemaGenerator) -> Option<Value>;
}

impl Takes for () {
    async fn take(_: Body) -> Result<Self> {
        Ok(())
    }

    fn describe(_: &mut SchemaGenerator) -> Option<Value> {
        None
    }
}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> Takes for Json<T> {
    async fn take(sent: Body) -> Result<Self> {
        let name = T::schema_name();
        let letters = name
            .chars()
            .flat_map(|c| [c.is_uppercase().then_some(' '), Some(c.to_ascii_lowercase())]);
        let what = String::from(if name.starts_with(['A', 'E', 'I', 'O']) { "an" } else { "a" })
            + &String::from_iter(letters.flatten());
        body::json(sent, limits::API_REQUEST_BYTES, &what).await.map(Json)
    }

    fn describe(types: &mut SchemaGenerator) -> Option<Value> {
        Some(json_of::<T>(types))
    }
}

impl Takes for Body {
    async fn take(sent: Body) -> Result<Self> {
        Ok(sent)
    }

    fn describe(_: &mut SchemaGenerator) -> Option<Value> {
        Some(
            json!({ "application/octet-stream": { "schema": { "type": "string", "format": "binary" } } }),
        )
    }
}

pub fn json_of<T: JsonSchema>(types: &mut SchemaGenerator) -> Value {
    json!({ "application/json": { "schema": types.subschema_for::<T>() } })
}

/// A kind of answer.
pub trait Gives: Send + 'static {
    fn give(self) -> Response;
    /// By status.
    fn describe(types: &mut SchemaGenerator) -> Value;
}

impl Gives for () {
    fn give(self) -> Response {
        StatusCode::NO_CONTENT.into_response()
    }

    fn describe(_: &mut SchemaGenerator) -> Value {
        json!({ "204": { "description": "Done" } })
    }
}

impl<T: Serialize + JsonSchema + Send + 'static> Gives for Json<T> {
    fn give(self) -> Response {
        self.into_response()
    }

    fn describe(types: &mut SchemaGenerator) -> Value {
        json!({ "200": { "description": T::schema_name(), "content": json_of::<T>(types) } })
    }
}

pub struct Events(pub Response);

impl Gives for Events {
    fn give(self) -> Response {
        self.0
    }

    fn describe(_: &mut SchemaGenerator) -> Value {
        json!({ "200": { "description": "The AI SDK’s UI message stream", "content": { "text/event-stream": {} } } })
    }
}

impl Gives for Option<Events> {
    fn give(self) -> Response {
        self.map_or_else(|| ().give(), Events::give)
    }

    fn describe(types: &mut SchemaGenerator) -> Value {
        let mut answers = <Events as Gives>::describe(types);
        answers["204"] = json!({ "description": "No reply is running" });
        answers
    }
}

pub struct Download(pub Response);

impl Gives for Download {
    fn give(self) -> Response {
        self.0
    }

    fn describe(_: &mut SchemaGenerator) -> Value {
        let bytes = |about: &str| json!({ "description": about, "content": { "*/*": {} } });
        json!({ "200": bytes("The file"), "206": bytes("A range of it"), "416": { "description": "The range is past its end" } })
    }
}
