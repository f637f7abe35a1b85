//! Tells a file's kind by its first bytes.

use anyhow::{Result, bail};

#[derive(Debug, PartialEq)]
pub enum Kind {
    /// One that models take, with its media type.
    Picture(&'static str),
    Pdf,
    /// Perhaps an Office file.
    Zip,
    /// The container of Office before 2007, and of any Office file that has a password.
    OldOffice,
    /// Perhaps text.
    Other,
}

/// Refuses, by its name, a format that is known and cannot be read.
pub fn of(bytes: &[u8]) -> Result<Kind> {
    let at = |place: usize, signs: &[&[u8]]| {
        bytes.get(place..).is_some_and(|rest| signs.iter().any(|sign| rest.starts_with(sign)))
    };
    let picture =
        |format| bail!("is {format} picture, which Natter cannot read. Save it as JPEG or PNG");
    // The length of the first box starts with zeros, which no text does.
    let boxed = at(0, &[b"\0\0"]) && at(4, &[b"ftyp"]);
    match () {
        () if bytes.is_empty() => bail!("is empty"),
        () if at(0, &[b"\x89PNG\r\n\x1a\n"]) => Ok(Kind::Picture("image/png")),
        () if at(0, &[b"\xff\xd8\xff"]) => Ok(Kind::Picture("image/jpeg")),
        () if at(0, &[b"GIF87a", b"GIF89a"]) => Ok(Kind::Picture("image/gif")),
        () if at(0, &[b"RIFF"]) && at(8, &[b"WEBP"]) => Ok(Kind::Picture("image/webp")),
        () if bytes.trim_ascii_start().starts_with(b"%PDF-") => Ok(Kind::Pdf),
        () if at(0, &[b"PK\x03\x04", b"PK\x05\x06"]) => Ok(Kind::Zip),
        () if at(0, &[b"\xd0\xcf\x11\xe0"]) => Ok(Kind::OldOffice),
        () if boxed && at(8, &[b"avif", b"avis"]) => picture("an AVIF"),
        () if boxed && at(8, &[b"hei", b"hev", b"mif1", b"msf1"]) => picture("a HEIC"),
        () if at(0, &[b"II*\0", b"MM\0*"]) => picture("a TIFF"),
        () if at(0, &[b"BM"]) && at(6, &[b"\0\0\0\0"]) => picture("a BMP"),
        () if boxed
            || at(0, &[b"\x1a\x45\xdf\xa3", b"ID3\x03", b"ID3\x04", b"OggS\0", b"fLaC\0"])
            || (at(0, &[b"RIFF"]) && at(8, &[b"WAVE", b"AVI "])) =>
        {
            bail!("is video or sound, which Natter cannot read")
        }
        () if at(0, &[b"{\\rtf"]) => {
            bail!("is RTF, which Natter cannot read. Save it as DOCX or PDF")
        }
        () => Ok(Kind::Other),
    }
}
