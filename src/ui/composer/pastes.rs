//! Keeps the middle of a huge paste out of the text box, where a browser would need seconds for it.
//! A line stands in its place, and gives way to it again whenever the text is read.

use crate::{client::browser, model::grouped};
use leptos::prelude::*;
use std::cell::RefCell;
use wasm_bindgen::{JsCast, JsValue};

const MOST_LINES: usize = 2_000;
const MOST_BYTES: usize = 100_000;
/// At each end, at most.
const LINES_SHOWN: usize = 3;
const BYTES_SHOWN: usize = 300;

thread_local! {
    /// Each stand-in, and what it stands for.
    static FOLDED: RefCell<Vec<(String, String)>> = RefCell::default();
}

/// `None` if the text box can take all of it.
pub fn fold(text: &str) -> Option<String> {
    let ends = || text.match_indices('\n').map(|(at, _)| at);
    let lines = ends().count();
    if lines < MOST_LINES && text.len() < MOST_BYTES {
        return None;
    }
    let start = ends().nth(LINES_SHOWN - 1).map_or(BYTES_SHOWN, |at| BYTES_SHOWN.min(at + 1));
    let end = ends().nth_back(LINES_SHOWN - 1).unwrap_or(0).max(text.len() - BYTES_SHOWN);
    let (start, end) = (text.floor_char_boundary(start), text.floor_char_boundary(end));
    let middle = &text[start..end];
    let size = match lines < MOST_LINES {
        true => format!("{} more characters", grouped(middle.chars().count() as u64)),
        false => format!("{} more lines", grouped(middle.lines().count() as u64)),
    };
    FOLDED.with_borrow_mut(|all| {
        let place = all.iter().position(|(_, known)| known == middle).unwrap_or(all.len());
        let stand_in = format!("[… {size}, sent in full (paste {}) …]", place + 1);
        all.extend((place == all.len()).then(|| (stand_in.clone(), middle.into())));
        Some(format!("{}{stand_in}{}", &text[..start], &text[end..]))
    })
}

pub fn unfold(text: String) -> String {
    FOLDED.with_borrow(|all| {
        all.iter().fold(text, |text, (stand_in, middle)| text.replace(stand_in, middle))
    })
}

/// For a text box's `beforeinput`.
pub fn fold_paste(event: web_sys::InputEvent) {
    // The box would do the same to line ends.
    let Some(folded) = event.data().and_then(|text| fold(&text.replace("\r\n", "\n"))) else {
        return;
    };
    event.prevent_default();
    // The one way to insert text that Undo knows of.
    let page = document().unchecked_into::<web_sys::HtmlDocument>();
    let inserted = page.exec_command_with_show_ui_and_value("insertText", false, &folded);
    browser::report(inserted.and_then(|done| done.then_some(()).ok_or(JsValue::NULL)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folded_text_is_short_and_unfolds_to_itself() {
        let [one, two] = ["名\n", "\n\nb"].map(|line| line.repeat(3_000));
        let both = format!("{}, {}", fold(&one).unwrap(), fold(&two).unwrap());
        assert!(both.len() < 150 && both.contains("2,995 more lines"));
        assert_eq!(unfold(both), format!("{one}, {two}"));
        let line = "名".repeat(40_001);
        assert_eq!(fold(&line).filter(|short| short.len() < 700).map(unfold), Some(line));
        assert_eq!(fold(&"a\n".repeat(1_999)), None);
    }
}
