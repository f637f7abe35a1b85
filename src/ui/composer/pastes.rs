//! Keeps the middle of a huge paste out of the text box, where a browser would need seconds for it.
//! A line stands in its place, and gives way to it again whenever the text is read.

use crate::{client::browser, ui::figures::grouped};
use leptos::prelude::*;
use std::cell::RefCell;
use wasm_bindgen::{JsCast, JsValue};

const MOST_LINES: usize = 2_000;
/// At each end.
const LINES_SHOWN: usize = 3;

thread_local! {
    /// Each stand-in, and what it stands for.
    static FOLDED: RefCell<Vec<(String, String)>> = RefCell::default();
}

/// `None` if the text box can take all of it.
pub fn fold(text: &str) -> Option<String> {
    let ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
    if ends.len() < MOST_LINES {
        return None;
    }
    let (start, end) = (ends[LINES_SHOWN - 1] + 1, ends[ends.len() - LINES_SHOWN]);
    let (middle, lines) = (&text[start..end], grouped((ends.len() + 1 - 2 * LINES_SHOWN) as u32));
    FOLDED.with_borrow_mut(|all| {
        let place = all.iter().position(|(_, known)| known == middle).unwrap_or(all.len());
        let stand_in = format!("[… {lines} more lines, sent in full (paste {}) …]", place + 1);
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
        assert_eq!(fold(&"a\n".repeat(1_999)), None);
    }
}
