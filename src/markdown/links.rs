//! Which addresses may be links, and where a bare one ends.

pub fn is_safe_link(url: &str) -> bool {
    ["http://", "https://", "mailto:"]
        .iter()
        .any(|scheme| url.get(..scheme.len()).is_some_and(|s| s.eq_ignore_ascii_case(scheme)))
}

/// The web address that `text` begins with, without the punctuation of the sentence around it.
pub(super) fn bare_link(text: &str) -> Option<&str> {
    let prefix = ["https://", "http://", "www."].into_iter().find(|p| text.starts_with(p))?;
    let (mut brackets, mut end) = (0_u32, prefix.len());
    for (at, c) in text.char_indices().skip(prefix.len()) {
        match c {
            '(' | '[' => brackets += 1,
            ')' | ']' if brackets > 0 => brackets -= 1,
            '<' | '>' | '"' | ')' | ']' | '`' => break,
            _ if at == prefix.len() && !c.is_alphanumeric() => break,
            _ if c.is_ascii_graphic() || c.is_alphanumeric() => {}
            _ => break,
        }
        if !".,:;!?*_~'([".contains(c) {
            end = at + c.len_utf8();
        }
    }
    (end > prefix.len()).then(|| &text[..end])
}

/// The number in the `[3]` that `text` begins with, and the length of the whole.
pub(super) fn citation(text: &str) -> Option<(usize, usize)> {
    let digits = text.strip_prefix('[')?.bytes().take(3).take_while(u8::is_ascii_digit).count();
    let number = text[1..=digits].parse().ok()?;
    text[1 + digits..].starts_with(']').then_some((number, digits + 2))
}
