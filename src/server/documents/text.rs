//! Reads text in whatever encoding it was saved.

use anyhow::{Context, Result, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

/// From its first byte beyond ASCII, this much of a file tells its encoding.
const SAMPLE_BYTES: usize = 200_000;
const UNKNOWN: &str = "is not a picture, a recording, a document or text that Natter can read";

/// With `\n` as its line end. `claimed` is a media type in lower case.
pub fn decode(bytes: &[u8], claimed: &str) -> Result<String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf_32(rest, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, rest @ ..] => utf_32(rest, u32::from_be_bytes)?,
        // A byte order mark overrules the guess.
        _ => guess(bytes, claimed).decode(bytes).0.into_owned(),
    };
    // DOS ends a file with Ctrl+Z, and some programs pad one.
    let text = text.trim_end_matches(['\x1a', '\0']);
    // Logs have escapes, bells and backspaces.
    let odd =
        text.bytes().filter(|byte| *byte < b' ' && !matches!(byte, 0x07..=0x0d | 0x1b)).count();
    ensure!(
        odd <= 1 + text.len() / 100 && (!text.is_empty() || !bytes.starts_with(b"\0")),
        UNKNOWN
    );
    Ok(text.replace("\r\n", "\n").replace('\r', "\n").replace('\0', ""))
}

fn utf_32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> Result<String> {
    let chars = bytes.as_chunks().0.iter().map(|four| char::from_u32(number(*four)));
    chars.collect::<Option<_>>().context(UNKNOWN)
}

fn guess(bytes: &[u8], claimed: &str) -> &'static Encoding {
    let label = claimed.split(';').find_map(|piece| piece.trim().strip_prefix("charset="));
    let label = label
        .and_then(|label| Encoding::for_label_no_replacement(label.trim_matches('"').as_bytes()));
    if let Some(wide) =
        label.filter(|label| [UTF_16LE, UTF_16BE].contains(label)).or_else(|| utf_16(bytes))
    {
        return wide;
    } else if bytes.is_ascii() && bytes.windows(3).any(|three| three == b"\x1b$B") {
        return ISO_2022_JP;
    } else if is_mostly_utf_8(bytes) {
        return UTF_8;
    }
    // Programs say UTF-8 of anything.
    label.filter(|label| *label != UTF_8).unwrap_or_else(|| {
        let start = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(100);
        let (sample, mut detector) =
            (&bytes[start..], EncodingDetector::new(Iso2022JpDetection::Deny));
        detector.feed(&sample[..sample.len().min(SAMPLE_BYTES)], sample.len() <= SAMPLE_BYTES);
        detector.guess(None, Utf8Detection::Deny)
    })
}

/// Without a mark, it shows in the zeros of its spaces and line ends, which are all on one side.
fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(SAMPLE_BYTES)].as_chunks::<2>().0;
    let ascii = |side: usize| {
        pairs.iter().filter(|pair| pair[side] == 0 && (1..0x80).contains(&pair[1 - side])).count()
    };
    let leads = |own: usize, other: usize| own > pairs.len() / 20 && own > 10 * other;
    match (ascii(1), ascii(0)) {
        (little, big) if leads(little, big) => Some(UTF_16LE),
        (little, big) if leads(big, little) => Some(UTF_16BE),
        _ => None,
    }
}

/// A stray byte, or an end in mid-letter, must not garble the rest.
fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += usize::from(!chunk.invalid().is_empty());
    }
    good >= 10 * bad
}

/// What a file says of itself, in lower case and on one line. Windows calls a CSV file an Excel sheet,
/// and has no type for Markdown, so the name counts first.
pub fn claim(name: &str, claimed: &str) -> String {
    let by_name = match name.to_lowercase().rsplit('.').next() {
        Some("csv") => "text/csv;",
        Some("tsv") => "text/tab-separated-values;",
        Some("md" | "markdown") => "text/markdown;",
        Some("html" | "htm") => "text/html;",
        _ => "",
    };
    let claimed = claimed.chars().filter(|c| !c.is_control()).take(200);
    by_name.chars().chain(claimed).collect::<String>().to_lowercase()
}

pub fn media_type(claimed: &str) -> &'static str {
    let known = ["text/csv", "text/tab-separated-values", "text/markdown", "text/html"];
    let claimed = claimed.split(';').next().unwrap_or_default().trim();
    known.into_iter().find(|known| *known == claimed).unwrap_or("text/plain")
}

pub fn is_html(text: &str) -> bool {
    let start = |sign: &str| {
        text.trim_start().get(..sign.len()).is_some_and(|s| s.eq_ignore_ascii_case(sign))
    };
    start("<!doctype html") || start("<html")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_reads_the_same_in_any_common_encoding() {
        for (label, text) in [
            ("windows-1252", "Käse;4€"),
            ("windows-1252", "Café"),
            ("shift_jis", "名前,値段"),
            ("euc-jp", "これは日本語の文章です。"),
            ("iso-2022-jp", "これは日本語の文章です。"),
            ("gbk", "姓名,价格\n这是一个中文句子。"),
            ("big5", "這是一個繁體中文的句子。"),
            ("euc-kr", "이름,가격\n한국어 문장입니다."),
            ("windows-1251", "Имя;Цена\nсыр;четыре рубля"),
            ("koi8-r", "Это обычный русский текст."),
            ("windows-1250", "Zażółć gęślą jaźń, proszę."),
            ("windows-1253", "Καλημέρα σε όλους τους φίλους."),
            ("windows-1256", "مرحبا بكم في هذا النص العربي"),
            ("utf-8", "名前 Käse 🧀"),
        ] {
            let bytes = Encoding::for_label(label.as_bytes()).unwrap().encode(text).0;
            assert_eq!(decode(&bytes, "text/plain; charset=utf-8").unwrap(), text, "{label}");
        }
    }

    #[test]
    fn wide_text_needs_no_mark_and_any_line_end_will_do() {
        for mark in ["", "\u{feff}"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes =
                    Vec::from_iter(format!("{mark}Имя\t名\r\nb\rc").encode_utf16().flat_map(order));
                assert_eq!(decode(&bytes, "").unwrap(), "Имя\t名\nb\nc");
            }
        }
        let utf_32 = Vec::from_iter("\u{feff}a名".chars().flat_map(|c| u32::from(c).to_le_bytes()));
        assert_eq!(decode(&utf_32, "").unwrap(), "a名");
    }

    #[test]
    fn a_stray_byte_spoils_only_itself_and_a_named_charset_settles_a_doubt() {
        assert_eq!(
            decode(&["Привет всем вам".as_bytes(), b"\xff\x1a"].concat(), "").unwrap(),
            "Привет всем вам\u{fffd}"
        );
        assert_eq!(
            decode(b"name,city,price\nbrie\0,Paris,4.50 each kilo", "").unwrap(),
            "name,city,price\nbrie,Paris,4.50 each kilo"
        );
        assert_eq!(decode(b"4\xa4", "text/csv;charset=\"iso-8859-15\"").unwrap(), "4€");
    }

    #[test]
    fn other_bytes_are_not_text() {
        let mut random = fastrand::Rng::with_seed(1);
        for bytes in [
            vec![0; 3],
            b"\x7fELF\x02\x01\x01\0\0\0\x03".into(),
            (0..5_000).map(|_| random.u8(..)).collect(),
        ] {
            assert!(decode(&bytes, "text/plain").is_err());
        }
    }
}
