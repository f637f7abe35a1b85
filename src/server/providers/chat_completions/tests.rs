use super::*;
use crate::{
    model::{ErrorKind, Finish, Part, Role, Usage},
    server::providers::{Output, Turn},
    sse,
};
use serde_json::json;

fn decode(events: &[&str]) -> Result<Vec<Output>> {
    let (mut decoder, mut outputs) = (ChatCompletions.decoder(), Vec::new());
    events.iter().try_for_each(|data| decoder.decode(data, &mut outputs))?;
    Ok(outputs)
}

#[test]
fn the_request_is_plain_where_it_can_be() {
    let image = Part::File { media_type: "image/png".into(), name: None, url: "data:x".into() };
    let turns = vec![
        Turn { role: Role::User, parts: vec![Part::text("a"), Part::text("b")] },
        Turn { role: Role::Assistant, parts: vec![Part::reasoning("hm"), Part::text("c")] },
        Turn { role: Role::User, parts: vec![Part::text("d"), image] },
    ];
    let request = Request { model: "m".into(), turns, max_output_tokens: Some(9) };
    let expected = json!({
        "model": "m", "stream": true, "stream_options": {"include_usage": true}, "max_tokens": 9,
        "messages": [
            {"role": "user", "content": "a\n\nb"},
            {"role": "assistant", "content": "c"},
            {"role": "user", "content": [
                {"type": "text", "text": "d"},
                {"type": "image_url", "image_url": {"url": "data:x"}},
            ]},
        ],
    });
    assert_eq!(request::body("http://localhost/v1", &request, true), expected);
    let openai = request::body("https://api.openai.com/v1", &request, false);
    assert_eq!(openai["max_completion_tokens"], 9);
    assert!(openai.get("max_tokens").is_none() && openai.get("stream_options").is_none());
}

#[test]
fn nulls_and_unknown_fields_are_ignored() {
    let outputs = decode(&[
        r#"{"choices":[],"usage":null,"error":null,"new":1}"#,
        r#"{"choices":[{"delta":{"content":null,"reasoning":"a","reasoning_content":"a"}}]}"#,
        r#"{"choices":[{"delta":{"content":"b"},"finish_reason":"length"}]}"#,
        "[DONE]",
    ]);
    let (reasoning, text) = (Output::Reasoning("a".into()), Output::Text("b".into()));
    assert_eq!(outputs.unwrap(), [reasoning, text, Output::Finish(Finish::Length), Output::End]);
}

#[test]
fn a_failure_inside_the_stream_is_an_error() {
    let kind = |data| decode(&[data]).unwrap_err().kind;
    assert_eq!(kind(r#"{"error":{"code":429,"message":"Slow"}}"#), ErrorKind::RateLimit);
    assert_eq!(kind(r#"{"choices":[{"finish_reason":"error"}]}"#), ErrorKind::Overloaded);
    assert_eq!(kind(r#"{"choices":"#), ErrorKind::Network);
}

#[test]
fn the_list_has_chat_models_newest_first() {
    let list = json!({"data": [
        {"id": "old", "created": 1}, {"id": "text-embedding-3", "created": 3},
        {"id": "new", "created": 2},
    ]});
    assert_eq!(ChatCompletions.models(list.to_string().as_bytes()).unwrap(), ["new", "old"]);
    assert!(ChatCompletions.models(b"<html>").is_err());
}

#[derive(Debug, Default, PartialEq)]
struct Heard {
    text: String,
    reasoning: String,
    sources: usize,
    usage: Usage,
}

/// Plays a vendor's recorded stream in pieces of `size` bytes.
fn play(recording: &str, size: usize) -> Heard {
    let stream: String = recording.lines().map(|line| format!("data: {line}\n\n")).collect();
    let mut reader = sse::Reader::default();
    let events: Vec<_> = stream.as_bytes().chunks(size).flat_map(|b| reader.read(b)).collect();
    let mut heard = Heard::default();
    for output in decode(&events.iter().map(String::as_str).collect::<Vec<_>>()).unwrap() {
        match output {
            Output::Text(text) => heard.text += &text,
            Output::Reasoning(text) => heard.reasoning += &text,
            Output::Source { .. } => heard.sources += 1,
            Output::Usage(usage) => heard.usage = usage,
            Output::Finish(_) | Output::End => {}
        }
    }
    heard
}

#[test]
fn vendors_recordings_decode_however_they_are_cut() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/recordings/openai-chat");
    let Ok(files) = std::fs::read_dir(folder) else {
        return crate::skipped("there are no recordings in ../shared/recordings");
    };
    for file in files {
        let recording = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let whole = play(&recording, usize::MAX);
        assert!(whole.usage.output > 0, "{whole:?}");
        assert!([1, 7, 100].iter().all(|size| play(&recording, *size) == whole));
    }
    let heard = |name| play(&std::fs::read_to_string(format!("{folder}/{name}.jsonl")).unwrap(), 9);
    let mistral = heard("mistral-reasoning");
    assert_eq!(mistral.text, "2 + 2 = 4");
    assert!(mistral.reasoning.starts_with("The user is asking for 2+2."));
    let apart = Usage { input: 12, output: 291, cached: 11, reasoning: 290 };
    assert_eq!(heard("xai-reasoning-text").usage, apart);
    assert_eq!(heard("perplexity-citations").sources, 7);
}
