//! Tells a file's kind by its first bytes. The browser does too, to refuse one before it uploads.

use super::{Error, Medium, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileKind {
    /// One that the server reads.
    Picture,
    /// One that only some browsers read, with the name of its format.
    ForeignPicture(&'static str),
    /// Video or sound, with its media type.
    Recording(&'static str),
    Pdf,
    /// Perhaps an Office file.
    Zip,
    /// The container of Office before 2007, and of any Office file that has a password.
    OldOffice,
    /// Known, and not read. With the name of its format.
    Unread(&'static str),
    /// Perhaps text.
    Other,
    Empty,
}

impl FileKind {
    /// How much of a file's start `of` needs.
    pub const HEAD_BYTES: usize = 4_096;

    pub fn of(bytes: &[u8]) -> Self {
        let head = &bytes[..bytes.len().min(Self::HEAD_BYTES)];
        let at = |place: usize, signs: &[&[u8]]| {
            head.get(place..).is_some_and(|rest| signs.iter().any(|sign| rest.starts_with(sign)))
        };
        let has = |sign: &[u8]| head.windows(sign.len()).any(|found| found == sign);
        let riff = |form: &[u8]| at(0, &[b"RIFF"]) && at(8, &[form]);
        // The length of the first box starts with a zero, which no text does.
        let first_box = |names: &[&[u8]]| at(0, &[b"\0"]) && at(4, names);
        let brand = |brands: &[&[u8]]| first_box(&[b"ftyp"]) && at(8, brands);
        let matroska = at(0, &[b"\x1a\x45\xdf\xa3"]);
        match () {
            () if head.is_empty() => Self::Empty,
            () if at(0, &[b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"]) => {
                Self::Picture
            }
            () if riff(b"WEBP") || (at(0, &[b"BM"]) && at(6, &[b"\0\0\0\0"])) => Self::Picture,
            () if head.trim_ascii_start().starts_with(b"%PDF-") => Self::Pdf,
            () if at(0, &[b"PK\x03\x04", b"PK\x05\x06"]) => Self::Zip,
            () if at(0, &[b"\xd0\xcf\x11\xe0"]) => Self::OldOffice,
            () if brand(&[b"avif", b"avis"]) => Self::ForeignPicture("an AVIF"),
            () if brand(&[b"hei", b"hev", b"mif1", b"msf1"]) => Self::ForeignPicture("a HEIC"),
            () if brand(&[b"crx "]) => Self::ForeignPicture("a raw"),
            () if at(0, &[b"II*\0", b"MM\0*"]) => Self::ForeignPicture("a TIFF"),
            () if brand(&[b"M4A ", b"M4B "]) => Self::Recording("audio/mp4"),
            () if brand(&[b"qt  "]) || first_box(&[b"moov", b"mdat", b"wide"]) => {
                Self::Recording("video/quicktime")
            }
            () if brand(&[b"3gp"]) => Self::Recording("video/3gpp"),
            () if first_box(&[b"ftyp"]) => Self::Recording("video/mp4"),
            () if matroska && has(b"A_") && !has(b"V_") => Self::Recording("audio/webm"),
            () if matroska && has(b"webm") => Self::Recording("video/webm"),
            () if matroska => Self::Recording("video/x-matroska"),
            () if riff(b"AVI ") => Self::Recording("video/avi"),
            () if at(0, &[b"\0\0\x01\xba"]) => Self::Recording("video/mpeg"),
            () if at(0, &[b"OggS\0"]) && has(b"theora") => Self::Recording("video/ogg"),
            () if at(0, &[b"OggS\0"]) => Self::Recording("audio/ogg"),
            () if riff(b"WAVE") => Self::Recording("audio/wav"),
            () if at(0, &[b"fLaC\0", b"fLaC\x80"]) => Self::Recording("audio/flac"),
            () if at(0, &[b"FORM"]) && at(8, &[b"AIFF"]) => Self::Recording("audio/aiff"),
            () if at(0, &[b"\xff\xf1", b"\xff\xf9"]) => Self::Recording("audio/aac"),
            () if matches!(
                head,
                [b'I', b'D', b'3', 2..=4, ..] | [0xff, 0xfb | 0xfa | 0xf3 | 0xf2 | 0xe3, ..]
            ) =>
            {
                Self::Recording("audio/mpeg")
            }
            () if at(0, &[b"{\\rtf"]) => Self::Unread("RTF"),
            () => Self::Other,
        }
    }

    pub fn medium(self) -> Medium {
        match self {
            Self::Picture | Self::ForeignPicture(_) => Medium::Picture,
            Self::Recording(media_type) => Medium::of(media_type),
            _ => Medium::Document,
        }
    }

    /// Refuses what the server cannot read, and names its format.
    pub fn check(self, name: &str) -> Result<()> {
        Err(Error::invalid(match self {
            Self::Empty => format!("{name} is empty."),
            Self::ForeignPicture(format) => {
                format!(
                    "{name} is {format} picture, which Natter cannot read. Save it as JPEG or PNG."
                )
            }
            Self::Unread(format) => {
                format!("{name} is {format}, which Natter cannot read. Save it as DOCX or PDF.")
            }
            _ => return Ok(()),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::FileKind;

    #[test]
    fn text_that_begins_like_a_format_is_still_text() {
        let texts: [&[u8]; 6] = [
            b"BMW,price",
            b"ID3 tags",
            b"The wide sea",
            b"RIFF-RAFF",
            b"\xff\xfea\0",
            b"fLaC is lossless",
        ];
        assert_eq!(texts.map(FileKind::of), [FileKind::Other; 6]);
    }
}
