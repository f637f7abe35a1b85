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

/// The numbers in a leading `[2]` or `[2, 3]`, and its length.
pub(super) fn citation(text: &str) -> Option<(Vec<usize>, usize)> {
    let (inside, _) = text[..text.floor_char_boundary(40)].strip_prefix('[')?.split_once(']')?;
    let is_plain =
        inside.bytes().all(|b| b.is_ascii_digit() || b", ".contains(&b)) && inside.trim() == inside;
    let numbers =
        inside.split(',').map(|number| number.trim().parse().ok()).collect::<Option<_>>()?;
    is_plain.then_some((numbers, inside.len() + 2))
}
