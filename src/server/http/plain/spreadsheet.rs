//! Answers with a CSV file, in which text stays text.

use crate::{
    model::Result,
    server::{http::download, store::failure},
};
use axum::{
    http::header,
    response::{IntoResponse, Response},
};

/// A spreadsheet would run a cell that begins like a formula. Some split rows at a semicolon or a tab too.
fn as_text(cell: &str) -> String {
    let (mut text, mut may_begin) = (String::new(), true);
    for c in cell.chars() {
        if may_begin && "=+-@＝＋－＠".contains(c) {
            text.push('\'');
        }
        may_begin = ";\t\r\n".contains(c) || (may_begin && (c.is_whitespace() || c == '"'));
        text.push(c);
    }
    text
}

pub async fn file(name: &str, head: &'static [&str], rows: Vec<Vec<String>>) -> Result<Response> {
    let write = move || {
        // Without the mark, Excel does not take it for UTF-8.
        let mut writer = csv::Writer::from_writer(Vec::from("\u{feff}"));
        writer.write_record(head).map_err(failure)?;
        for row in rows {
            writer.write_record(row.iter().map(|cell| as_text(cell))).map_err(failure)?;
        }
        writer.into_inner().map_err(failure)
    };
    let headers = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8".into()),
        (header::CONTENT_DISPOSITION, download::disposition("attachment", name)),
    ];
    Ok((headers, tokio::task::spawn_blocking(write).await.map_err(failure)??).into_response())
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_cell_begins_like_a_formula() {
        let cells = ["=1+1", " @a", "a;-2", "a-b@c.org", "12"].map(super::as_text);
        assert_eq!(cells, ["'=1+1", " '@a", "a;'-2", "a-b@c.org", "12"]);
    }
}
