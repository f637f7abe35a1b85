//! Reads an artifact out of a call's arguments while they still stream, each byte once.

use std::collections::HashMap;

const STREAMED: &str = "text";

#[derive(Default)]
pub struct Spool {
    /// The strings that have come before the text.
    pub fields: HashMap<String, String>,
    depth: u32,
    /// The name of the field whose value is next, or under way.
    key: Option<String>,
    /// The string that is open. The text's is handed on as it comes.
    string: Option<String>,
    /// An escape that is not whole yet.
    escape: String,
}

impl Spool {
    /// Gives what this piece adds to the text.
    pub fn feed(&mut self, piece: &str) -> String {
        let mut text = String::new();
        for c in piece.chars() {
            let is_text = self.depth == 1 && self.key.as_deref() == Some(STREAMED);
            let Some(string) = &mut self.string else {
                match c {
                    '"' => self.string = Some(String::new()),
                    '{' | '[' => self.depth += 1,
                    '}' | ']' => self.depth = self.depth.saturating_sub(1),
                    ',' if self.depth == 1 => self.key = None,
                    _ => {}
                }
                continue;
            };
            let to = if is_text { &mut text } else { string };
            if c == '\\' || !self.escape.is_empty() {
                self.escape.push(c);
                to.extend(unescaped(&self.escape).inspect(|_| self.escape.clear()));
            } else if c != '"' {
                to.push(c);
            } else if let Some(whole) = self.string.take().filter(|_| self.depth == 1) {
                match self.key.take() {
                    Some(key) => drop(self.fields.insert(key, whole)),
                    None => self.key = Some(whole),
                }
            }
        }
        text
    }
}

/// `None` while more of it must come.
fn unescaped(escape: &str) -> Option<String> {
    let length = match escape.as_bytes() {
        // The first half of a pair.
        [_, b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', ..] => 12,
        [_, b'u', ..] => 6,
        _ => 2,
    };
    (escape.len() >= length)
        .then(|| serde_json::from_str(&format!("\"{escape}\"")).unwrap_or("\u{fffd}".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_comes_out_whole_however_the_arguments_are_cut() {
        let json = r#" {"id": "a\"b", "more": {"text": ["no"]}, "n": 1, "text" : "K\u00e4se {\"x\"},\n\\ \ud83d\ude42 名", "name": "text"}"#;
        let chars = Vec::from_iter(json.chars());
        for size in 1..=chars.len() {
            let mut spool = Spool::default();
            let text: String =
                chars.chunks(size).map(|piece| spool.feed(&String::from_iter(piece))).collect();
            assert_eq!(text, "Käse {\"x\"},\n\\ 🙂 名", "by {size}");
            assert_eq!([&spool.fields["id"], &spool.fields["name"]], ["a\"b", "text"]);
        }
    }
}
