//! The file that is imported: a ZIP archive, or JSON by itself. These calls block.

use super::json::{self, Piece, Splitter};
use crate::model::{Error, FileKind, Result, limits};
use serde_json::Value;
use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};
use zip::{ZipArchive, result::ZipError};

pub const MANIFEST: &str = "natter.json";
pub const CHATS: &str = "chats.json";
pub const EXPECTED: &str = "Natter imports the ZIP or the JSON that ChatGPT, Claude, Open WebUI, LibreChat or Natter exports.";

pub struct Source {
    pub name: String,
    path: PathBuf,
    zip: Option<ZipArchive<BufReader<File>>>,
    /// The archive's entries: by their paths in an export of Natter's, and else by their names without folders.
    entries: Arc<BTreeMap<String, usize>>,
    /// Those that hold chats.
    lists: Vec<(String, usize)>,
    /// Of them all, unpacked.
    list_bytes: u64,
    /// By all readers of this file.
    unpacked: Arc<AtomicU64>,
}

/// Counts what is read, and ends a file that unpacks to too much.
struct Counted<'a, R>(R, [&'a AtomicU64; 2]);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.0.read(buffer)?;
        let [all, _] = self.1.map(|count| count.fetch_add(bytes as u64, Ordering::Relaxed));
        match all > limits::IMPORT_UNPACKED_BYTES {
            true => Err(io::Error::other(format!(
                "it unpacks to more than {} GB",
                limits::IMPORT_UNPACKED_BYTES / 1_000_000_000
            ))),
            false => Ok(bytes),
        }
    }
}

fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or_default()
}

/// The number of `conversations-NUMBER.json`, which ChatGPT cuts a large export into.
fn shard(name: &str) -> Option<u32> {
    match name.strip_prefix("conversations")?.strip_suffix(".json")? {
        "" => Some(0),
        rest => rest.strip_prefix('-')?.parse().ok(),
    }
}

pub fn is_export(path: &Path) -> bool {
    Source::open(path, "").is_ok_and(|source| source.entries.contains_key(MANIFEST))
}

pub fn too_large(name: &str) -> Error {
    Error::too_large(format!(
        "{name} is larger than the limit of {} GB.",
        limits::IMPORT_BYTES / 1_000_000_000
    ))
}

/// Why a file that begins like this cannot be an export, if its start tells.
fn wrong_kind(head: &[u8]) -> Option<&'static str> {
    let first = json::decoded(head).and_then(|text| Splitter::new(text).peek());
    Some(match (FileKind::of(head), first) {
        (FileKind::Zip, _) => return None,
        (FileKind::Empty, _) => "is empty",
        (FileKind::Picture | FileKind::ForeignPicture(_), _) => "is a picture",
        (FileKind::Recording(_), _) => "is a recording",
        (FileKind::Pdf, _) => "is a PDF",
        (FileKind::OldOffice | FileKind::Unread(_), _) => "is a document",
        _ if [&b"\x1f\x8b"[..], b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ", b"BZh"]
            .iter()
            .any(|sign| head.starts_with(sign)) =>
        {
            "is an archive, but not a ZIP. Unpack it first"
        }
        _ if head.starts_with(b"SQLite format") => "is a database. Export the chats from its app",
        (_, Ok(Some(b'[' | b'{'))) => return None,
        (_, Ok(Some(b'<'))) => "is a web page. If it came in a ZIP, import that",
        (_, Ok(None)) if head.len() < FileKind::HEAD_BYTES => "is empty",
        _ => "is neither a ZIP nor JSON",
    })
}

impl Source {
    pub fn open(path: &Path, name: &str) -> Result<Self> {
        let refuse = |why: &str| Error::invalid(format!("{name} {why}. {EXPECTED}"));
        let unreadable =
            |error: io::Error| Error::invalid(format!("{name} cannot be read: {error}."));
        let (mut file, mut head) = (File::open(path).map_err(unreadable)?, Vec::new());
        file.by_ref()
            .take(FileKind::HEAD_BYTES as u64)
            .read_to_end(&mut head)
            .map_err(unreadable)?;
        let list_bytes = file.metadata().map_err(unreadable)?.len();
        if list_bytes > limits::IMPORT_BYTES {
            return Err(too_large(name));
        } else if let Some(why) = wrong_kind(&head) {
            return Err(refuse(why));
        }
        let (entries, unpacked) = Default::default();
        let mut this = Self {
            name: name.into(),
            path: path.into(),
            zip: None,
            entries,
            lists: vec![(name.into(), 0)],
            list_bytes,
            unpacked,
        };
        if FileKind::of(&head) == FileKind::Zip {
            let cut_off = |_| {
                Error::invalid(format!(
                    "{name} is a ZIP that is cut off or damaged. Download it again."
                ))
            };
            this.look_into(ZipArchive::new(BufReader::new(file)).map_err(cut_off)?)
                .map_err(|why| refuse(&why))?;
        }
        Ok(this)
    }

    fn look_into(
        &mut self,
        mut zip: ZipArchive<BufReader<File>>,
    ) -> std::result::Result<(), String> {
        let named = zip
            .file_names()
            .enumerate()
            .filter_map(|(index, name)| Some((name.ok()?.replace('\\', "/"), index)));
        // macOS adds a hidden twin of each file.
        let mut paths = Vec::from_iter(
            named.filter(|(path, _)| !path.ends_with('/') && !base_name(path).starts_with("._")),
        );
        paths.sort_by_cached_key(|(path, _)| {
            (path.matches('/').count(), shard(base_name(path)), path.clone())
        });
        let with = |fits: &dyn Fn(&str) -> bool| {
            Vec::from_iter(paths.iter().filter(|(path, _)| fits(base_name(path))).cloned())
        };
        let (own, shards) = (with(&|name| name == MANIFEST), with(&|name| shard(name).is_some()));
        // It may have been unpacked into a folder, and packed again.
        let root = own.first().and_then(|(path, _)| path.strip_suffix(MANIFEST));
        self.lists = match root {
            Some(root) => Vec::from_iter(
                paths.iter().filter(|(path, _)| path.strip_prefix(root) == Some(CHATS)).cloned(),
            ),
            None if !with(&|name| name == "natter-backup.json").is_empty() => {
                return Err("is a backup of a whole site, which is for `natter restore`".into());
            }
            None if !with(&|name| name == "[Content_Types].xml" || name == "mimetype")
                .is_empty() =>
            {
                return Err("is a document".into());
            }
            None if !shards.is_empty() => shards,
            None if !with(&|name| name.ends_with(".zip")).is_empty() => {
                return Err(
                    "holds other ZIPs. Unpack it, and import the one with the conversations".into(),
                );
            }
            None => with(&|name| name.to_lowercase().ends_with(".json")),
        };
        self.list_bytes = 0;
        for (_, index) in &self.lists {
            self.list_bytes += match zip.by_index(*index) {
                Ok(entry) => entry.size().min(limits::IMPORT_UNPACKED_BYTES + 1),
                Err(ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED)) => {
                    return Err("has a password. Pack it again without one".into());
                }
                Err(error) => {
                    return Err(format!(
                        "cannot be unpacked ({error}). Unpack it, and pack it again or import its JSON"
                    ));
                }
            };
        }
        if self.lists.is_empty() {
            return Err("is a ZIP with no chats in it".into());
        } else if self.list_bytes > limits::IMPORT_UNPACKED_BYTES {
            return Err(format!(
                "unpacks to more than {} GB",
                limits::IMPORT_UNPACKED_BYTES / 1_000_000_000
            ));
        }
        // Of two with one name, the outer.
        let key = |path: &str| {
            root.map_or(Some(base_name(path)), |root| path.strip_prefix(root)).map(str::to_owned)
        };
        self.entries = Arc::new(
            paths.iter().rev().filter_map(|(path, index)| Some((key(path)?, *index))).collect(),
        );
        self.zip = Some(zip);
        Ok(())
    }

    /// For reading attachments while the chats are read.
    pub fn twin(&self) -> Result<Self> {
        Ok(Self { unpacked: self.unpacked.clone(), ..Self::open(&self.path, &self.name)? })
    }

    /// The entry of this name, or else one that is named after this id.
    pub fn find(&self, id: &str) -> Option<(&str, usize)> {
        let near = self
            .entries
            .range::<str, _>((std::ops::Bound::Included(id), std::ops::Bound::Unbounded));
        let mut near = near.map_while(|(name, index)| {
            Some((name.strip_prefix(id).filter(|_| !id.is_empty())?, name, *index))
        });
        near.find(|(rest, ..)| rest.is_empty() || rest.starts_with(['.', '-']))
            .map(|(_, name, index)| (name.as_str(), index))
    }

    pub fn read<T>(
        &mut self,
        index: usize,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        self.read_counting(index, &AtomicU64::default(), read)
    }

    fn read_counting<T>(
        &mut self,
        index: usize,
        count: &AtomicU64,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> io::Result<T> {
        let counts = [&*self.unpacked, count];
        match &mut self.zip {
            Some(zip) => read(&mut Counted(zip.by_index(index)?, counts)),
            None => read(&mut Counted(File::open(&self.path)?, counts)),
        }
    }

    /// A small file of JSON beside the chats. Null if there is none.
    pub fn side_file(&mut self, name: &str) -> Result<Value> {
        let Some(index) = self.entries.get(name).copied() else { return Ok(Value::Null) };
        let piece = self.read(index, |input| Splitter::new(json::decoded(input)?).next());
        let parsed = match piece.map_err(|error| error.to_string()) {
            Ok(Some(Piece::Whole(bytes))) => json::parse(&bytes),
            Ok(_) => Err("it is cut off, or too large".into()),
            Err(why) => Err(why),
        };
        parsed.map_err(|why| Error::invalid(format!("{name} cannot be read: {why}.")))
    }

    /// Those that ChatGPT's manifest lists, and that the archive lacks.
    pub fn missing_shards(&mut self) -> Result<Vec<String>> {
        let manifest = self.side_file("export_manifest.json")?;
        let listed = manifest["logical_files"]["conversations.json"]["files"]
            .as_array()
            .into_iter()
            .flatten();
        let names = listed.filter_map(Value::as_str).map(base_name);
        Ok(names.filter(|name| !self.entries.contains_key(*name)).map(str::to_owned).collect())
    }

    /// Gives `take` each piece with the percentage that is read, until it says no. An error is the words on a list
    /// that breaks off, and the next list follows.
    pub fn each_piece(
        &mut self,
        mut take: impl FnMut(std::result::Result<Piece, String>, u8) -> bool,
    ) {
        let (read, whole) = (AtomicU64::default(), self.list_bytes.max(1));
        let percent = || (read.load(Ordering::Relaxed).saturating_mul(100) / whole).min(99) as u8;
        for (name, index) in self.lists.clone() {
            let goes_on = self.read_counting(index, &read, |input| {
                let mut splitter = Splitter::new(json::decoded(input)?);
                while let Some(piece) = splitter.next()? {
                    let piece = match piece {
                        Piece::CutOff => Err(format!("{name} is cut off, so the chats after that point are missing. Download it again.")),
                        piece => Ok(piece),
                    };
                    if !take(piece, percent()) {
                        return Ok(false);
                    }
                }
                Ok(true)
            });
            if !goes_on.unwrap_or_else(|error| {
                take(Err(format!("{name} cannot be read to its end: {error}.")), percent())
            }) {
                return;
            }
        }
    }
}
