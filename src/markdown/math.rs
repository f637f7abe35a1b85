//! Tells a formula from a price, a shell variable and an escaped bracket.

/// A longer one is shown as it was written.
pub const FORMULA_BYTES: usize = 4_000;

const PAIRS: [(&str, &str); 8] = [
    ("$$", "$$"),
    (r"\[", r"\]"),
    (r"\(", r"\)"),
    ("$", "$"),
    (r"\begin{align}", r"\end{align}"),
    (r"\begin{align*}", r"\end{align*}"),
    (r"\begin{aligned}", r"\end{aligned}"),
    (r"\begin{equation}", r"\end{equation}"),
];

pub(super) enum Found<'a> {
    Formula {
        tex: &'a str,
        display: bool,
        /// With its delimiters.
        length: usize,
    },
    /// More text will tell. `likely` if it should be kept out of sight until then.
    Undecided {
        likely: bool,
    },
    Nothing,
}

/// Looks at `rest`, which `line` leads up to. `ended` if no more text will come.
pub(super) fn find<'a>(line: &str, rest: &'a str, ended: bool) -> Found<'a> {
    let Some((open, close)) = PAIRS.into_iter().find(|(open, _)| rest.starts_with(open)) else {
        return Found::Nothing;
    };
    if open == "$" && line.ends_with(|c: char| c.is_ascii_alphanumeric()) {
        return Found::Nothing;
    }
    let (inside, display) = (&rest[open.len()..], open != "$" && open != "\\(");
    let (bytes, mut at, mut blank) = (inside.as_bytes(), 0, false);
    while !bytes[at.min(bytes.len())..].starts_with(close.as_bytes()) {
        match bytes.get(at) {
            None if ended => return Found::Nothing,
            None => return Found::Undecided { likely: open != "$" || !has_words(inside) },
            Some(b'`') => return Found::Nothing,
            Some(b'\n') if blank || !display => return Found::Nothing,
            _ if at > FORMULA_BYTES || bytes[at..].starts_with(open.as_bytes()) => {
                return Found::Nothing;
            }
            Some(b'\\') if bytes.get(at + 1).is_some_and(|b| b"\\$".contains(b)) => {
                (at, blank) = (at + 2, false);
            }
            Some(byte) => {
                blank = *byte == b'\n' || (blank && byte.is_ascii_whitespace());
                at += 1;
            }
        }
    }
    let (tex, after) = (&inside[..at], &inside[at + close.len()..]);
    let spans_cells = tex.trim() == "|" || tex.contains(" | ") || tex.contains('\n');
    let is_formula = match open {
        "$" | "$$" if line.trim_start().starts_with('|') && spans_cells => false,
        _ if tex.trim_matches(|c: char| c.is_whitespace() || c == '\\').is_empty() => false,
        "$" if after.is_empty() && !ended && looks_like_math(tex, "") => {
            return Found::Undecided { likely: true };
        }
        "$" => looks_like_math(tex, after),
        // Markdown's own escape, as in `\[1\]`.
        "\\[" => tex.starts_with(char::is_whitespace) || tex.contains(is_operator),
        "$$" if after.len() < 2 && "$".starts_with(after) && !ended => {
            return Found::Undecided { likely: true };
        }
        "$$" if after.starts_with('$') && !after.starts_with("$$") => false,
        "$$" => {
            !tex.replace("\\$", "").contains('$') && (!has_words(tex) || tex.contains(is_operator))
        }
        _ => true,
    };
    let length = open.len() + at + close.len();
    match is_formula {
        true if open.starts_with("\\begin") => {
            Found::Formula { tex: &rest[..length], display, length }
        }
        true => Found::Formula { tex, display, length },
        false => Found::Nothing,
    }
}

fn is_operator(c: char) -> bool {
    "\\^_=+<>{".contains(c)
}

fn has_words(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphabetic());
    !text.contains('\\') && words.any(|word| word.len() > 2)
}

/// For what stands between two single dollar signs.
fn looks_like_math(tex: &str, after: &str) -> bool {
    let (core, word) = (tex.trim(), after.bytes().take_while(u8::is_ascii_alphanumeric).count());
    let spaced = (tex.starts_with(' '), tex.ends_with(' '));
    let is_bare = core.chars().count() == 1 && core.starts_with(char::is_alphabetic);
    let fits_spaces = match spaced {
        (false, false) => true,
        (true, true) => {
            is_bare || core.contains('\\') || (core.contains(is_operator) && !has_words(core))
        }
        _ => false,
    };
    let is_price = core.starts_with(|c: char| c.is_ascii_digit()) && has_words(core);
    // The second sign opens something of its own, as in `$5-$9` and `${a}/${b}`.
    let opens = (word > 0 && &after[..word] != "th") || after.starts_with(['{', '(', '$']);
    fits_spaces && !is_price && !opens
}
