//! Makes the end of a text that is still being written look as it will when it is whole.

use super::prepare::Fence;

/// `fence` is the one that the text ends in.
pub(super) fn mend(text: &mut String, fence: Option<Fence>) {
    let start = text.rfind('\n').map_or(0, |at| at + 1);
    let line = text[start..].trim_start_matches([' ', '\t', '>']);
    let unclear = match fence {
        Some(Fence { mark, .. }) => line.trim_matches(mark).is_empty() || line.starts_with("```"),
        // It has closed one.
        None if line.starts_with("```") || line.starts_with("~~~") => return,
        // It may become a heading, an item, a rule or a fence.
        None => {
            let is_mark =
                |c: char| "#-*+=_`~.)[]| ".contains(c) || (start > 0 && c.is_ascii_digit());
            line.len() < 12 && line.replace("[x", "").chars().all(is_mark)
        }
    };
    if unclear {
        text.truncate(start);
    }
    if fence.is_none() && !hide_table_start(text) {
        close_inline(text);
    }
}

/// A table's first line is a paragraph until the line under it is whole.
fn hide_table_start(text: &mut String) -> bool {
    let lines = text.split_inclusive('\n').rev();
    let rows: Vec<_> =
        lines.take(3).take_while(|line| line.trim_start().starts_with('|')).collect();
    let hidden = match rows[..] {
        [head] => head.len(),
        [rule, head] if !rule.ends_with('\n') => rule.len() + head.len(),
        _ => return false,
    };
    text.truncate(text.len() - hidden);
    true
}

/// Closes the emphasis and the code that the last line has opened, and shows half a link as text.
fn close_inline(text: &mut String) {
    let start = text.rfind('\n').map_or(0, |at| at + 1);
    let line = text.split_off(start);
    let (mut open, mut bracket, mut rest) = (Vec::<&str>::new(), None, line.as_str());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '*' | '~' | '`' | '_' => rest.len() - rest.trim_start_matches(first).len(),
            '\\' => rest.chars().take(2).map(char::len_utf8).sum(),
            _ => first.len_utf8(),
        };
        let (mut marks, after) = rest.split_at(length);
        let in_code = open.last().is_some_and(|last| last.starts_with('`'));
        let after_space = text.is_empty() || text.ends_with(char::is_whitespace);
        let closes = open.last() == Some(&marks) && (in_code || !after_space);
        match first {
            _ if closes => drop(open.pop()),
            _ if in_code => {}
            '*' | '~' | '`' | '_' if after.is_empty() => marks = "",
            '\\' if length == 1 => marks = "",
            '`' => open.push(marks),
            '*' | '~' | '_' if after.starts_with(char::is_whitespace) => {}
            '*' | '_' if length == 1 && text.ends_with(char::is_alphanumeric) => {}
            '_' if !after_space => {}
            '~' if length != 2 => {}
            '*' | '~' | '_' => open.push(marks),
            '[' if !text.ends_with(|c: char| c.is_ascii_alphanumeric()) => {
                bracket = Some(text.len())
            }
            // Its address is on the way, or may be.
            ']' if bracket.is_some() && (after.is_empty() || is_open_address(after)) => break,
            ']' => bracket = None,
            _ => {}
        }
        *text += marks;
        rest = after;
    }
    if let Some(at) = bracket.filter(|at| text.len() - at < 200) {
        text.replace_range(at - usize::from(text[..at].ends_with('!'))..=at, "");
    }
    if !open.is_empty() {
        text.truncate(text.trim_end().len());
        text.extend(open.into_iter().rev());
    }
}

fn is_open_address(after: &str) -> bool {
    after.starts_with('(') && !after.bytes().take(2_000).any(|byte| byte == b')')
}
