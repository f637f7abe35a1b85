//! Sorts providers' failures into our kinds, and words them for the user.

use super::protocol::{count, items};
use crate::model::{Error, ErrorKind};
use reqwest::header::HeaderMap;
use serde_json::Value;
use std::time::{Duration, SystemTime};

const DETAIL_CHARS: usize = 400;
/// Words of a refusal that is about a chat's settings.
const SETTINGS: [&str; 5] = ["temperature", "effort", "thinking", "max_tokens", "output_tokens"];

pub type Outcome<T> = Result<T, Failure>;

/// An error, with what the provider has let on about getting past it.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub error: Error,
    /// How long it asks us to wait.
    pub wait: Option<Duration>,
    pub cure: Option<Cure>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cure {
    /// It refused an extra that the user did not ask for.
    Plain,
    /// It knows the output cap by its other name.
    OtherCapName,
    /// It refused its own state from an earlier turn, such as a stale signature.
    NoState,
    /// It gave no reason that Natter knows, so a file from an earlier turn may be the one.
    NoOldFiles,
    /// The request has too many bytes, which says little of the model's context.
    Lighten,
    NoImages,
    NoTools,
    /// With the model's context size and its count of the request, if it gave them.
    Shorten {
        window: Option<u32>,
        counted: Option<u32>,
    },
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, wait: None, cure: None }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

pub fn timeout() -> Failure {
    Error::new(ErrorKind::Timeout, "The provider stopped answering. Try again.").into()
}

pub fn broke_off() -> Failure {
    Error::new(ErrorKind::Network, "The connection to the provider broke off. Try again.").into()
}

pub fn unreadable(what: &str) -> Failure {
    let advice = "Try again, or have an admin check the connection's address and kind.";
    Error::new(ErrorKind::Network, format!("The provider sent {what}. {advice}")).into()
}

pub fn from_transport(error: reqwest::Error) -> Failure {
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
        Error::new(ErrorKind::Network, message).into()
    } else if timed_out {
        timeout()
    } else {
        broke_off()
    }
}

pub fn from_response(status: u16, headers: &HeaderMap, body: &str) -> Failure {
    let failure = match serde_json::from_str::<Value>(body) {
        Ok(json) => {
            let json = json.get(0).unwrap_or(&json);
            from_json(Some(status), json.get("error").unwrap_or(json))
        }
        // A proxy's error page says nothing that its status does not.
        Err(_) if body.trim_start().starts_with('<') => from_json(Some(status), &Value::Null),
        Err(_) => from_json(Some(status), &body.into()),
    };
    let wait = retry_after(headers).or(failure.wait);
    // OpenRouter's way to say that other requests hold the credit for now.
    if status == 402 && wait.is_some() {
        return Failure { wait, ..from_json(Some(429), &Value::Null) };
    }
    Failure { wait, ..failure }
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let header = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let date = |text| {
        let until = httpdate::parse_http_date(text).ok()?;
        Some(until.duration_since(SystemTime::now()).unwrap_or_default())
    };
    let milliseconds = header("retry-after-ms").and_then(seconds).map(|wait| wait / 1_000);
    milliseconds.or_else(|| header("retry-after").and_then(|text| seconds(text).or(date(text))))
}

fn seconds(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.trim_end_matches('s').parse().ok()?).ok()
}

/// `error` is an object with a message and perhaps a type and a code, or only a string.
pub fn from_json(status: Option<u16>, error: &Value) -> Failure {
    let status = status.or_else(|| error["code"].as_u64()?.try_into().ok());
    let text = error.to_string().to_lowercase();
    let kind = kind(status, &text);
    let cure = cure(kind, status, error, &text);
    let said = [error, &error["message"], &error["detail"]].into_iter().find_map(Value::as_str);
    let detail = match (said.map(str::trim).filter(|said| !said.is_empty()), status) {
        (Some(said), _) => {
            format!(" It said: {}", said.chars().take(DETAIL_CHARS).collect::<String>())
        }
        (None, Some(status)) => format!(" It answered with status {status}."),
        (None, None) => String::new(),
    };
    let wait = items(&error["details"]).find_map(|detail| seconds(detail["retryDelay"].as_str()?));
    Failure { error: Error::new(kind, format!("{}{detail}", advice(kind, &text))), wait, cure }
}

fn says(text: &str, phrases: &[&str]) -> bool {
    phrases.iter().any(|phrase| text.contains(phrase))
}

fn kind(status: Option<u16>, text: &str) -> ErrorKind {
    let says = |phrases: &[&str]| says(text, phrases);
    // Several providers send these as a 429 or a 400.
    let quota = [
        "insufficient_quota",
        "credit_balance",
        "credit balance",
        "spend_limit",
        "usage_limit",
        "api usage limits",
        "billing_error",
        "credits are depleted",
        "perday",
    ];
    let overflow = [
        "context_length",
        "context length",
        "context_size",
        "context size",
        "context window",
        "context limit",
        "maximum prompt length",
        "prompt is too long",
        "prompt too long",
        "reduce the length",
        "input token count",
    ];
    match status {
        _ if says(&quota) => ErrorKind::Quota,
        Some(402) => ErrorKind::Quota,
        Some(429) => ErrorKind::RateLimit,
        // Groq calls it a rate limit, but no wait helps a request that is over a minute's tokens.
        Some(413) => ErrorKind::ContextLength,
        _ if says(&["rate_limit", "slow_down"]) => ErrorKind::RateLimit,
        _ if says(&overflow) => ErrorKind::ContextLength,
        _ if says(&["content_filter", "content_policy", "flagged"]) => ErrorKind::ContentFilter,
        Some(401 | 403) => ErrorKind::Auth,
        _ if says(&["invalid_api_key", "api key not valid", "incorrect api key"]) => {
            ErrorKind::Auth
        }
        _ if says(&["authentication_error", "permission_error"]) => ErrorKind::Auth,
        Some(408 | 504) => ErrorKind::Timeout,
        Some(300..500) => ErrorKind::Invalid,
        // llama.cpp answers these with a 500.
        _ if refuses_images(text) || refuses_tools(text) => ErrorKind::Invalid,
        None if says(&["invalid_", "image_too_large", "not_found"]) => ErrorKind::Invalid,
        _ => ErrorKind::Overloaded,
    }
}

fn refuses_images(text: &str) -> bool {
    let refusals = ["not support", "only supported", "no endpoints found", "unknown variant"];
    // Not a complaint about one picture.
    let about_the_file = says(text, &["format", "image type", "media type", "mime"]);
    text.contains("not a multimodal")
        || (says(text, &["image", "vision"]) && says(text, &refusals) && !about_the_file)
}

fn refuses_tools(text: &str) -> bool {
    let refusals = [
        "does not support tools",
        "does not support function calling",
        "support tool use",
        "tools param requires",
        "enable-auto-tool-choice",
        "function calling is not enabled",
        "tools is not supported",
        "tools are not supported",
        "tool calling is not supported",
    ];
    says(&text.replace(['`', '\''], ""), &refusals)
}

fn cure(kind: ErrorKind, status: Option<u16>, error: &Value, text: &str) -> Option<Cure> {
    let number_after = |phrases: &[&str]| {
        phrases.iter().find_map(|phrase| {
            let rest = text.split_once(phrase)?.1;
            rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
        })
    };
    let state = ["signature", "encrypted", "different conversation", "required following item"];
    let extras = [
        "reasoning.summary",
        "reasoning summar",
        "stream_options",
        "prompt_cache_key",
        "cache_control",
    ];
    let windows = [
        "context length is ",
        "prompt length is ",
        "tokens > ",
        "allowed (",
        "context length of ",
        "(tpm): limit ",
    ];
    let counts =
        ["resulted in ", "request contains ", "too long: ", "token count (", ", requested "];
    let window = count(&error["n_ctx"]).or_else(|| number_after(&windows));
    let counted = count(&error["n_prompt_tokens"]).or_else(|| number_after(&counts));
    let unknown = ["unsupported param", "unknown", "unrecognized", "not permitted", "instead"];
    Some(match kind {
        ErrorKind::ContextLength if status == Some(413) && window.is_none() => Cure::Lighten,
        ErrorKind::ContextLength => Cure::Shorten { window, counted },
        ErrorKind::Invalid if refuses_tools(text) => Cure::NoTools,
        ErrorKind::Invalid if refuses_images(text) => Cure::NoImages,
        ErrorKind::Invalid if says(text, &state) => Cure::NoState,
        ErrorKind::Invalid if says(text, &extras) => Cure::Plain,
        ErrorKind::Invalid if text.contains("max_completion_tokens") && says(text, &unknown) => {
            Cure::OtherCapName
        }
        ErrorKind::Invalid if !says(text, &SETTINGS) => Cure::NoOldFiles,
        _ => return None,
    })
}

fn advice(kind: ErrorKind, text: &str) -> &'static str {
    match kind {
        ErrorKind::Auth => "The provider did not accept the API key. An admin must replace it.",
        ErrorKind::RateLimit => "The provider is limiting requests. Wait a moment and try again.",
        ErrorKind::Quota => {
            "The provider's account is out of credit or quota. Top it up, or pick another model."
        }
        ErrorKind::ContextLength => {
            "This is too long for the model. Shorten your message, or pick a larger model."
        }
        ErrorKind::ContentFilter => "The provider's content filter refused this. Try rewording it.",
        ErrorKind::Timeout => "The provider took too long. Try again.",
        ErrorKind::Invalid if says(text, &SETTINGS) => {
            "The model does not take one of this chat's settings. Change it under Chat settings."
        }
        ErrorKind::Invalid => "The provider refused the request. Check its address and the model.",
        _ => "The provider is having trouble. Try again, or pick another model.",
    }
}

#[cfg(test)]
mod tests;
