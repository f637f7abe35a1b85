//! The one place where an error gets its status.

use crate::model::{Error, ErrorKind, Refusal};
use axum::{
    Json,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use schemars::JsonSchema;
use serde::Serialize;

/// What went wrong.
#[derive(Serialize, JsonSchema)]
pub struct Problem {
    kind: ErrorKind,
    /// In words that a user can be shown.
    pub message: String,
}

/// The body of every refusal.
#[derive(Serialize, JsonSchema)]
pub struct Refused {
    error: Problem,
}

impl From<&Error> for Problem {
    fn from(error: &Error) -> Self {
        Self { kind: error.kind, message: error.message.clone() }
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        with_status(&self, Json(Refused { error: (&self).into() }))
    }
}

pub fn with_status(error: &Error, body: impl IntoResponse) -> Response {
    let mut response = (status(error), body).into_response();
    // For the log and the inspector.
    response.extensions_mut().insert(error.clone());
    if let Some(Refusal::RetryAfterSeconds(seconds)) = error.refusal {
        response.headers_mut().insert(header::RETRY_AFTER, seconds.into());
    }
    response
}

fn status(error: &Error) -> StatusCode {
    match (error.refusal, error.kind) {
        (Some(Refusal::Forbidden), _) => StatusCode::FORBIDDEN,
        (Some(Refusal::NotFound), _) => StatusCode::NOT_FOUND,
        (Some(Refusal::WrongMethod), _) => StatusCode::METHOD_NOT_ALLOWED,
        (Some(Refusal::Conflict), _) => StatusCode::CONFLICT,
        (Some(Refusal::TooLarge), _) => StatusCode::PAYLOAD_TOO_LARGE,
        (Some(Refusal::SignedOut), _) => StatusCode::UNAUTHORIZED,
        (Some(Refusal::RetryAfterSeconds(_)), ErrorKind::RateLimit) | (_, ErrorKind::Budget) => {
            StatusCode::TOO_MANY_REQUESTS
        }
        (_, ErrorKind::Invalid | ErrorKind::ContextLength | ErrorKind::ContentFilter) => {
            StatusCode::BAD_REQUEST
        }
        (_, ErrorKind::Overloaded) => StatusCode::SERVICE_UNAVAILABLE,
        (_, ErrorKind::Timeout) => StatusCode::GATEWAY_TIMEOUT,
        (_, ErrorKind::Internal) => StatusCode::INTERNAL_SERVER_ERROR,
        // With no refusal of Natter's own, it is the provider that has refused.
        (_, ErrorKind::Auth | ErrorKind::RateLimit | ErrorKind::Quota | ErrorKind::Network) => {
            StatusCode::BAD_GATEWAY
        }
    }
}
