use super::*;
use ErrorKind::*;
use serde_json::json;

fn failure(status: u16, body: &str) -> Failure {
    from_response(status, &HeaderMap::new(), body)
}

fn saying(status: u16, message: &str) -> Failure {
    failure(status, &json!({"error": {"message": message}}).to_string())
}

#[test]
fn failures_get_their_kind() {
    let gemini = |id| {
        let details = json!([{"violations": [{"quotaId": id}]}]);
        json!({"error": {"message": "You exceeded your current quota", "details": details}})
    };
    let cases = [
        (401, r#"{"error":{"message":"No","code":"invalid_api_key"}}"#, Auth),
        (400, r#"[{"error":{"message":"API key not valid."}}]"#, Auth),
        (429, r#"{"error":{"type":"insufficient_quota"}}"#, Quota),
        (400, r#"{"type":"error","error":{"message":"Your credit balance is too low"}}"#, Quota),
        (429, r#"{"error":{"details":{"error_code":"enforced_spend_limit_reached"}}}"#, Quota),
        (429, &gemini("RequestsPerDayPerProject").to_string(), Quota),
        (429, &gemini("RequestsPerMinutePerProject").to_string(), RateLimit),
        (402, "", Quota),
        (429, r#"{"error":{"message":"reduce the length or wait"}}"#, RateLimit),
        (400, r#"{"error":{"type":"exceed_context_size_error"}}"#, ContextLength),
        (400, r#"{"object":"error","message":"maximum context length is 8"}"#, ContextLength),
        (400, r#"{"error":{"code":"content_filter"}}"#, ContentFilter),
        (403, r#"{"error":{"message":"Your input was flagged"}}"#, ContentFilter),
        (404, r#"{"error":"model not found"}"#, Invalid),
        (504, "<html>Gateway Time-out</html>", Timeout),
        (529, r#"{"error":{"type":"overloaded_error"}}"#, Overloaded),
        (503, "busy", Overloaded),
    ];
    for (status, body, kind) in cases {
        assert_eq!(failure(status, body).error.kind, kind, "{body}");
    }
    let in_stream = |kind: &str| from_json(None, &json!({ "type": kind })).error.kind;
    let kinds = ["overloaded_error", "authentication_error", "invalid_request_error"];
    assert_eq!(kinds.map(in_stream), [Overloaded, Auth, Invalid]);
}

#[test]
fn the_providers_words_are_quoted_briefly_and_its_html_is_not() {
    assert!(failure(404, r#"{"error":"no model"}"#).error.message.ends_with("said: no model"));
    assert!(failure(502, "<html>x</html>").error.message.ends_with("status 502."));
    assert!(failure(500, &"é".repeat(9999)).error.message.chars().count() < 500);
}

#[test]
fn the_wait_is_read_in_each_of_its_forms() {
    let wait = |name: &'static str, value: &str| {
        let headers = HeaderMap::from_iter([(name.parse().unwrap(), value.parse().unwrap())]);
        from_response(429, &headers, "").wait.map(|wait| wait.as_millis())
    };
    assert_eq!(wait("retry-after", "2"), Some(2_000));
    assert_eq!(wait("retry-after-ms", "250"), Some(250));
    assert_eq!(wait("retry-after", "Sun, 06 Nov 1994 08:49:37 GMT"), Some(0));
    assert!(wait("retry-after", "Fri, 01 Jan 2100 00:00:00 GMT").unwrap() > 86_400_000);
    assert_eq!(["-1", "NaN", "1e99", "soon"].map(|bad| wait("retry-after", bad)), [None; 4]);
    let soon = HeaderMap::from_iter([(reqwest::header::RETRY_AFTER, 2.into())]);
    assert_eq!(from_response(402, &soon, "").error.kind, RateLimit);
    let gemini = failure(429, r#"{"error":{"details":[{},{"retryDelay":"34.5s"}]}}"#);
    assert_eq!(gemini.wait, Some(Duration::from_millis(34_500)));
}

#[test]
fn an_overflow_tells_the_window_and_the_count() {
    let shorten = Some(Cure::Shorten { window: Some(1024), counted: Some(1500) });
    for message in [
        "The maximum context length is 1024 tokens. However, your messages resulted in 1500 tokens",
        "prompt is too long: 1500 tokens > 1024 maximum",
        "The input token count (1500) exceeds the maximum number of tokens allowed (1024).",
        "This model's maximum prompt length is 1024 but the request contains 1500 tokens.",
    ] {
        assert_eq!(saying(400, message).cure, shorten, "{message}");
    }
    let groq = r#"{"error":{"code":"rate_limit_exceeded",
        "message":"Too large on tokens per minute (TPM): Limit 1024, Requested 1500, so reduce it"}}"#;
    assert_eq!(failure(413, groq).cure, shorten);
    let llama =
        r#"{"error":{"type":"exceed_context_size_error","n_prompt_tokens":1500,"n_ctx":1024}}"#;
    assert_eq!(failure(400, llama).cure, shorten);
}

#[test]
fn a_refusal_that_natter_can_get_past_names_its_cure() {
    for (status, message, cure) in [
        (400, "Invalid `signature` in `thinking` block", Cure::NoState),
        (400, "Unknown field: stream_options", Cure::Plain),
        (400, "Use 'max_completion_tokens' instead.", Cure::OtherCapName),
        (500, "image input is not supported", Cure::NoImages),
        (400, "This image format is not supported", Cure::NoOldFiles),
        (413, "Request Entity Too Large", Cure::Lighten),
    ] {
        assert_eq!(saying(status, message).cure, Some(cure), "{message}");
    }
    assert!(
        saying(400, "Unsupported value: 'temperature'").error.message.contains("Chat settings")
    );
}
