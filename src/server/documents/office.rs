//! The text of Word, PowerPoint and Excel files, which are XML files in a ZIP archive.

use super::{Contents, sheets};
use crate::model::limits;
use anyhow::{Context, Result, bail, ensure};
use quick_xml::{
    Reader,
    escape::resolve_predefined_entity,
    events::{BytesStart, Event},
};
use std::io::{Cursor, Read};
use zip::ZipArchive;

const DAMAGED: &str =
    "is an Office or ZIP file that is cut off or damaged. Download or save it again";
const FAMILY: &str = "application/vnd.openxmlformats-officedocument";

struct Package<'a>(ZipArchive<Cursor<&'a [u8]>>);

/// From one part of a package to another.
struct Link {
    id: String,
    kind: String,
    target: String,
}

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let archive = ZipArchive::new(Cursor::new(bytes)).ok().context(DAMAGED)?;
    ensure!(
        archive.decompressed_size().unwrap_or(0) <= limits::UNPACKED_BYTES as u128,
        too_large()
    );
    let mut package = Package(archive);
    let main = package.links("")?.into_iter().find(|link| link.kind == "officeDocument");
    let main = main.map(|link| link.target).unwrap_or_default();
    match main.split('/').next() {
        Some("word") => {
            Contents::new(&format!("{FAMILY}.wordprocessingml.document"), package.document(&main)?)
        }
        Some("ppt") => {
            Contents::new(&format!("{FAMILY}.presentationml.presentation"), package.slides(&main)?)
        }
        Some("xl") => Contents::new(&format!("{FAMILY}.spreadsheetml.sheet"), sheets::text(bytes)?),
        _ => match package.part("mimetype")?.unwrap_or_default().as_str() {
            own @ "application/vnd.oasis.opendocument.spreadsheet" => {
                Contents::new(own, sheets::text(bytes)?)
            }
            own if own.contains("opendocument") => {
                bail!("is an OpenDocument file. Save it as DOCX, PPTX or PDF")
            }
            _ => bail!("is a ZIP archive. Attach the files in it instead"),
        },
    }
}

pub fn read_old(bytes: &[u8]) -> Result<Contents> {
    let has_stream = |name: &str| {
        let name = Vec::from_iter(name.encode_utf16().flat_map(u16::to_le_bytes));
        // The entries of its directory take 128 bytes each.
        bytes.chunks(128).any(|entry| entry.starts_with(&name))
    };
    ensure!(!has_stream("EncryptedPackage"), "is protected by a password. Save a copy without one");
    let is_sheet =
        has_stream("Workbook") && !has_stream("WordDocument") && !has_stream("PowerPoint Document");
    ensure!(is_sheet, "is in an old Office format. Save it as DOCX, PPTX or PDF");
    Contents::new("application/vnd.ms-excel", sheets::text(bytes)?)
}

fn too_large() -> String {
    format!("unpacks to more than {} MB", limits::UNPACKED_BYTES / limits::MB)
}

impl Package<'_> {
    fn part(&mut self, name: &str) -> Result<Option<String>> {
        let Some(index) = self.0.index_for_name(name) else { return Ok(None) };
        let (part, mut text) = (self.0.by_index(index).ok().context(DAMAGED)?, String::new());
        // The archive may have lied about its size.
        part.take(limits::UNPACKED_BYTES as u64 + 1)
            .read_to_string(&mut text)
            .ok()
            .context(DAMAGED)?;
        ensure!(text.len() <= limits::UNPACKED_BYTES, too_large());
        Ok(Some(text))
    }

    fn text(&mut self, name: &str) -> Result<String> {
        paragraphs(&self.part(name)?.context(DAMAGED)?).ok().context(DAMAGED)
    }

    /// Those of a part, or without one of the package.
    fn links(&mut self, from: &str) -> Result<Vec<Link>> {
        let (folder, name) = from.rsplit_once('/').unwrap_or(("", from));
        let xml = self
            .part(format!("{folder}/_rels/{name}.rels").trim_start_matches('/'))?
            .unwrap_or_default();
        let link = |tag: &BytesStart| {
            let kind = attribute(tag, "Type")?.rsplit('/').next()?.into();
            Some(Link {
                id: attribute(tag, "Id")?,
                kind,
                target: resolve(folder, &attribute(tag, "Target")?),
            })
        };
        Ok(tags(&xml, "Relationship").iter().filter_map(link).collect())
    }

    fn document(&mut self, main: &str) -> Result<String> {
        let (mut pieces, links) = (vec![self.text(main)?], self.links(main)?);
        for (kind, heading) in [
            ("header", "Header"),
            ("footer", "Footer"),
            ("footnotes", "Footnotes"),
            ("endnotes", "Endnotes"),
            ("comments", "Comments"),
        ] {
            for link in links.iter().filter(|link| link.kind == kind) {
                let text = self.text(&link.target)?;
                let piece = format!("[{heading}]\n{text}");
                pieces.extend((!text.is_empty() && !pieces.contains(&piece)).then_some(piece));
            }
        }
        Ok(pieces.join("\n\n"))
    }

    fn slides(&mut self, main: &str) -> Result<String> {
        let (xml, links) = (self.part(main)?.context(DAMAGED)?, self.links(main)?);
        let order = tags(&xml, "sldId").into_iter().filter_map(|tag| attribute(&tag, "r:id"));
        let (mut pieces, slides) =
            (Vec::new(), order.filter_map(|id| links.iter().find(|link| link.id == id)));
        for (slide, number) in slides.zip(1..) {
            let mut text = self.text(&slide.target)?;
            for link in self.links(&slide.target)?.iter().filter(|link| link.kind == "notesSlide") {
                let notes = self.text(&link.target)?;
                text.extend((!notes.is_empty()).then(|| format!("\n[Notes]\n{notes}")));
            }
            pieces.extend(
                (!text.is_empty()).then(|| format!("[Slide {number}]\n{}", text.trim_start())),
            );
        }
        Ok(pieces.join("\n\n"))
    }
}

fn resolve(folder: &str, target: &str) -> String {
    let mut path = Vec::from_iter(
        folder.split('/').filter(|name| !name.is_empty() && !target.starts_with('/')),
    );
    for name in target.split('/') {
        match name {
            "" | "." => {}
            ".." => drop(path.pop()),
            name => path.push(name),
        }
    }
    path.join("/")
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.value.into_owned())
}

/// Those of one name, as far as the XML is sound.
fn tags<'a>(xml: &'a str, name: &str) -> Vec<BytesStart<'a>> {
    let (mut reader, mut found) = (Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) if tag.local_name().into_inner() == name => {
                found.push(tag)
            }
            Ok(Event::Eof) | Err(_) => return found,
            Ok(_) => {}
        }
    }
}

/// Word and PowerPoint mark text, paragraphs and tables alike. Tracked changes count as accepted.
fn paragraphs(xml: &str) -> Result<String> {
    let (mut reader, mut text) = (Reader::from_str(xml), String::new());
    reader.config_mut().expand_empty_elements = true;
    let (mut in_text, mut cells_open) = (false, 0_usize);
    loop {
        match reader.read_event()? {
            Event::Start(tag) => match tag.local_name().into_inner() {
                "t" => in_text = true,
                "tc" => cells_open += 1,
                "tab" => text.push('\t'),
                "br" | "cr" => text.push(if cells_open > 0 { ' ' } else { '\n' }),
                "noBreakHyphen" => text.push('-'),
                "numPr" => text += "- ",
                "footnoteReference" | "endnoteReference" => {
                    text.extend(attribute(&tag, "w:id").map(|id| format!("[^{id}]")))
                }
                "footnote" | "endnote" if attribute(&tag, "w:type").is_none() => {
                    text.extend(attribute(&tag, "w:id").map(|id| format!("[^{id}]: ")))
                }
                // Tab stops, a second copy for older programs, former text and styles, a slide's
                // number, and readings above words.
                "tabs" | "tabLst" | "Fallback" | "del" | "moveFrom" | "pPrChange" | "fld"
                | "rt" => {
                    reader.read_to_end(tag.name())?;
                }
                _ => {}
            },
            Event::End(tag) => match tag.local_name().into_inner() {
                "t" => in_text = false,
                "p" => text.push(if cells_open > 0 { ' ' } else { '\n' }),
                "tc" => {
                    cells_open = cells_open.saturating_sub(1);
                    text += "| ";
                }
                "tr" => text.push('\n'),
                _ => {}
            },
            Event::Text(words) if in_text => text += &words.xml10_content(),
            Event::GeneralRef(entity) if in_text => match entity.resolve_char_ref()? {
                Some(letter) => text.push(letter),
                None => text.extend(resolve_predefined_entity(&entity)),
            },
            Event::Eof => break,
            _ => {}
        }
    }
    let lines = text.lines().map(str::trim_end).filter(|line| !line.is_empty());
    Ok(Vec::from_iter(lines).join("\n"))
}
