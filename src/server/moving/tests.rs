//! Whatever a file has in it, each chat that is read from it is a whole tree.

use super::{
    formats,
    json::{self, Piece, Splitter},
    tree::Incoming,
};
use std::{collections::HashSet, io::BufReader};

const EXAMPLES: [&str; 4] = [
    r#"[{"id":"c","title":"T","create_time":1.7e9,"current_node":"b","mapping":{"r":{"parent":null,"message":null},"a":{"parent":"r","message":{"author":{"role":"user"},"content":{"content_type":"multimodal_text","parts":["Hi \ud83d",{"content_type":"image_asset_pointer","asset_pointer":"file-service://f"}]}}},"t":{"parent":"a","message":{"author":{"role":"assistant"},"content":{"content_type":"thoughts","thoughts":[{"content":"Hm"}]}}},"b":{"parent":"t","message":{"author":{"role":"assistant"},"content":{"content_type":"text","parts":["Yes \ue200cite\ue202turn0search1\ue201"]},"metadata":{"model_slug":"m","content_references":[{"matched_text":"\ue200cite\ue202turn0search1\ue201","items":[{"url":"https://e.com"}]}]}}}}}]"#,
    r#"{"conversations":[{"uuid":"c","name":"T","created_at":"2024-01-02T03:04:05Z","chat_messages":[{"uuid":"a","sender":"human","text":"Hi","attachments":[{"file_name":"a.txt","extracted_content":"x"}]},{"uuid":"b","parent_message_uuid":"a","sender":"assistant","content":[{"type":"thinking","thinking":"Hm"},{"type":"tool_use","name":"add","input":{}},{"type":"tool_result","content":[{"text":"3"}]},{"type":"text","text":"Käse"}]}]}]}"#,
    r#"{"conversationId":"c","title":"T","messagesTree":[{"messageId":"a","isCreatedByUser":true,"text":"Hi","children":[{"messageId":"b","parentMessageId":"a","content":[{"type":"think","think":"Hm"},{"type":"text","text":"Yes"}],"children":[]}]}]}"#,
    r#"[{"id":"c","title":"T","chat":{"history":{"currentId":"b","messages":{"a":{"id":"a","role":"user","content":"Hi","timestamp":1700000000,"files":[{"type":"image","url":"data:image/png;base64,AA=="}]},"b":{"id":"b","parentId":"a","role":"assistant","content":"<details type=\"reasoning\"><summary>s</summary>\n> Hm\n</details>名前"}}}}}]"#,
];

fn pieces(file: &[u8], buffer: usize) -> Vec<Vec<u8>> {
    let input = BufReader::with_capacity(buffer, json::decoded(file).unwrap());
    let mut splitter = Splitter::new(input);
    let whole = |piece| if let Piece::Whole(bytes) = piece { bytes } else { Vec::new() };
    std::iter::from_fn(|| splitter.next().unwrap().map(whole)).collect()
}

fn chats(file: &[u8]) -> Vec<Incoming> {
    let all = pieces(file, 1 << 16);
    assert_eq!(pieces(file, 1 + file.len() % 13), all);
    all.iter().filter_map(|piece| formats::read(&json::parse(piece).ok()?).ok()).collect()
}

#[test]
fn fuzz_importers() {
    for example in EXAMPLES {
        assert_eq!(chats(example.as_bytes())[0].messages.len(), 2, "{example}");
    }
    crate::fuzz::fuzz(&EXAMPLES, |file| {
        for Incoming { chat, messages, .. } in chats(file) {
            let mut earlier = HashSet::new();
            for (message, _) in &messages {
                assert!(message.parent.as_ref().is_none_or(|parent| earlier.contains(parent)));
                assert!(earlier.insert(&message.id) && message.chat == chat.id);
                assert!(message.status.has_ended());
            }
            assert!(chat.leaf.is_none_or(|leaf| earlier.contains(&leaf)));
        }
    });
}
