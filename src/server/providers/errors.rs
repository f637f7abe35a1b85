//! Sorts providers' failures into our kinds, and words them for the user.

use crate::model::{Error, ErrorKind};
use serde_json::Value;

const DETAIL_CHARS: usize = 400;

pub fn timeout() -> Error {
    Error::new(ErrorKind::Timeout, "The provider stopped answering. Try again.")
}

pub fn broke_off() -> Error {
    Error::new(ErrorKind::Network, "The connection to the provider broke off. Try again.")
}

pub fn unreadable(what: &str) -> Error {
    let advice = "Try again, or check that its address is an OpenAI-compatible API.";
    Error::new(ErrorKind::Network, format!("The provider sent {what}. {advice}"))
}

pub fn from_transport(error: reqwest::Error) -> Error {
    let (connect, timed_out) = (error.is_connect(), error.is_timeout());
    let error = error.without_url();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(source) = cause.source() {
        cause = source;
    }
    tracing::warn!("provider: {cause}");
    if connect {
        let advice = "Check that it is running and that its address is right.";
        let cause = cause.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        let message = format!("The provider cannot be reached: {cause}. {advice}");
        Error::new(ErrorKind::Network, message)
    } else if timed_out {
        timeout()
    } else {
        broke_off()
    }
}

pub fn from_response(status: u16, body: &str) -> Error {
    match serde_json::from_str::<Value>(body) {
        Ok(json) => {
            let json = json.get(0).unwrap_or(&json);
            from_json(Some(status), json.get("error").unwrap_or(json))
        }
        // A proxy's error page says nothing that its status does not.
        Err(_) if body.trim_start().starts_with('<') => from_json(Some(status), &Value::Null),
        Err(_) => from_json(Some(status), &body.into()),
    }
}

/// `error` is an object with a message and perhaps a type and a code, or only a string.
pub fn from_json(status: Option<u16>, error: &Value) -> Error {
    let status = status.or_else(|| error["code"].as_u64()?.try_into().ok());
    let kind = kind(status, &error.to_string().to_lowercase());
    let advice = match kind {
        ErrorKind::Auth => "The provider did not accept the API key. An admin must replace it.",
        ErrorKind::RateLimit => "The provider is limiting requests. Wait a moment and try again.",
        ErrorKind::Quota => "The provider's account is out of credit. Top it up, then try again.",
        ErrorKind::ContextLength => {
            "This chat is too long for the model. Start a new chat, or pick a larger model."
        }
        ErrorKind::ContentFilter => "The provider's content filter refused this. Try rewording it.",
        ErrorKind::Timeout => "The provider took too long. Try again.",
        ErrorKind::Invalid => "The provider refused the request. Check its address and the model.",
        _ => "The provider is having trouble. Try again, or pick another model.",
    };
    let said = [error, &error["message"], &error["detail"]].into_iter().find_map(Value::as_str);
    let detail = match (said.map(str::trim).filter(|said| !said.is_empty()), status) {
        (Some(said), _) => {
            format!(" It said: {}", said.chars().take(DETAIL_CHARS).collect::<String>())
        }
        (None, Some(status)) => format!(" It answered with status {status}."),
        (None, None) => String::new(),
    };
    Error::new(kind, format!("{advice}{detail}"))
}

fn kind(status: Option<u16>, text: &str) -> ErrorKind {
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| text.contains(phrase));
    let overflow = [
        "context_length",
        "context length",
        "context_size",
        "maximum prompt length",
        "prompt is too long",
        "prompt too long",
        "reduce the length",
    ];
    match status {
        // OpenAI sends these as a 429.
        _ if says(&["insufficient_quota", "credit_balance", "credit balance", "spend_limit"]) => {
            ErrorKind::Quota
        }
        Some(402) => ErrorKind::Quota,
        Some(429) => ErrorKind::RateLimit,
        _ if says(&["rate_limit"]) => ErrorKind::RateLimit,
        _ if says(&overflow) => ErrorKind::ContextLength,
        _ if says(&["content_filter", "content_policy"]) => ErrorKind::ContentFilter,
        Some(401 | 403) => ErrorKind::Auth,
        _ if says(&["invalid_api_key", "api key not valid"]) => ErrorKind::Auth,
        Some(408 | 504) => ErrorKind::Timeout,
        Some(300..500) => ErrorKind::Invalid,
        _ => ErrorKind::Overloaded,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ErrorKind::*;

    #[test]
    fn failures_get_their_kind() {
        let cases = [
            (401, r#"{"error":{"message":"No","code":"invalid_api_key"}}"#, Auth),
            (400, r#"[{"error":{"message":"API key not valid."}}]"#, Auth),
            (429, r#"{"error":{"type":"insufficient_quota"}}"#, Quota),
            (402, "", Quota),
            (429, r#"{"error":{"message":"reduce the length or wait"}}"#, RateLimit),
            (400, r#"{"error":{"type":"exceed_context_size_error"}}"#, ContextLength),
            (400, r#"{"object":"error","message":"maximum context length is 8"}"#, ContextLength),
            (400, r#"{"error":{"code":"content_filter"}}"#, ContentFilter),
            (404, r#"{"error":"model not found"}"#, Invalid),
            (504, "<html>Gateway Time-out</html>", Timeout),
            (503, "busy", Overloaded),
        ];
        for (status, body, kind) in cases {
            assert_eq!(from_response(status, body).kind, kind, "{body}");
        }
    }

    #[test]
    fn the_providers_words_are_quoted_briefly_and_its_html_is_not() {
        assert!(from_response(404, r#"{"error":"no model"}"#).message.ends_with("said: no model"));
        assert!(from_response(502, "<html>x</html>").message.ends_with("status 502."));
        assert!(from_response(500, &"é".repeat(9999)).message.chars().count() < 500);
    }
}
