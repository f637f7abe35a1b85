//! Cuts a file of JSON into its chats, so that one at a time is in memory and a broken one spoils no other.

use crate::{model::limits, server::documents};
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde_json::Value;
use std::io::{self, BufRead, BufReader, Read};

/// Tells the bytes of strings from the rest.
#[derive(Default)]
struct Strings {
    is_inside: bool,
    is_escaped: bool,
}

impl Strings {
    /// Its quotes count as part of a string.
    fn has(&mut self, byte: u8) -> bool {
        let was_inside = self.is_inside;
        self.is_inside ^= byte == b'"' && !self.is_escaped;
        self.is_escaped = was_inside && byte == b'\\' && !self.is_escaped;
        was_inside || self.is_inside
    }
}

/// Whether a value that follows these bytes is that of the `key`, which has its quotes.
fn ends_with_key(bytes: &[u8], key: &[u8]) -> bool {
    bytes
        .trim_ascii_end()
        .strip_suffix(b":")
        .is_some_and(|rest| rest.trim_ascii_end().ends_with(key))
}

pub enum Piece {
    Whole(Vec<u8>),
    TooLarge,
    /// The file ends where more must follow.
    CutOff,
}

/// Gives the items of a list, those of a list under `conversations`, or objects that stand alone.
pub struct Splitter<R> {
    input: R,
    is_in_list: bool,
    has_ended: bool,
}

/// In UTF-8, if it was saved as UTF-16, and without a byte order mark.
pub fn decoded<'a>(input: impl Read + 'a) -> io::Result<impl BufRead + 'a> {
    let mut input = BufReader::new(input);
    let unmarked = match input.fill_buf()? {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input);
    Ok(BufReader::with_capacity(1 << 16, decoder))
}

impl<R: BufRead> Splitter<R> {
    pub fn new(input: R) -> Self {
        Self { input, is_in_list: false, has_ended: false }
    }

    /// The next byte that is not a space or a comma, which stays unread.
    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            let bytes = self.input.fill_buf()?;
            let gap = bytes
                .iter()
                .take_while(|byte| byte.is_ascii_whitespace() || matches!(byte, b',' | 0 | 0x1a))
                .count();
            let (next, is_end) = (bytes.get(gap).copied(), bytes.is_empty());
            self.input.consume(gap);
            if next.is_some() || is_end {
                return Ok(next);
            }
        }
    }

    pub fn next(&mut self) -> io::Result<Option<Piece>> {
        while !self.has_ended {
            match self.peek()? {
                None => {
                    self.has_ended = true;
                    return Ok(self.is_in_list.then_some(Piece::CutOff));
                }
                Some(b']') if self.is_in_list => self.has_ended = true,
                Some(b'[') if !self.is_in_list => {
                    self.input.consume(1);
                    self.is_in_list = true;
                }
                Some(_) => match self.value()? {
                    None => self.is_in_list = true,
                    piece => return Ok(piece),
                },
            }
        }
        Ok(None)
    }

    /// `None` if it only wraps the list, which has then begun.
    fn value(&mut self) -> io::Result<Option<Piece>> {
        let (mut value, mut strings, mut depth, mut length) =
            (Vec::new(), Strings::default(), 0_usize, 0);
        loop {
            let (bytes, mut end) = (self.input.fill_buf()?, None);
            if bytes.is_empty() {
                self.has_ended = true;
                return Ok(Some(Piece::CutOff));
            }
            for (at, byte) in bytes.iter().copied().enumerate() {
                match byte {
                    _ if strings.has(byte) => {}
                    b',' | b']' if depth == 0 && length + at > 0 => end = Some((at, false)),
                    b'[' if depth == 1 && !self.is_in_list && is_wrapper(&value, &bytes[..at]) => {
                        end = Some((at + 1, true))
                    }
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' if depth <= 1 => end = Some((at + 1, false)),
                    b'}' | b']' => depth -= 1,
                    _ => {}
                }
                if end.is_some() {
                    break;
                }
            }
            let used = end.map_or(bytes.len(), |(used, _)| used);
            length += used;
            if length <= limits::IMPORTED_CHAT_BYTES {
                value.extend_from_slice(&bytes[..used]);
            }
            self.input.consume(used);
            if let Some((_, wraps)) = end {
                return Ok((!wraps).then_some({
                    if length > value.len() { Piece::TooLarge } else { Piece::Whole(value) }
                }));
            }
        }
    }
}

fn is_wrapper(earlier: &[u8], last: &[u8]) -> bool {
    let end = |bytes: &[u8]| bytes[bytes.len().saturating_sub(100)..].to_vec();
    ends_with_key(&[end(earlier), end(last)].concat(), b"\"conversations\"")
}

/// Bears with what real exports have: half an emoji, another encoding, and messages nested very deep.
pub fn parse(bytes: &[u8]) -> Result<Value, String> {
    serde_json::from_slice(bytes).or_else(|first| {
        let text =
            without_lone_surrogates(&documents::decode(bytes).map_err(|_| "it is not text")?);
        let flat = || {
            let mut pieces =
                flattened(text.as_bytes()).into_iter().map(|piece| serde_json::from_slice(&piece));
            let mut whole: serde_json::Map<String, Value> = pieces.next_back()?.ok()?;
            let mut messages =
                pieces.map(|piece| piece.map(Value::Object).ok()).collect::<Option<Vec<_>>>()?;
            messages.extend(
                whole
                    .get_mut("messages")
                    .and_then(Value::as_array_mut)
                    .map(std::mem::take)
                    .unwrap_or_default(),
            );
            whole.insert("messages".into(), messages.into());
            Some(whole.into())
        };
        serde_json::from_str(&text)
            .ok()
            .or_else(flat)
            .ok_or_else(|| format!("it is not valid JSON: {first}"))
    })
}

/// JavaScript writes half of a pair where it has cut a text.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(at) = rest.find('\\') {
        let escape = &rest[at..];
        let (length, is_lone) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, false),
            (Some(0xd800..0xe000), _) => (6, true),
            _ => (escape.ceil_char_boundary(2.min(escape.len())), false),
        };
        mended.extend([&rest[..at], if is_lone { "\u{fffd}" } else { &escape[..length] }]);
        rest = &escape[length..];
    }
    mended + rest
}

/// Takes each object out of its list of `children`, and gives them all, the outermost last.
fn flattened(json: &[u8]) -> Vec<Vec<u8>> {
    #[derive(PartialEq)]
    enum Bracket {
        Children,
        Child,
        Other,
    }
    let (mut current, mut outer, mut done) = (Vec::new(), Vec::new(), Vec::new());
    let (mut brackets, mut strings) = (Vec::new(), Strings::default());
    for byte in json.iter().copied() {
        let is_in_children = brackets.last() == Some(&Bracket::Children);
        let closed = match byte {
            _ if strings.has(byte) => None,
            b',' if is_in_children => continue,
            b'}' | b']' => brackets.pop(),
            b'{' | b'[' => {
                brackets.push(match byte {
                    b'{' if is_in_children => Bracket::Child,
                    b'[' if ends_with_key(&current, b"\"children\"") => Bracket::Children,
                    _ => Bracket::Other,
                });
                outer.extend(
                    (brackets.last() == Some(&Bracket::Child))
                        .then(|| std::mem::take(&mut current)),
                );
                None
            }
            _ => None,
        };
        current.push(byte);
        if closed == Some(Bracket::Child) {
            done.push(std::mem::replace(&mut current, outer.pop().unwrap_or_default()));
        }
    }
    done.push(current);
    done
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn pieces(bytes: &[u8], buffer: usize) -> Vec<String> {
        let mut splitter = Splitter::new(BufReader::with_capacity(buffer, decoded(bytes).unwrap()));
        let words = |piece| match piece {
            Piece::Whole(bytes) => String::from_utf8(bytes).unwrap().trim().to_owned(),
            Piece::TooLarge => "too large".into(),
            Piece::CutOff => "cut off".into(),
        };
        std::iter::from_fn(|| splitter.next().unwrap().map(words)).collect()
    }

    #[test]
    fn a_file_gives_its_chats_however_it_is_laid_out_and_saved() {
        let (a, b) = (r#"{"a":"é]}\"\\","b":[{}]}"#, r#"{"conversations":1}"#);
        for text in [
            format!("[{a},{b}]"),
            format!("\r\n[ {a} ,\r\n {b} ]\r\n\x1a"),
            format!("{a}\n{b}\n"),
            format!(r#"{{"x": [1], "conversations" : [{a},{b}], "y": 2}}"#),
        ] {
            let units = || "\u{feff}".encode_utf16().chain(text.encode_utf16());
            let (little, big) = (
                Vec::from_iter(units().flat_map(u16::to_le_bytes)),
                Vec::from_iter(units().flat_map(u16::to_be_bytes)),
            );
            for bytes in [
                text.as_bytes(),
                format!("\u{feff}{text}").as_bytes(),
                &little,
                &little[2..],
                &big,
                &big[2..],
            ] {
                (1..9).for_each(|buffer| assert_eq!(pieces(bytes, buffer), [a, b], "{text}"));
            }
        }
    }

    #[test]
    fn what_is_broken_is_a_piece_of_its_own() {
        assert_eq!(
            pieces(br#"[null, {"a": oops}, "x", {}]"#, 3),
            ["null", r#"{"a": oops}"#, r#""x""#, "{}"]
        );
        assert_eq!(pieces(br#"[{}, {"a": "b"#, 3), ["{}", "cut off"]);
        assert_eq!(pieces(b"[{},", 3), ["{}", "cut off"]);
    }

    #[test]
    fn any_bytes_are_split_to_their_end() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let bytes = Vec::from_iter(
                (0..random.usize(..16)).map(|_| *random.choice(b"[]{},:\"\\ a").unwrap()),
            );
            assert!(pieces(&bytes, 4).len() <= bytes.len());
            drop(parse(&bytes));
        }
    }

    #[test]
    fn half_an_emoji_another_encoding_and_deep_nesting_are_read() {
        assert_eq!(
            parse(br#"["\ud83d", "\ud83d\ude00\\ud83d"]"#),
            Ok(json!(["\u{fffd}", "😀\\ud83d"]))
        );
        assert_eq!(parse(b"[\"K\xe4se f\xfcr 4\x80\"]"), Ok(json!(["Käse für 4€"])));
        let deep = format!(
            r#"{{"messagesTree": [{}{}]}}"#,
            r#"{"text": "[", "children": ["#.repeat(500),
            "]}".repeat(500)
        );
        assert_eq!(parse(deep.as_bytes()).unwrap()["messages"].as_array().unwrap().len(), 499);
    }
}
