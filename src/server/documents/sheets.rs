//! A workbook's sheets as CSV. A formula gives its last result.

use anyhow::{Result, anyhow};
use calamine::{Data, ExcelDateTime, Reader};
use std::io::Cursor;

pub fn text(bytes: &[u8]) -> Result<String> {
    let damaged = |_| anyhow!("is a spreadsheet that is damaged or protected by a password");
    let (mut book, mut sheets) =
        (calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?, Vec::new());
    for name in book.sheet_names() {
        let cells = book.worksheet_range(&name).map_err(damaged)?;
        let rows = Vec::from_iter(cells.rows().filter_map(row));
        sheets.extend((!rows.is_empty()).then(|| format!("[Sheet {name}]\n{}", rows.join("\n"))));
    }
    Ok(sheets.join("\n\n"))
}

fn row(cells: &[Data]) -> Option<String> {
    let last = cells.iter().rposition(|cell| *cell != Data::Empty)?;
    Some(Vec::from_iter(cells[..=last].iter().map(cell)).join(","))
}

fn cell(cell: &Data) -> String {
    let text = match cell {
        Data::DateTime(time) => moment(time),
        // Spreadsheets show 15 digits, so that 0.1 + 0.2 is 0.3.
        Data::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).to_string(),
        other => other.to_string(),
    };
    if text.contains([',', '"', '\n']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

fn moment(time: &ExcelDateTime) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        let (sign, seconds) = (
            if time.as_f64() < 0.0 { "-" } else { "" },
            (time.as_f64().abs() * 86_400.0).round() as u64,
        );
        return format!("{sign}{}:{:02}:{:02}", seconds / 3_600, seconds / 60 % 60, seconds % 60);
    }
    match time.to_ymd_hms_milli() {
        (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
        (year, month, day, hour, minute, second, _) => {
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
    }
}
