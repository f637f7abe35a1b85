//! A PDF's text, page by page.

use super::Contents;
use anyhow::{Result, anyhow, ensure};
use pdf_extract::{Document, PlainTextOutput, output_doc_page};
use std::panic::{AssertUnwindSafe, catch_unwind};

const MEDIA_TYPE: &str = "application/pdf";
/// The mark of the end stands within this of it.
const TAIL_BYTES: usize = 64_000;
const LOCKED: &str = "is protected by a password. Save a copy without one";

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let has = |part: &[u8], sign: &[u8]| part.windows(sign.len()).any(|found| found == sign);
    let tail = &bytes[bytes.len().saturating_sub(TAIL_BYTES)..];
    ensure!(has(tail, b"%%EOF"), "is a PDF that is cut off. Download or save it again");
    // One that only forbids copying or printing opens without a password.
    let document = Document::load_mem(bytes)
        .map_err(|_| anyhow!(if has(tail, b"/Encrypt") { LOCKED } else { "is a damaged PDF" }))?;
    let pages = document.get_pages();
    ensure!(!document.is_encrypted(), LOCKED);
    ensure!(!pages.is_empty(), "is a damaged PDF");
    let (mut text, mut unread, count) = (String::new(), 0, pages.len());
    for number in pages.into_keys() {
        let words = page(&document, number);
        unread += usize::from(words.as_ref().is_none_or(String::is_empty));
        text += &match words {
            None => format!("[Page {number} could not be read]\n\n"),
            Some(words) if words.is_empty() => format!("[Page {number} has no text layer]\n\n"),
            Some(words) => format!("[Page {number}]\n{words}\n\n"),
        };
    }
    if unread == count {
        let caveat = Some(
            "It has no text layer, so only a model that reads scanned PDFs can use it.".into(),
        );
        return Ok(Contents { media_type: MEDIA_TYPE.into(), caveat, text: String::new() });
    }
    let caveat =
        (unread > 0).then(|| format!("No text was found on {unread} of its {count} pages."));
    Ok(Contents { caveat, ..Contents::new(MEDIA_TYPE, text.trim_end().into())? })
}

/// The reader panics at a font that it does not know, which must cost only that page.
fn page(document: &Document, number: u32) -> Option<String> {
    let mut text = String::new();
    let read = || output_doc_page(document, &mut PlainTextOutput::new(&mut text), number);
    catch_unwind(AssertUnwindSafe(read)).ok()?.ok()?;
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    Some(Vec::from_iter(lines).join("\n"))
}
