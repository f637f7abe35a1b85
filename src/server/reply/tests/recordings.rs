//! Vendors' recorded streams, and streams written from their documents where none is recorded.

use super::play::{RECORDINGS, Talk, recorded, stream};
use crate::{
    model::{ErrorKind, Finish, Message, Money, Part, Usage},
    server::secrets::digest,
};
use serde_json::{Value, json};

fn kind(recording: &str) -> &str {
    recording.split('/').next().unwrap().trim_start_matches("openai-")
}

/// A line of `recordings.txt`, without its name.
fn describe(reply: &Message) -> String {
    let mark = |text: String| match text.len() {
        0 => "-".into(),
        bytes => format!("{bytes}:{}", &digest(&text)[..6]),
    };
    let prose = |reasoning: bool| {
        let parts = reply.parts.iter().filter(|part| part.is_reasoning() == reasoning);
        let texts: Vec<_> = parts.filter_map(Part::prose).filter(|text| !text.is_empty()).collect();
        mark(texts.join("\n\n"))
    };
    let calls = reply.parts.iter().filter_map(|part| match part {
        Part::ToolCall { name, hosted: true, .. } => Some(format!("*{name}")),
        Part::ToolCall { name, input, .. } if input.to_string().len() > 60 => {
            Some(format!("{name}{}", mark(input.to_string())))
        }
        Part::ToolCall { name, input, .. } => Some(format!("{name}{input}")),
        _ => None,
    });
    let calls = calls.reduce(|a, b| format!("{a} {b}")).unwrap_or("-".into());
    let sources = reply.parts.iter().filter(|part| matches!(part, Part::Source { .. })).count();
    let usage = reply.usage.map_or("-".into(), |u| {
        format!("{} {} {} {} {}", u.input, u.output, u.cached, u.cache_written, u.reasoning)
    });
    let end = match &reply.error {
        Some(error) => format!("{:?}", error.kind),
        None => reply.finish.unwrap().as_str().into(),
    };
    [prose(false), prose(true), calls, sources.to_string(), usage, end].join(" | ")
}

fn play(kind: &str, bytes: &[u8], mut size: impl FnMut() -> usize) -> Message {
    let talk = Talk::asking("Hi").hearing(&format!("{kind}/m"), |reading, outputs| {
        let mut rest = bytes;
        while !rest.is_empty() {
            reading.read(rest.split_off(..size().min(rest.len())).unwrap(), outputs)?;
        }
        Ok(())
    });
    talk.last().clone()
}

fn expected() -> Vec<(&'static str, Vec<&'static str>)> {
    let lines = include_str!("recordings.txt").lines().filter(|line| !line.starts_with('#'));
    let lines: Vec<_> = lines.map(|line| line.split_once(" | ").unwrap()).collect();
    let files = lines.chunk_by(|a, b| a.0 == b.0);
    files.map(|file| (file[0].0, file.iter().map(|line| line.1).collect())).collect()
}

#[test]
fn every_recording_decodes_rightly_however_it_is_cut() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, lines) in expected() {
        let Some(responses) = recorded(name) else { return };
        assert_eq!(responses.len(), lines.len(), "{name}");
        for (events, line) in responses.iter().zip(lines) {
            let stream = stream(kind(name), events);
            for longest in [usize::MAX, 1, 7, 100, 3_000] {
                let reply = play(kind(name), stream.as_bytes(), || random.usize(1..=longest));
                assert_eq!(describe(&reply), line, "{name}, in pieces of up to {longest}");
            }
        }
    }
    let folders = std::fs::read_dir(RECORDINGS).unwrap();
    let files =
        folders.filter_map(|folder| std::fs::read_dir(folder.unwrap().path()).ok()).flatten();
    assert_eq!(files.count(), expected().len());
}

#[test]
fn a_recording_that_breaks_off_keeps_its_text_and_is_never_taken_for_whole() {
    let mut random = fastrand::Rng::with_seed(2);
    for (name, _) in expected() {
        let Some(responses) = recorded(name) else { return };
        let stream = stream(kind(name), &responses[0]);
        let whole = play(kind(name), stream.as_bytes(), || usize::MAX);
        for _ in 0..10 {
            let at = random.usize(..stream.len());
            let cut = play(kind(name), &stream.as_bytes()[..at], || usize::MAX);
            assert!(whole.text().starts_with(&cut.text()), "{name} at {at}");
            let is_whole = (cut.text(), cut.parts.len()) == (whole.text(), whole.parts.len());
            assert!(cut.error.is_some() || is_whole, "{name} at {at}");
        }
    }
}

#[test]
fn a_generated_picture_becomes_a_file() {
    let Some(responses) = recorded("openai-responses/image-generation") else { return };
    let talk = Talk::asking("Draw").answered("responses/m", &responses[0]);
    let Some(Part::File { media_type, url, .. }) = talk.last().parts.last() else { panic!() };
    assert!(media_type == "image/webp" && url.starts_with("data:image/webp;base64,UklG"));
}

fn heard(kind: &str, events: &[Value]) -> Message {
    Talk::asking("Hi").answered(&format!("{kind}/m"), events).last().clone()
}

fn deltas(deltas: impl IntoIterator<Item = Value>) -> Vec<Value> {
    let chunks = deltas.into_iter().map(|delta| json!({"choices": [{"delta": delta}]}));
    chunks.chain([json!({"choices": [{"finish_reason": "stop"}]})]).collect()
}

#[test]
fn a_closing_think_tag_alone_makes_reasoning_of_what_came_before() {
    let pieces = ["Six times seven.", "</th", "ink>", "42"].map(|text| json!({"content": text}));
    let parts = heard("chat", &deltas(pieces)).parts;
    assert_eq!(parts, [Part::reasoning("Six times seven."), Part::text("42")]);
}

#[test]
fn parallel_calls_are_told_apart_however_they_are_labelled() {
    let piece = |id: Value, index: Value, name: &str, arguments: &str| {
        let function = json!({"name": name, "arguments": arguments});
        json!({"tool_calls": [{"id": id, "index": index, "function": function}]})
    };
    let none = || Value::Null;
    for (ids, indexes) in [
        ([json!("x"), json!("y")], [json!(0), json!(1)]),
        ([json!("x"), json!("y")], [json!(0), json!(0)]),
        ([json!("x"), json!("x")], [json!(1), json!(2)]),
        ([json!(""), json!("")], [json!(0), json!(1)]),
        ([none(), none()], [none(), none()]),
    ] {
        let ([a, b], [i, j]) = (ids, indexes);
        let reply = heard(
            "chat",
            &deltas([
                piece(a, i.clone(), "one", "{\"n\""),
                piece(none(), i, "", ":1}"),
                piece(b, j.clone(), "two", "{oo"),
                piece(none(), j, "", "ps"),
            ]),
        );
        assert_eq!(describe(&reply), r#"- | - | one{"n":1} two"{oops" | 0 | - | tool_calls"#);
        let [Part::ToolCall { id: a, .. }, Part::ToolCall { id: b, .. }] = &reply.parts[..] else {
            panic!()
        };
        assert!(a != b && !a.is_empty() && !b.is_empty());
    }
}

#[test]
fn openrouters_own_cost_and_geminis_grounding_are_read() {
    let mut events = deltas([json!({"content": "a", "reasoning": null})]);
    events.push(json!({"usage": {"prompt_tokens": 1, "completion_tokens": 1, "cost": 0.000123}}));
    assert_eq!(heard("openrouter", &events).details.cost, Some(Money(123_000)));

    let pages = json!([{"web": {"uri": "https://e.com", "title": "E"}}]);
    let reply = heard(
        "gemini",
        &[json!({"candidates": [{
            "content": {"parts": [{"text": "a"}]}, "finishReason": "MAX_TOKENS",
            "groundingMetadata": {"groundingChunks": pages},
        }]})],
    );
    let source = Part::Source { url: "https://e.com".into(), title: Some("E".into()) };
    assert_eq!((reply.parts, reply.finish), (vec![Part::text("a"), source], Some(Finish::Length)));
}

#[test]
fn a_failure_inside_a_stream_gets_its_kind() {
    use ErrorKind::*;
    for (kind, event, expected) in [
        ("chat", json!({"error": {"code": 429, "message": "Slow"}}), RateLimit),
        ("chat", json!({"choices": [{"finish_reason": "error"}]}), Overloaded),
        ("groq", json!({"x_groq": {"error": "over capacity"}}), Overloaded),
        ("chat", json!({"choices": 1}), Network),
        ("responses", json!({"type": "error", "code": "rate_limit_exceeded"}), RateLimit),
        ("anthropic", json!({"type": "error", "error": {"type": "overloaded_error"}}), Overloaded),
        ("gemini", json!({"error": {"code": 503}}), Overloaded),
        ("gemini", json!({"promptFeedback": {"blockReason": "SAFETY"}}), ContentFilter),
    ] {
        assert_eq!(
            heard(kind, std::slice::from_ref(&event)).error.unwrap().kind,
            expected,
            "{event}"
        );
    }
}

#[test]
fn an_answer_that_does_not_stream_reads_the_same() {
    let counts = json!({"input_tokens": 3, "output_tokens": 2});
    for (kind, body) in [
        (
            "chat",
            json!({
                "choices": [{"message": {"content": "<think>hm</think>Hi"}, "finish_reason": "stop"}],
                "usage": {"prompt_tokens": 3, "completion_tokens": 2},
            }),
        ),
        (
            "responses",
            json!({"usage": counts, "output": [
                {"type": "reasoning", "summary": [{"text": "hm"}]},
                {"type": "message", "content": [{"type": "output_text", "text": "Hi"}]},
            ]}),
        ),
        (
            "anthropic",
            json!({"type": "message", "usage": counts, "stop_reason": "end_turn", "content": [
                {"type": "thinking", "thinking": "hm"}, {"type": "text", "text": "Hi"},
            ]}),
        ),
        (
            "gemini",
            json!([{
                "candidates": [{"content": {"parts": [{"text": "hm", "thought": true}, {"text": "Hi"}]}, "finishReason": "STOP"}],
                "usageMetadata": {"promptTokenCount": 3, "candidatesTokenCount": 2},
            }]),
        ),
    ] {
        let talk = Talk::asking("Hi").hearing(&format!("{kind}/m"), |reading, outputs| {
            reading.read_whole(body.to_string().as_bytes(), outputs)
        });
        let Message { parts, usage, error, .. } = talk.last().clone();
        assert_eq!((parts, error), (vec![Part::reasoning("hm"), Part::text("Hi")], None), "{kind}");
        assert_eq!(usage, Some(Usage { input: 3, output: 2, ..Usage::default() }), "{kind}");
    }
}
