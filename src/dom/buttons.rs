//! What the buttons in rendered Markdown ask for.

use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};

pub enum Wish {
    Copy(String),
    Download { language: String, code: String },
}

pub fn wish_of(button: &Element) -> Option<Wish> {
    let block = button.closest(".code, .table").ok()??;
    let text_of = |selector| {
        all(&block, selector).next().and_then(|found| found.text_content()).unwrap_or_default()
    };
    Some(match button.get_attribute("aria-label").as_deref() {
        // Without the last line end, which would run a pasted command at once.
        Some("Copy code") => Wish::Copy(text_of("code").trim_end_matches('\n').into()),
        Some("Copy table") => {
            let row = |row: HtmlElement| {
                Vec::from_iter(all(&row, "th, td").map(|td| cell(&td.inner_text()))).join("\t")
            };
            Wish::Copy(Vec::from_iter(all(&block, "tr").map(row)).join("\n"))
        }
        _ => Wish::Download { language: text_of(".code-bar span"), code: text_of("code") },
    })
}

fn all(within: &Element, selector: &str) -> impl Iterator<Item = HtmlElement> + use<> {
    let found = within.query_selector_all(selector).ok();
    (0..).map_while(move |at| found.as_ref()?.get(at)).map(JsCast::unchecked_into)
}

/// As a spreadsheet reads it, and never as a formula.
fn cell(text: &str) -> String {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let is_number = text.chars().skip(1).all(|c| c.is_ascii_digit() || ".,% ".contains(c));
    let is_formula = text.starts_with(['=', '@']) || (text.starts_with(['+', '-']) && !is_number);
    let text = if is_formula { format!("'{text}") } else { text };
    if text.starts_with('"') { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_copied_cell_stays_text() {
        let cells = ["a\n\tb", "-1,200.5", "=1+1", "-A1", "@x", "\"=1\""].map(super::cell);
        assert_eq!(cells, ["a b", "-1,200.5", "'=1+1", "'-A1", "'@x", "\"\"\"=1\"\"\""]);
    }
}
