//! The request that follows a reply: to the same model, and to each other protocol.

use super::play::{Talk, body, recorded};
use crate::{
    model::{ChatSettings, Effort, Facts, Part, Role, ToolState},
    server::providers::{Request, Tool},
};
use serde_json::{Value, json};

const CLAUDE: &str = "anthropic/claude-sonnet-4-5";
const GEMINI: &str = "gemini/gemini-3-pro";
const GPT: &str = "responses/gpt-5.1";

/// Asks "Q1", plays the recording, answers its calls with "sunny", and asks "Q2".
fn after(recording: &str, model: &str) -> Option<(Talk, Vec<Value>)> {
    let events = recorded(recording)?.remove(0);
    let mut talk = Talk::asking("Q1").answered(model, &events);
    for part in &mut talk.messages[1].parts {
        if let Part::ToolCall { state, output, hosted: false, .. } = part {
            (*state, *output) = (ToolState::OutputAvailable, "sunny".into());
        }
    }
    Some((talk.then("Q2"), events))
}

/// The strings at one place in all the events, joined.
fn all(events: &[Value], pointer: &str) -> String {
    events.iter().filter_map(|event| event.pointer(pointer)?.as_str()).collect()
}

fn cached(text: &str) -> Value {
    json!({"type": "text", "text": text, "cache_control": {"type": "ephemeral"}})
}

#[test]
fn anthropic_gets_its_signed_thinking_back_until_the_prefix_changes() {
    let Some((mut talk, events)) = after("anthropic/thinking-signature", CLAUDE) else { return };
    let (thinking, signature) = (all(&events, "/delta/thinking"), all(&events, "/delta/signature"));
    let text = json!({"type": "text", "text": all(&events, "/delta/text")});
    assert!(signature.len() > 100);
    let expected = json!({"model": "claude-sonnet-4-5", "max_tokens": 8192, "stream": true, "messages": [
        {"role": "user", "content": [{"type": "text", "text": "Q1"}]},
        {"role": "assistant", "content": [{"type": "thinking", "thinking": thinking, "signature": signature}, text]},
        {"role": "user", "content": [cached("Q2")]},
    ]});
    assert_eq!(talk.body(CLAUDE), expected);
    assert_eq!(talk.body("anthropic/claude-opus-5")["messages"][1]["content"], json!([text]));
    talk.settings.instructions = "Be brief.".into();
    assert_eq!(talk.body(CLAUDE)["system"], json!([cached("Be brief.")]));
    assert_eq!(talk.body(CLAUDE)["messages"][1]["content"], json!([text]));
}

#[test]
fn anthropic_gets_a_result_ahead_of_the_next_text_and_its_own_tools_whole() {
    let Some((talk, events)) = after("anthropic/tool-no-args", CLAUDE) else { return };
    let (id, name) = (all(&events, "/content_block/id"), all(&events, "/content_block/name"));
    let messages = &talk.body(CLAUDE)["messages"];
    assert_eq!(
        messages[1]["content"][1],
        json!({"type": "tool_use", "id": id, "name": name, "input": {}})
    );
    let result = json!({"type": "tool_result", "tool_use_id": id, "content": "sunny"});
    assert_eq!(messages[2], json!({"role": "user", "content": [result, cached("Q2")]}));

    let (talk, events) = after("anthropic/web-fetch", CLAUDE).unwrap();
    let blocks = &talk.body(CLAUDE)["messages"][1]["content"];
    let started: Vec<_> = events.iter().filter_map(|event| event.get("content_block")).collect();
    assert_eq!((&blocks[1]["type"], &blocks[1]["id"]), (&started[1]["type"], &started[1]["id"]));
    assert_eq!(
        blocks[1]["input"].to_string().replace(' ', ""),
        all(&events, "/delta/partial_json").replace(' ', "")
    );
    assert_eq!(&blocks[2], started[2]);
}

#[test]
fn anthropics_cited_blocks_read_as_one_text_and_go_back_as_they_came() {
    let citation = json!({"type": "web_search_result_location", "url": "https://e.com", "encrypted_index": "x"});
    let blocks = json!([
        {"type": "redacted_thinking", "data": "hidden"},
        {"type": "text", "text": "Käse is "},
        {"type": "text", "text": "old", "citations": [citation]},
        {"type": "text", "text": "."},
    ]);
    let mut events = Vec::new();
    for block in blocks.as_array().unwrap() {
        let mut start = block.clone();
        let cited = start.as_object_mut().unwrap().remove("citations");
        events.push(json!({"type": "content_block_start", "content_block": start}));
        events.extend(
            cited.map(|c| json!({"type": "content_block_delta", "delta": {"citation": c[0]}})),
        );
        events.push(json!({"type": "content_block_stop"}));
    }
    events.push(json!({"type": "message_delta", "delta": {"stop_reason": "end_turn"}}));
    let talk = Talk::asking("Q1").answered(CLAUDE, &events);
    assert_eq!((talk.last().text().as_str(), talk.last().parts.len()), ("Käse is old.", 3));
    assert_eq!(talk.then("Q2").body(CLAUDE)["messages"][1]["content"], blocks);
}

#[test]
fn responses_gets_its_encrypted_reasoning_back_ahead_of_the_call() {
    let recording = "openai-responses/reasoning-encrypted-tools-4-responses";
    let Some((mut talk, events)) = after(recording, GPT) else { return };
    let done = events.iter().filter(|event| event["type"] == "response.output_item.done");
    let [thought, call] = &Vec::from_iter(done.map(|event| &event["item"]))[..] else { panic!() };
    let user = |text| json!({"role": "user", "content": [{"type": "input_text", "text": text}]});
    let arguments: Value = call["arguments"].as_str().unwrap().parse().unwrap();
    let expected = json!({
        "model": "gpt-5.1", "stream": true, "store": false, "prompt_cache_key": "key",
        "include": ["reasoning.encrypted_content"], "reasoning": {"summary": "auto"},
        "input": [
            user("Q1"),
            {"type": "reasoning", "id": thought["id"], "summary": thought["summary"], "encrypted_content": thought["encrypted_content"]},
            {"type": "function_call", "call_id": call["call_id"], "name": call["name"], "arguments": arguments.to_string()},
            {"type": "function_call_output", "call_id": call["call_id"], "output": "sunny"},
            user("Q2"),
        ],
    });
    assert_eq!(talk.body(GPT), expected);
    // As if it had been stopped in its thinking.
    talk.messages[1].parts.pop();
    assert!(!talk.body(GPT).to_string().contains("\"encrypted_content\""));

    let (talk, _) = after("openai-responses/two-messages-phase", GPT).unwrap();
    let input = &talk.body(GPT)["input"];
    assert_eq!([&input[1]["phase"], &input[2]["phase"]], ["commentary", "final_answer"]);
}

#[test]
fn gemini_gets_each_signature_back_on_its_own_part() {
    let signed = "/candidates/0/content/parts/0/thoughtSignature";
    let Some((talk, events)) = after("gemini/text", GEMINI) else { return };
    let text = all(&events, "/candidates/0/content/parts/0/text");
    let expected = json!({"generationConfig": {"thinkingConfig": {"includeThoughts": true}}, "contents": [
        {"role": "user", "parts": [{"text": "Q1"}]},
        {"role": "model", "parts": [{"text": text, "thoughtSignature": all(&events, signed)}]},
        {"role": "user", "parts": [{"text": "Q2"}]},
    ]});
    assert_eq!(talk.body(GEMINI), expected);

    let (talk, events) = after("gemini/vertex-parallel-calls-streamed-args", GEMINI).unwrap();
    let call = |place| json!({"name": "getWeather", "args": {"location": place}});
    let result =
        json!({"functionResponse": {"name": "getWeather", "response": {"output": "sunny"}}});
    let expected = json!([
        {"role": "user", "parts": [{"text": "Q1"}]},
        {"role": "model", "parts": [
            {"functionCall": call("Boston"), "thoughtSignature": all(&events, signed)},
            {"functionCall": call("San Francisco")},
        ]},
        {"role": "user", "parts": [result, result]},
        {"role": "user", "parts": [{"text": "Q2"}]},
    ]);
    assert_eq!(talk.body(GEMINI)["contents"], expected);
}

#[test]
fn each_dialect_gets_reasoning_back_in_its_own_way() {
    let recording = "openai-chat/deepseek-reasoning-tool-call";
    let Some((talk, events)) = after(recording, "deepseek/d") else { return };
    let thought = all(&events, "/choices/0/delta/reasoning_content");
    let id = all(&events, "/choices/0/delta/tool_calls/0/id");
    let function = json!({"name": "weather", "arguments": r#"{"location":"San Francisco"}"#});
    let expected = json!({"model": "d", "stream": true, "stream_options": {"include_usage": true}, "messages": [
        {"role": "user", "content": "Q1"},
        {"role": "assistant", "content": "", "reasoning_content": thought,
            "tool_calls": [{"id": id, "type": "function", "function": function}]},
        {"role": "tool", "tool_call_id": id, "content": "sunny"},
        {"role": "user", "content": "Q2"},
    ]});
    assert_eq!(talk.body("deepseek/d"), expected);

    let fields = |recording, model| {
        let message = after(recording, model).unwrap().0.body(model)["messages"][1].take();
        Vec::from_iter(
            message.as_object().unwrap().keys().filter(|key| key.starts_with("reas")).cloned(),
        )
    };
    assert_eq!(fields("openai-chat/cerebras-reasoning-tool-2-responses", "groq/g"), ["reasoning"]);
    assert!(fields("openai-chat/xai-reasoning-tool-call", "xai/x").is_empty());
    assert!(fields("openai-chat/xai-reasoning-text", "chat/x").is_empty());

    let mistral = talk.body("mistral/m");
    let [_, assistant, tool, filler, _] = &mistral["messages"].as_array().unwrap()[..] else {
        panic!()
    };
    assert_eq!(assistant["content"][0]["thinking"], json!([{"type": "text", "text": thought}]));
    assert_eq!(assistant["tool_calls"][0]["id"], tool["tool_call_id"]);
    assert_eq!(
        (tool["tool_call_id"].as_str().unwrap().len(), &filler["role"]),
        (9, &json!("assistant"))
    );
    assert!(mistral.get("stream_options").is_none());
}

#[test]
fn openrouters_details_are_joined_up_to_each_signature() {
    let text = |text: &str, signature: Option<&str>| json!({"type": "reasoning.text", "text": text, "signature": signature});
    let secret = json!({"type": "reasoning.encrypted", "data": "x"});
    let pieces = [
        text("a", None),
        text("b", None),
        text("", Some("s")),
        text("c", None),
        secret.clone(),
        secret.clone(),
    ];
    let mut events = Vec::from(
        pieces.map(|piece| json!({"choices": [{"delta": {"reasoning_details": [piece]}}]})),
    );
    events.push(json!({"choices": [{"delta": {"content": "A"}, "finish_reason": "stop"}]}));
    let talk = Talk::asking("Q1").answered("openrouter/m", &events).then("Q2");
    let details = json!([text("ab", Some("s")), text("c", None), secret, secret]);
    let expected = json!({"role": "assistant", "content": "A", "reasoning_details": details});
    assert_eq!(talk.body("openrouter/m")["messages"][1], expected);
    assert_eq!(
        talk.body("openrouter/other")["messages"][1],
        json!({"role": "assistant", "content": "A"})
    );
}

#[test]
fn a_history_from_one_provider_is_rewritten_for_each_other() {
    let Some((mut talk, _)) = after("gemini/tool-call", GEMINI) else { return };
    let Part::ToolCall { id, .. } = &mut talk.messages[1].parts[0] else { panic!() };
    *id = "t1".into();
    let thinking = recorded("anthropic/thinking-signature").unwrap().remove(0);
    let talk = talk.answered(CLAUDE, &thinking).then("Q3");
    let (answer, input) = (all(&thinking, "/delta/text"), json!({"location": "San Francisco"}));

    let function = json!({"name": "weather", "arguments": input.to_string()});
    assert_eq!(
        talk.body("chat/m")["messages"],
        json!([
            {"role": "user", "content": "Q1"},
            {"role": "assistant", "content": "", "tool_calls": [{"id": "t1", "type": "function", "function": function}]},
            {"role": "tool", "tool_call_id": "t1", "content": "sunny"},
            {"role": "user", "content": "Q2"},
            {"role": "assistant", "content": answer},
            {"role": "user", "content": "Q3"},
        ])
    );
    let user = |text| json!({"role": "user", "content": [{"type": "input_text", "text": text}]});
    assert_eq!(
        talk.body(GPT)["input"],
        json!([
            user("Q1"),
            {"type": "function_call", "call_id": "t1", "name": "weather", "arguments": input.to_string()},
            {"type": "function_call_output", "call_id": "t1", "output": "sunny"},
            user("Q2"),
            {"role": "assistant", "content": [{"type": "output_text", "text": answer}]},
            user("Q3"),
        ])
    );
    let text = |text: &str| json!({"type": "text", "text": text});
    assert_eq!(
        talk.body("anthropic/other")["messages"],
        json!([
            {"role": "user", "content": [text("Q1")]},
            {"role": "assistant", "content": [{"type": "tool_use", "id": "t1", "name": "weather", "input": input}]},
            {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "t1", "content": "sunny"}, text("Q2")]},
            {"role": "assistant", "content": [text(&answer)]},
            {"role": "user", "content": [cached("Q3")]},
        ])
    );
    let call = json!({"name": "weather", "args": input});
    assert_eq!(
        talk.body("gemini/other")["contents"],
        json!([
            {"role": "user", "parts": [{"text": "Q1"}]},
            {"role": "model", "parts": [{"functionCall": call, "thoughtSignature": "skip_thought_signature_validator"}]},
            {"role": "user", "parts": [{"functionResponse": {"name": "weather", "response": {"output": "sunny"}}}]},
            {"role": "user", "parts": [{"text": "Q2"}]},
            {"role": "model", "parts": [{"text": answer}]},
            {"role": "user", "parts": [{"text": "Q3"}]},
        ])
    );
    // Back with the first two, each finds its own state again.
    assert!(!talk.body(GEMINI).to_string().contains("skip_thought"));
    assert_eq!(talk.body(CLAUDE)["messages"][3]["content"][0]["type"], "thinking");
}

#[test]
fn odd_calls_are_made_valid_and_one_that_never_ran_gets_a_result() {
    let call = |id: &str| Part::ToolCall {
        id: id.into(),
        name: "a.b".into(),
        state: ToolState::InputAvailable,
        input: "{oops".into(),
        output: Value::Null,
        hosted: false,
        server: None,
        ms: None,
        opaque: None,
    };
    let talk =
        Talk::default().with(Role::Assistant, vec![call("0"), call("0"), call("f:1")]).then("Q");
    let messages = &talk.body(CLAUDE)["messages"];
    assert_eq!(messages[0]["role"], "user");
    let ids: Vec<_> = (0..3).map(|at| messages[1]["content"][at]["id"].as_str().unwrap()).collect();
    assert!(ids[0] == "0" && ids[1].len() == 9 && ids[2].len() == 9 && ids[1] != ids[2], "{ids:?}");
    let expected =
        json!({"type": "tool_use", "id": ids[2], "name": "a_b", "input": {"input": "{oops"}});
    assert_eq!(messages[1]["content"][2], expected);
    let result = json!({"type": "tool_result", "tool_use_id": ids[2], "content": "This call was not run.", "is_error": true});
    assert_eq!(messages[2]["content"][2], result);
}

#[test]
fn settings_pictures_and_tools_take_each_protocols_form() {
    let url = "data:image/png;base64,AA";
    let picture = Part::File { media_type: "image/png".into(), name: None, url: url.into() };
    let mut talk = Talk::default().with(Role::User, vec![picture]);
    talk.settings = ChatSettings {
        instructions: "I".into(),
        temperature: Some(150),
        max_output_tokens: Some(4_000),
        effort: Some(Effort::Medium),
        ..ChatSettings::default()
    };
    let (name, description, schema) = ("t", "d", json!({"type": "object"}));
    let with_tool = |model| {
        let tool =
            Tool { name: name.into(), description: description.into(), parameters: schema.clone() };
        body(model, &Request { tools: vec![tool], ..talk.request(model) })
    };
    assert_eq!(
        with_tool("chat/m"),
        json!({
            "model": "m", "stream": true, "stream_options": {"include_usage": true},
            "max_tokens": 4000, "temperature": 1.5, "reasoning_effort": "medium",
            "tools": [{"type": "function", "function": {"name": name, "description": description, "parameters": schema}}],
            "messages": [
                {"role": "system", "content": "I"},
                {"role": "user", "content": [{"type": "image_url", "image_url": {"url": url}}]},
            ],
        })
    );
    assert_eq!(
        with_tool(GPT),
        json!({
            "model": "gpt-5.1", "stream": true, "store": false, "instructions": "I", "prompt_cache_key": "key",
            "max_output_tokens": 4000, "reasoning": {"effort": "medium", "summary": "auto"},
            "include": ["reasoning.encrypted_content"],
            "tools": [{"type": "function", "name": name, "description": description, "parameters": schema, "strict": false}],
            "input": [{"role": "user", "content": [{"type": "input_image", "image_url": url}]}],
        })
    );
    let source = json!({"type": "base64", "media_type": "image/png", "data": "AA"});
    assert_eq!(
        with_tool(CLAUDE),
        json!({
            "model": "claude-sonnet-4-5", "stream": true, "max_tokens": 4000, "system": [cached("I")],
            "thinking": {"type": "enabled", "budget_tokens": 2000},
            "tools": [{"name": name, "description": description, "input_schema": schema}],
            "messages": [{"role": "user", "content": [{"type": "image", "source": source, "cache_control": {"type": "ephemeral"}}]}],
        })
    );
    assert_eq!(
        with_tool(GEMINI),
        json!({
            "systemInstruction": {"parts": [{"text": "I"}]},
            "generationConfig": {"maxOutputTokens": 4000, "temperature": 1.5, "thinkingConfig": {"includeThoughts": true, "thinkingLevel": "medium"}},
            "tools": [{"functionDeclarations": [{"name": name, "description": description, "parametersJsonSchema": schema}]}],
            "contents": [{"role": "user", "parts": [{"inlineData": {"mimeType": "image/png", "data": "AA"}}]}],
        })
    );

    for (model, pointer, expected) in [
        (
            "anthropic/claude-opus-4-7",
            "/thinking",
            json!({"type": "adaptive", "display": "summarized"}),
        ),
        ("anthropic/claude-opus-4-7", "/output_config/effort", json!("medium")),
        ("gemini/gemini-2.5-flash", "/generationConfig/thinkingConfig/thinkingBudget", json!(8000)),
        ("gemini/gemma-3-27b-it", "/contents/0/parts/0/text", json!("I")),
        ("azure/o3", "/max_completion_tokens", json!(4000)),
        ("azure/o3", "/messages/0/role", json!("developer")),
        ("azure/o3", "/temperature", Value::Null),
        ("openrouter/anthropic/claude", "/reasoning/effort", json!("medium")),
        ("openrouter/anthropic/claude", "/cache_control/type", json!("ephemeral")),
        ("deepseek/d", "/thinking/type", json!("enabled")),
        ("vllm/v", "/chat_template_kwargs/enable_thinking", json!(true)),
        ("mistral/m", "/messages/1/content/0/image_url", json!(url)),
    ] {
        assert_eq!(talk.body(model).pointer(pointer).unwrap_or(&Value::Null), &expected, "{model}");
    }
    let facts = Facts { reasoning: Some(false), ..Facts::default() };
    let simple = body(CLAUDE, &Request { facts, ..talk.request(CLAUDE) });
    assert_eq!((simple.get("thinking"), &simple["temperature"]), (None, &json!(1.0)));
}
