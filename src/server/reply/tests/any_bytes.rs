//! Whatever a provider sends, and wherever the network cuts it, it makes the same whole reply.

use crate::{
    model::{Delta, Part},
    server::{
        providers::{Reading, protocol},
        reply::heard::Heard,
        store::testing::message,
    },
};

const KINDS: [&str; 4] = ["chat", "responses", "anthropic", "gemini"];

/// Each line is an event.
const EXAMPLES: [&str; 4] = [
    r#"{"choices":[{"delta":{"reasoning":"Hm","reasoning_details":[{"type":"reasoning.text","text":"Hm","index":0}]}}]}
{"choices":[{"delta":{"content":"<think>a</think>Käse","annotations":[{"url_citation":{"url":"https://e.com"}}]}}]}
{"choices":[{"delta":{"tool_calls":[{"index":0,"id":"c","function":{"name":"write_artifact","arguments":"{\"id\":\"a\",\"kind\":\"code\",\"text\":\"x\\n\\u00e4"}}]}}]}
{"choices":[{"delta":{"tool_calls":[{"index":0,"function":{"arguments":"\"}"}}]},"finish_reason":"tool_calls"}],"usage":{"prompt_tokens":1,"completion_tokens":2,"cost":0.1}}
[DONE]"#,
    r#"{"type":"response.reasoning_summary_text.delta","delta":"Hm"}
{"type":"response.output_item.done","item":{"type":"reasoning","id":"r","encrypted_content":"e"}}
{"type":"response.output_text.delta","delta":"名前"}
{"type":"response.output_item.added","output_index":1,"item":{"type":"function_call","call_id":"c","name":"add"}}
{"type":"response.function_call_arguments.delta","output_index":1,"delta":"{}"}
{"type":"response.output_item.done","output_index":1,"item":{"type":"function_call","call_id":"c","name":"add","arguments":"{}"}}
{"type":"response.completed","response":{"status":"completed","usage":{"input_tokens":1,"output_tokens":2}}}"#,
    r#"{"type":"message_start","message":{"usage":{"input_tokens":1,"cache_read_input_tokens":2}}}
{"type":"content_block_start","index":0,"content_block":{"type":"thinking"}}
{"type":"content_block_delta","index":0,"delta":{"type":"thinking_delta","thinking":"Hm"}}
{"type":"content_block_delta","index":0,"delta":{"type":"signature_delta","signature":"s"}}
{"type":"content_block_stop","index":0}
{"type":"content_block_start","index":1,"content_block":{"type":"tool_use","id":"c","name":"add"}}
{"type":"content_block_delta","index":1,"delta":{"type":"input_json_delta","partial_json":"{}"}}
{"type":"content_block_stop","index":1}
{"type":"message_delta","delta":{"stop_reason":"tool_use"},"usage":{"output_tokens":2}}
{"type":"message_stop"}"#,
    r#"{"candidates":[{"content":{"parts":[{"text":"Hm","thought":true},{"text":"Hi","thoughtSignature":"s"}]}}]}
{"candidates":[{"content":{"parts":[{"functionCall":{"name":"add","willContinue":true,"partialArgs":[{"jsonPath":"$.a[0].b","stringValue":"x"}]}}]}}]}
{"candidates":[{"content":{"parts":[{"functionCall":{}}]},"finishReason":"STOP"}],"usageMetadata":{"promptTokenCount":1,"candidatesTokenCount":2}}"#,
];

/// The reply's text and reasoning, and whether its stream has ended well.
fn read(kind: &str, stream: &[u8], piece: usize) -> (Vec<String>, bool) {
    let (mut reading, mut outputs) = (Reading::new(protocol(kind, "").unwrap()), Vec::new());
    let read = stream.chunks(piece).try_for_each(|bytes| reading.read(bytes, &mut outputs));
    let end = reading.close(read, &mut outputs);
    let mut reply = message("r", None);
    reply.parts.clear();
    let mut heard = Heard::after(&reply);
    heard.artifact_tool = Some("write_artifact");
    let fits = outputs.into_iter().try_for_each(|output| heard.hear(output)).and(heard.close());
    for delta in heard.take() {
        // As the journal would hand it back.
        let delta: Delta = serde_json::from_str(&serde_json::to_string(&delta).unwrap()).unwrap();
        delta.apply(&mut reply.parts).unwrap();
    }
    let prose = reply.parts.iter().filter_map(Part::prose).map(String::from);
    (prose.collect(), end.is_ok() && fits.is_ok())
}

/// The first byte picks the protocol.
#[test]
fn fuzz_providers() {
    let examples =
        Vec::from_iter(EXAMPLES.iter().zip(KINDS).enumerate().map(|(at, (events, kind))| {
            let stream =
                String::from_iter(events.lines().map(|event| format!("data: {event}\n\n")));
            let (prose, ends_well) = read(kind, stream.as_bytes(), usize::MAX);
            assert!(ends_well && !prose.is_empty(), "{kind}");
            format!("{at}{stream}")
        }));
    crate::fuzz::fuzz(&examples, |bytes| {
        let Some((first, stream)) = bytes.split_first() else { return };
        let kind = KINDS[usize::from(*first) % KINDS.len()];
        assert_eq!(read(kind, stream, 1 + stream.len() % 13), read(kind, stream, usize::MAX));
    });
}
